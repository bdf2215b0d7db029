// Synchronous callout as a client sees it: a request and its ACK on one socket, and the response on any.
import { F0, F3, REPLY_FLAG, type Request } from '../../../codecs/imsconnect/index.js';
import { AIB, type CalloutQueue, type Ical } from '../ims/callouts.js';
import type { Client } from './client.js';
import { STATUS } from './statuses.js';

const errorCodeOf = ({ f0, nakReason }: Request): number => (f0 & F0.nakReason ? nakReason : 0);

/** Sends a request that has been taken from its queue. `goesOn` says whether the fetch does. */
export async function sendCallout(
  client: Client,
  fetch: Request,
  queue: CalloutQueue,
  ical: Ical,
): Promise<{ verdict?: Request; goesOn: boolean }> {
  if (client.socket.closed || client.socket.hungUp) {
    queue.settle(ical, { keep: true });
    return { goesOn: false };
  }
  const segments = [client.toClient(fetch, ical.data)];
  client.socket.send({ kind: 'output', flags: REPLY_FLAG.ackDue, token: ical.token, segments }, fetch);
  const verdict = await client.verdict();
  const keep = verdict?.type === 'nak' && Boolean(verdict.f0 & F0.keepOnNak);
  // Without a verdict it is never sent again: the client may be at work on it.
  queue.settle(ical, { keep });
  if (verdict?.type !== 'nak') return { verdict, goesOn: true };
  if (!keep) ical.end(AIB.refused, errorCodeOf(verdict));
  return { verdict, goesOn: !keep && Boolean(verdict.f3 & F3.reroute) };
}

export function takeResponse(client: Client, response: Request): void {
  const ical = response.token && client.host.ims.callouts.find(response.token);
  const failed = response.f0 & (F0.nakReason | F0.keepOnNak);
  ical?.end(failed ? AIB.errorResponse : AIB.answered, errorCodeOf(response), client.segmentsOf(response)[0]);
  if (response.type === 'callout-response-ack') {
    if (!ical) return client.refuse(response, STATUS.refused);
    client.sendOutput(response, undefined);
  }
  client.finish(response);
}
