import type { Outcome } from '../../../src/core/errors.js';
import type { StartStatus } from './start-book.js';

export interface CallRecord {
  text: string;
  reply?: string;
  outcome?: Outcome;
  /** Its gateway crashed under it, and so nobody is owed an answer. */
  orphaned(): boolean;
}

/** All messages have texts of their own, and the host's program returns the text that it commits. */
export interface History {
  starts: ReadonlyMap<string, { status: StartStatus }>;
  calls: readonly CallRecord[];
  /** What the host queued as the front end, durably. */
  unsolicited: readonly string[];
  /** What the host's program committed. */
  ran: readonly string[];
  /** What reached the reply queues. */
  stored: readonly string[];
  /** Only a host that has lost its numbers excuses a doubt, or a reply that comes twice. */
  coldStarts: number;
}

function count(texts: readonly string[], text: string): number {
  return texts.filter((each) => each === text).length;
}

function* checkStarts({ starts, ran, stored, coldStarts }: History): Generator<string> {
  for (const [text, { status }] of starts) {
    const [runs, replies] = [count(ran, text), count(stored, text)];
    const fine = status === 'delivered' ? runs === 1 : status === 'indoubt' && coldStarts > 0 && runs <= 1;
    if (!fine) yield `start ${label(text)} is ${status}, and ran ${runs} times`;
    if (replies < runs) yield `the reply to start ${label(text)} is lost`;
    if (replies > runs * (1 + coldStarts)) yield `start ${label(text)} has ${replies} replies`;
  }
}

function* checkCalls({ calls, ran, stored }: History): Generator<string> {
  for (const call of calls) {
    const { text, reply, outcome } = call;
    const runs = count(ran, text);
    const name = `call ${label(text)}`;
    if (runs > 1) yield `${name} ran ${runs} times`;
    if (reply !== undefined && reply !== text) yield `${name} got the reply "${label(reply)}"`;
    if ((reply !== undefined || outcome === 'completed') && runs === 0)
      yield `${name} was answered and never ran`;
    if ((outcome === 'not-sent' || outcome === 'rejected') && runs > 0)
      yield `${name} was ${outcome}, yet ran`;
    if (reply !== undefined || call.orphaned()) continue;
    if (outcome === undefined) yield `${name} was never answered`;
    if (runs > 0 && !stored.includes(text))
      yield `the reply to ${name} reached neither its caller nor a queue`;
  }
}

function label(text: string): string {
  return text.split(' ')[0] ?? '';
}

export function check(history: History): string[] {
  const { unsolicited, stored } = history;
  const lost = unsolicited.filter((text) => !stored.includes(text));
  return [
    ...checkStarts(history),
    ...checkCalls(history),
    ...lost.map((text) => `the host's message ${label(text)} is lost`),
  ];
}
