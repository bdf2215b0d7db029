import type { DataFlow } from '../../core/flow.js';
import type { Delivery } from '../ims/output-queues.js';
import { AFTER_SENDING, CUT, type Bracket, type Interruption, type Turn } from './bracket.js';

/** How an attempt at output ended: with the message gone and the next turn, or with what stopped it. */
export type Attempt = Turn | Interruption;

export type Chain = Pick<DataFlow, 'headers' | 'records' | 'indicator'>;

/**
 * Sends the chain that completes a message. Its number is logged first, and the acknowledgement dequeues the
 * message, or moves it to the queue `keepOn`.
 */
export async function sendLastChain(
  bracket: Bracket,
  message: Delivery,
  chain: Chain,
  keepOn?: string,
): Promise<Attempt> {
  const { terminal, channel } = bracket;
  const { sessionLog } = terminal;
  const ask = message.output.unrecoverable && chain.indicator !== 'turn' ? 'confirm' : 'commit';
  const flow: DataFlow = { type: 'data', ...chain, ask };
  let stopped = bracket.interrupted;
  const answer = bracket.next();
  const sequence = !stopped && sessionLog.logged && ask === 'commit' ? channel.sequenceOf?.(flow) : undefined;
  if (sequence !== undefined) {
    const written = terminal.write(sessionLog.sending(message, sequence, keepOn));
    // If the partner's input wins the contention, serve it without waiting for our bid's log write.
    stopped = (await Promise.race([answer, written])) !== undefined;
  }
  if (!stopped && !bracket.struckBy('drop-before-send')) channel.send(flow);

  const heard = await answer;
  if (heard.type === 'data') throw new Error('data came in place of the answer to a sync point');
  if (heard.type !== 'ok') return heard;
  if (bracket.struckBy('drop-before-dequeue')) return CUT;
  const entries = sessionLog.answered(true);
  // STSN settles a crash before this write, so only paged output waits for it: a page request must find the
  // message.
  if (keepOn === undefined) terminal.watch(message.dequeue(entries));
  else await message.moveTo(keepOn, entries);
  return AFTER_SENDING[chain.indicator];
}
