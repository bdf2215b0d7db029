import { toHex } from '../../../codecs/hex.js';
import type { TraceEvent } from './tracer.js';

const HEX_PER_LINE = /.{1,64}/g;

/** A line for the message and an indented one for each detail. Its time is in seconds after `start`. */
export function formatEvent(event: TraceEvent, start: number, withHex: boolean): string {
  const {
    time,
    connection,
    circuit,
    from,
    session = '',
    sequence,
    title,
    indicators = [],
    problem,
    bytes,
  } = event;
  const margin = [
    ((time - start) / 1000).toFixed(3).padStart(8),
    (circuit === undefined ? `${connection}` : `${connection}.${circuit}`).padEnd(5),
    from === 'client' ? '->' : '<-',
    session.padEnd(11),
    (sequence === undefined ? '' : `#${sequence}`).padEnd(6),
  ].join(' ');
  const details = [
    ...event.details,
    ...(problem ? [`PROBLEM: ${problem}`] : []),
    ...(withHex && bytes ? (toHex(bytes).match(HEX_PER_LINE) ?? []) : []),
  ];
  const indent = ' '.repeat(margin.length + 3);
  const head = `${margin} ${[title, indicators.join(' ')].join('  ').trimEnd()}\n`;
  return head + details.map((line) => `${indent}${line}\n`).join('');
}

/** One line of JSON. */
export function formatJson({ bytes, routine, ...event }: TraceEvent, withHex: boolean): string {
  return `${JSON.stringify({ ...event, hex: withHex && bytes ? toHex(bytes) : undefined })}\n`;
}
