// A request to the host program and its reply, over HTTP and under the system's sign-on.
import {
  httpRequest,
  lengthOf,
  parseReply,
  type HttpMessage,
  type Reply,
} from '../../../codecs/cicsweb/index.js';
import { copyWith } from '../../core/copy-with.js';
import { checkNotAborted } from '../../core/abort.js';
import { formatAddress } from '../../core/address.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { lostUser } from '../../core/host-users.js';
import type { Origin, RunOptions } from '../../core/shipping.js';
import type { Signature, SignOn } from '../../net/sign-on/index.js';
import type { Transcript } from '../../trace/tap.js';
import type { LinkContext } from '../protocol.js';
import { takeTurn } from '../waits.js';
import type { Connection } from './connection.js';
import { httpFailure, unclearAnswer, userRefusal } from './failures.js';
import type { Settings } from './settings.js';
import { describeRequest, describeResponse } from './wire.js';

const OK = 200;
const UNAUTHORIZED = 401;
const FORBIDDEN = 403;

export interface WebRequest {
  body: readonly Buffer[];
  origin?: Origin;
  /** An earlier request with its id may have run. */
  repeated?: boolean;
  /** In place of the system's own. */
  user?: string;
}

/** What the sessions of one link share. */
export interface Site extends Pick<LinkContext, 'name' | 'page' | 'env' | 'logger' | 'tap' | 'users'> {
  settings: Settings;
  signOn?: SignOn;
}

/** Whatever it throws, nothing has left. */
function frame(
  site: Site,
  connection: Connection,
  { body, origin }: WebRequest,
  options: RunOptions,
  signature?: Signature,
): Buffer[] {
  const { name, settings } = site;
  checkNotAborted(options.signal);
  if (!connection.open) {
    const facts = { outcome: 'not-sent', condition: 'SYSIDERR' } as const;
    throw new GatewayError('unavailable', `the connection to ${name} has closed`, facts);
  }
  const pair = signature && Buffer.from(`${signature.user}:${signature.password}`);
  const authorization = pair && `Basic ${pair.toString('base64')}`;
  return httpRequest(
    copyWith(origin ?? {}, { host: formatAddress(settings.address), path: settings.path, authorization }),
    body,
  );
}

function replyIn({ name, page }: Site, { status = 0, body }: HttpMessage, repeated: boolean): Reply {
  if (status !== OK) throw httpFailure(name, status, repeated);
  try {
    return parseReply(body, page);
  } catch (error) {
    throw unclearAnswer(`the answer of ${name} is not the host program's: ${messageOf(error)}`, repeated);
  }
}

export async function exchange(
  site: Site,
  connection: Connection,
  request: WebRequest,
  options: RunOptions,
  transcript?: Transcript,
): Promise<Reply> {
  const { name, users, tap } = site;
  const { body, origin, repeated = false, user = users?.own } = request;
  const signOn = user === undefined ? site.signOn : undefined;
  const lost = lostUser(site, request.user);
  if (lost) throw lost;
  const ticket = user === undefined ? undefined : await users?.sign(user);
  if (ticket && options.clock.now() >= options.deadline)
    throw new GatewayError('timeout', `${user} had no PassTicket for ${name} in time`, {
      outcome: 'not-sent',
    });
  const attempt = signOn && (await takeTurn(name, signOn, options));
  try {
    const pieces = frame(site, connection, request, options, ticket ?? signOn?.credentials);
    if (tap)
      transcript?.add('gateway', lengthOf(body), () => [describeRequest(Buffer.concat(body), origin, tap)]);
    const response = await connection.ask(pieces, options);
    if (tap) transcript?.add('partner', response.body.length, () => [describeResponse(response, tap)]);
    if (user !== undefined && (response.status === UNAUTHORIZED || response.status === FORBIDDEN)) {
      const error = userRefusal(name, user, response.status);
      if (response.status === UNAUTHORIZED) users?.refused(user, error);
      // That is no fault of the connection's, which the next user can have.
      if (request.user !== undefined) throw error;
    }
    if (response.status === OK) attempt?.accepted();
    // A new connection begins with a greeting, which takes the session down if the fault lasts.
    else connection.close();
    if (response.status === UNAUTHORIZED) attempt?.refused(`HTTP status ${UNAUTHORIZED}`);
    const refusal = response.status === UNAUTHORIZED && signOn?.failure;
    if (refusal) throw refusal;
    return replyIn(site, response, repeated);
  } finally {
    attempt?.abandoned();
  }
}
