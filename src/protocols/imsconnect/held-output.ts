// The output that RESUME TPIPE brings, offered to the gateway one message at a time.
import {
  isTimeout,
  REPLY_FLAG,
  TIMER,
  type Output,
  type Reply,
  type RequestFields,
  type Status,
} from '../../../codecs/imsconnect/index.js';
import { GatewayError } from '../../core/errors.js';
import type { Flow } from '../../core/flow.js';
import { ImsConnectChannel } from './base-channel.js';
import type { Connection } from './connection.js';
import { provesRefusal } from './endings.js';
import { cannotCarry, statusError } from './failures.js';
import { headersOf, recordsOf } from './messages.js';
import { following } from './requests.js';
import type { Shared } from './session.js';

/** Before output that could not be stored is fetched again. */
export const REFUSED_PAUSE_MS = 1000;

/** One message, which IMS keeps until the holder has said `ok`. */
class OutputChannel extends ImsConnectChannel {
  constructor(
    session: string,
    output: Flow,
    private readonly decide: (stored: boolean) => void,
  ) {
    super(session);
    this.deliver(output);
  }

  send({ type }: Flow): void {
    if (type !== 'ok' && type !== 'error') throw cannotCarry('queued output can only be accepted or refused');
    this.decide(type === 'ok');
  }

  protected onRelease(): void {
    this.decide(false);
  }
}

/** A RESUME TPIPE, and the first thing that it brought. */
interface Fetch {
  connection: Connection;
  request: RequestFields;
  reply: Reply;
  rtransid?: string;
}

function offer(
  { settings, pool }: Shared,
  { connection, request, rtransid }: Fetch,
  output: Output,
): Promise<boolean> {
  const records = recordsOf(settings, output, 'completed');
  if (records instanceof GatewayError) throw records;
  const headers = headersOf(settings, output);
  headers.splice(1, 0, { kind: 'scheduler', process: rtransid, replyWanted: false, protect: true });
  if (provesRefusal(output, request)) headers.push({ kind: 'syserror', process: rtransid });
  const flow: Flow = { type: 'data', headers, records, indicator: 'end', ask: 'commit' };
  return new Promise((decide) => pool.attach(new OutputChannel(connection.clientId, flow, decide)));
}

/**
 * Acknowledges each message once it is stored. Resolves with the timer's status that ends the fetch, or else with
 * why the socket is of no further use: a message was `not-stored`, or came `unacknowledged` by the host's choice.
 */
export async function takeHeldOutput(
  shared: Shared,
  fetch: Fetch,
  onOutput?: (stored: boolean) => void,
): Promise<Status | 'not-stored' | 'unacknowledged'> {
  const { connection, request } = fetch;
  let { reply } = fetch;
  while (reply.kind === 'output') {
    onOutput?.(false);
    const stored = await offer(shared, fetch, reply);
    if (!(reply.flags & REPLY_FLAG.ackDue)) return 'unacknowledged';
    if (!stored) {
      await connection.ask(following(request, 'nak', TIMER.shortest));
      return 'not-stored';
    }
    onOutput?.(true);
    reply = await connection.ask(following(request, 'ack'));
  }
  if (!isTimeout(reply)) throw statusError(shared.settings.system, reply);
  return reply;
}
