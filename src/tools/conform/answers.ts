// What a step gets back, in the form of the HTTP API, and how it is compared with what was expected.
import { inspect, isDeepStrictEqual } from 'node:util';
import { realClock } from '../../core/real-clock.js';
import { finishesIn } from '../../core/waiting.js';

export type Json = Record<string, unknown>;

export interface Answer {
  /** The body is a problem document. */
  failed: boolean;
  body: Json;
}

/** One end of a conversation. Its commands are those of the HTTP API, and `abandon`. */
export interface End {
  run(command: string, options?: Json): Promise<Answer>;
}

/** A check that did not hold. */
export class Mismatch extends Error {
  override readonly name = 'Mismatch';

  constructor(what: string, expected: string, got: string) {
    super(`${what}\n  expected  ${expected}\n  got       ${got}`);
  }
}

export function isJson(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function show(value: unknown): string {
  if (value === undefined) return 'nothing';
  return inspect(JSON.parse(JSON.stringify(value)), { depth: null, breakLength: Infinity, compact: true });
}

/** A map need only name some keys, null stands for an absent one, and `{matches}` is a regular expression. */
function fits(expected: unknown, got: unknown): boolean {
  if (Array.isArray(expected)) {
    const sameLength = Array.isArray(got) && got.length === expected.length;
    return sameLength && expected.every((item, index) => fits(item, got[index]));
  }
  if (!isJson(expected)) return expected === (got ?? null);
  const { matches } = expected;
  if (typeof matches === 'string') return typeof got === 'string' && new RegExp(matches).test(got);
  return isJson(got) && Object.entries(expected).every(([key, value]) => fits(value, got[key]));
}

function sameFlags(expected: unknown, got: unknown): boolean {
  return Array.isArray(expected) && Array.isArray(got) && isDeepStrictEqual(new Set(expected), new Set(got));
}

export function checkAnswer({ failed, body }: Answer, shouldFail: boolean, expected: Json = {}): void {
  if (failed && !shouldFail) throw new Mismatch('the command failed', show(expected), show(body));
  if (shouldFail && !failed) throw new Mismatch('the command did not fail', show(expected), show(body));
  for (const [key, value] of Object.entries(expected)) {
    const holds = key === 'eib' ? sameFlags : fits;
    if (!holds(value, body[key])) throw new Mismatch(key, show(value), show(body[key]));
  }
}

/** Fails with `late()` if the work takes longer than that. */
export async function within<Value>(
  timeout: number,
  work: Promise<Value>,
  late: () => Error,
): Promise<Value> {
  if (!(await finishesIn(realClock, timeout, work))) throw late();
  return work;
}
