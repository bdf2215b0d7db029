import { isAbend, LUSTAT, promisesRtr } from '../../../codecs/sna/index.js';
import type { ErrorFlow, Indicator } from '../../core/flow.js';
import type { Delivery } from '../ims/output-queues.js';
import { AFTER_SENDING, turnAfter, type Bracket, type Turn } from './bracket.js';
import { envelopeOf, headersOf } from './output-headers.js';
import { sendAutopaged, sendDemandPaged } from './paging.js';
import { sendLastChain, type Attempt } from './sync-point.js';

/** The output protocols of components 1 to 4: SINGLE1, SINGLE2, MULT1 and MULT2. */
const COMPONENTS = [
  { wholeQueue: false, indicator: 'end' },
  { wholeQueue: false, indicator: 'turn' },
  { wholeQueue: true, indicator: 'end' },
  { wholeQueue: true, indicator: 'turn' },
] as const;

export const COMPONENT_COUNT = COMPONENTS.length;
/** How often a message is sent in one bracket to a partner that keeps asking for it again. */
const MOST_TRIES = 3;

/** Sends asynchronous output in a bracket of the host's own, as its component says. */
export async function sendQueued(bracket: Bracket): Promise<Turn> {
  const { terminal, channel } = bracket;
  const first = terminal.nextQueue()?.take();
  if (!first) return 'end';
  const envelope = envelopeOf(first);
  envelope.synchronous = false;
  const { wholeQueue, indicator } = COMPONENTS[envelope.component] ?? COMPONENTS[0];
  if (!wholeQueue) return deliver(bracket, first, indicator);

  for (let message: Delivery | undefined = first; message;) {
    const turn = await deliver(bracket, message, 'more');
    if (turn !== 'send') return turn;
    const next = terminal.queue.peek();
    message = next && envelopeOf(next).component === envelope.component ? terminal.queue.take() : undefined;
  }
  channel.send({ type: 'data', headers: [], records: [], status: LUSTAT.queueEmpty, indicator });
  return AFTER_SENDING[indicator];
}

/** Sends a message that has been taken. Afterwards it is dequeued, back on its queue, or in doubt. */
export async function deliver(
  bracket: Bracket,
  message: Delivery,
  indicator: Indicator,
  send: typeof sendOnce = sendOnce,
): Promise<Turn> {
  const { terminal } = bracket;
  for (let tries = 1; ; tries++) {
    const attempt = await (tries === 1 ? send : sendOnce)(bracket, message, indicator);
    if (typeof attempt === 'string') return attempt;
    if (attempt.type === 'lost') {
      if (!terminal.sessionLog.holds(message)) message.requeue();
      return 'end';
    }
    const turn = turnAfter(attempt);
    const entries = terminal.sessionLog.answered(false);
    if (discards(attempt, message)) {
      terminal.watch(message.dequeue(entries));
      return turn;
    }
    terminal.watch(terminal.write(entries));
    if (turn === 'send' && !attempt.bare && tries < MOST_TRIES) continue;
    envelopeOf(message).synchronous = false;
    // After 0814 the session itself waits for RTR, and the next bid must be ready by then.
    bracket.refused = !promisesRtr(attempt.error.sense ?? '');
    message.requeue();
    return turn === 'receive' ? turn : 'end';
  }
}

function discards({ error, indicator, bare }: ErrorFlow, message: Delivery): boolean {
  if (isAbend(error.sense)) return true;
  return !bare && indicator === 'end' && envelopeOf(message).synchronous === true;
}

function sendOnce(bracket: Bracket, message: Delivery, indicator: Indicator): Promise<Attempt> {
  const { paging, segments } = message.output;
  if (paging === 'auto') return sendAutopaged(bracket, message, indicator);
  if (paging) return sendDemandPaged(bracket, message, indicator);
  return sendLastChain(bracket, message, { headers: headersOf(message), records: segments, indicator });
}
