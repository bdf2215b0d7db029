// What the words of a recorded message say: whether it reports a failure, and which of them are not message data.
import { dfsError } from '../core/dfs-messages.js';
import type { Sender, Told } from './tap.js';

type Words = Pick<Told, 'title' | 'details' | 'indicators' | 'problem' | 'failed'> & { from: Sender };

const HEADER = /^(?:ATTACH|SCHEDULER|ERROR|FMH-[57]|sense) .*/;
const SENSE = /^(?:sense |(?:ERROR|FMH-7) )/;
const LENGTH = /^(?:(?:record|segment|text|continuation|GDS \w+ [\w-]+), )?\d+ bytes?/;
const TRANSACTION = /(?<=^[^"]*)\btransaction=\S+/;
/** Control characters are shown as dots. */
const TEXT = /^[^"]* bytes: "\.*(.*)"/;

const has = ({ indicators = [] }: Words, ...names: string[]): boolean =>
  names.some((name) => indicators.includes(name));

/** The partner was given the turn, and ends the conversation without sending data. */
function endsUnanswered(message: Words, earlier: readonly Words[]): boolean {
  return (
    message.title === 'data' &&
    has(message, 'EB', 'CEB', 'end') &&
    earlier.some((each) => each.from === 'gateway' && has(each, 'CD', 'turn')) &&
    [...earlier, message].every(({ from, details }) => from === 'gateway' || details.length === 0)
  );
}

export function reportsFailure(message: Words, earlier: readonly Words[]): boolean {
  const { from, details, problem, failed } = message;
  if (failed || problem !== undefined || details.some((line) => SENSE.test(line))) return true;
  if (from === 'gateway') return false;
  const text = details.map((line) => TEXT.exec(line)?.[1]).find((found) => found !== undefined);
  return dfsError(text?.replaceAll('.', ' ') ?? '') !== undefined || endsUnanswered(message, earlier);
}

/** Headers, sense codes and lengths. A line of any other form is left out, since it may hold data. */
export function detailsWithoutData(details: readonly string[]): string[] {
  return details.flatMap(
    (line) => (HEADER.exec(line) ?? LENGTH.exec(line) ?? TRANSACTION.exec(line))?.[0] ?? [],
  );
}
