// RESUME TPIPE: a client reads a hold queue, its callouts, or both.
import { F0, F5, REPLY_FLAG, TIMER, type Request } from '../../../codecs/imsconnect/index.js';
import type { CalloutQueue, Ical } from '../ims/callouts.js';
import { Delivery, type OutputQueue } from '../ims/output-queues.js';
import { holdQueue } from '../ims/pcbs.js';
import { sendCallout } from './callouts.js';
import { mayUse } from './checks.js';
import type { Client } from './client.js';
import { STATUS } from './statuses.js';
import { settle } from './transactions.js';

/** What a fetch reads. Callouts come first. */
interface Queues {
  callouts?: CalloutQueue;
  output?: OutputQueue;
}

type Message = Ical | Delivery;

const take = ({ callouts, output }: Queues): Message | undefined => callouts?.take() ?? output?.take();

/** Undefined once the client has been told that its wait is over. */
async function waitForMessage(
  client: Client,
  queues: Queues,
  request: Request,
): Promise<Message | undefined> {
  let message: Message | undefined;
  let stops: ((() => void) | undefined)[] = [];
  const arrived = new Promise<void>((resolve) => {
    const look = (): void => void ((message ??= take(queues)) && resolve());
    stops = [queues.callouts?.onMessage(look), queues.output?.onMessage(look)];
  });
  const ended = await client.socket.pause(client.timerOf(request), arrived);
  for (const stop of stops) stop?.();
  if (!ended) return message;
  if (message instanceof Delivery) message.requeue();
  else if (message) queues.callouts?.settle(message, { keep: true });
  client.endWait(request, ended);
  return undefined;
}

async function sendHeld(
  client: Client,
  fetch: Request,
  delivery: Delivery,
): Promise<{ verdict?: Request; goesOn: boolean }> {
  const more = delivery.queue.peek() ? REPLY_FLAG.moreQueued : 0;
  client.sendOutput(fetch, delivery.output, REPLY_FLAG.ackDue | more);
  const verdict = await client.verdict();
  await settle(client, delivery, verdict);
  return { verdict, goesOn: verdict?.type === 'ack' };
}

export async function resumeTpipe(client: Client, request: Request): Promise<void> {
  const { ims, faults, settings } = client.host;
  const name = request.queue || client.id;
  if (!mayUse(request, settings, 'queues', name)) return client.refuse(request, STATUS.queueNotAuthorised);
  const queues: Queues = {
    callouts: request.f0 & (F0.calloutsOnly | F0.calloutsToo) ? ims.callouts.queue(name) : undefined,
    output: request.f0 & F0.calloutsOnly ? undefined : ims.queue(holdQueue(name)),
  };
  const single = Boolean(request.f5 & (F5.single | F5.singleWait));
  const waits = Boolean(request.f5 & (F5.auto | F5.singleWait));
  // Without waiting, only what is queued now is delivered.
  let left = single
    ? 1
    : waits
      ? Infinity
      : (queues.output?.size ?? 0) + (queues.callouts?.waiting.size ?? 0);
  let last = request;
  while (left-- > 0) {
    let message = take(queues);
    if (!message && !waits) break;
    message ??= await waitForMessage(client, queues, last);
    if (!message) return;
    if (faults.take('drop-before-send')) client.socket.cut();
    const { verdict, goesOn } = await (message instanceof Delivery
      ? sendHeld(client, request, message)
      : sendCallout(client, request, ims.callouts.queue(name), message));
    if (!verdict) return client.socket.close();
    if (single && verdict.timer === TIMER.noWait) return client.finish(verdict);
    last = verdict;
    if (!goesOn) break;
  }
  await client.runOutTimer(last);
}
