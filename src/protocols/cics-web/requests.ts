// A request to the host program and its reply, over HTTP and under the system's sign-on.
import {
  httpRequest,
  lengthOf,
  parseReply,
  type HttpMessage,
  type Reply,
} from '../../../codecs/cicsweb/index.js';
import { checkNotAborted } from '../../core/abort.js';
import { formatAddress } from '../../core/address.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { Origin, RunOptions } from '../../core/shipping.js';
import type { SignOn } from '../../net/sign-on/index.js';
import type { Transcript } from '../../trace/tap.js';
import type { LinkContext } from '../protocol.js';
import { takeTurn } from '../waits.js';
import type { Connection } from './connection.js';
import { httpFailure, unclearAnswer } from './failures.js';
import type { Settings } from './settings.js';
import { describeRequest, describeResponse } from './wire.js';

const OK = 200;
const UNAUTHORIZED = 401;

export interface WebRequest {
  body: readonly Buffer[];
  origin?: Origin;
  /** An earlier request with its id may have run. */
  repeated?: boolean;
}

/** What the sessions of one link share. */
export interface Site extends Pick<LinkContext, 'name' | 'page' | 'env' | 'logger' | 'tap'> {
  settings: Settings;
  signOn?: SignOn;
}

/** Whatever it throws, nothing has left. */
function frame(
  site: Site,
  connection: Connection,
  { body, origin }: WebRequest,
  options: RunOptions,
): Buffer[] {
  const { name, settings, signOn } = site;
  checkNotAborted(options.signal);
  if (!connection.open) {
    const facts = { outcome: 'not-sent', condition: 'SYSIDERR' } as const;
    throw new GatewayError('unavailable', `the connection to ${name} has closed`, facts);
  }
  const pair = signOn && Buffer.from(`${signOn.credentials.user}:${signOn.credentials.password}`);
  const authorization = pair && `Basic ${pair.toString('base64')}`;
  return httpRequest(
    { ...origin, host: formatAddress(settings.address), path: settings.path, authorization },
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
  const { signOn, tap } = site;
  const { body, origin, repeated = false } = request;
  const attempt = signOn && (await takeTurn(site.name, signOn, options));
  try {
    const pieces = frame(site, connection, request, options);
    if (tap)
      transcript?.add('gateway', lengthOf(body), () => [describeRequest(Buffer.concat(body), origin, tap)]);
    const response = await connection.ask(pieces, options);
    if (tap) transcript?.add('partner', response.body.length, () => [describeResponse(response, tap)]);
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
