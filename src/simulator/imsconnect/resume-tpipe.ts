// RESUME TPIPE: a client reads a hold queue.
import { F5, REPLY_FLAG, TIMER, type Request } from '../../../codecs/imsconnect/index.js';
import type { Delivery, OutputQueue } from '../ims/output-queues.js';
import { mayUse } from './checks.js';
import { holdQueue, type Client } from './client.js';
import { STATUS } from './statuses.js';
import { settle } from './transactions.js';

/** Undefined once the client has been told that its wait is over. */
async function waitForMessage(
  client: Client,
  queue: OutputQueue,
  request: Request,
): Promise<Delivery | undefined> {
  let delivery = queue.take();
  if (delivery) return delivery;
  let stop = (): void => undefined;
  const arrived = new Promise<void>((resolve) => {
    stop = queue.onMessage(() => (delivery ??= queue.take()) && resolve());
  });
  const ended = await client.socket.pause(client.timerOf(request), arrived);
  stop();
  if (!ended) return delivery;
  (delivery as Delivery | undefined)?.requeue();
  client.endWait(request, ended);
  return undefined;
}

export async function resumeTpipe(client: Client, request: Request): Promise<void> {
  const { ims, faults, settings } = client.host;
  const name = request.queue || client.id;
  if (!mayUse(request, settings, 'queues', name)) return client.refuse(request, STATUS.queueNotAuthorised);
  const queue = ims.queue(holdQueue(name));
  const single = Boolean(request.f5 & (F5.single | F5.singleWait));
  const waits = Boolean(request.f5 & (F5.auto | F5.singleWait));
  // Without waiting, only what is queued now is delivered.
  let left = single ? 1 : waits ? Infinity : queue.size;
  let last = request;
  while (left-- > 0 && last.type !== 'nak') {
    if (!waits && !queue.peek()) break;
    const delivery = await waitForMessage(client, queue, last);
    if (!delivery) return;
    if (faults.take('drop-before-send')) client.socket.cut();
    client.sendOutput(
      request,
      delivery.output,
      REPLY_FLAG.ackDue | (queue.peek() ? REPLY_FLAG.moreQueued : 0),
    );
    const verdict = await client.verdict();
    await settle(client, delivery, verdict);
    if (!verdict) return;
    if (single && verdict.timer === TIMER.noWait) return client.finish(verdict);
    last = verdict;
  }
  await client.runOutTimer(last);
}
