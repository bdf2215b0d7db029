import { printable } from '../trace/description.js';

/** Cells can hold a host's or a caller's text, which must not be able to steer a terminal. */
export function table(rows: string[][]): string {
  const widths: number[] = [];
  for (const row of rows) row.forEach(({ length }, at) => (widths[at] = Math.max(widths[at] ?? 0, length)));
  const line = (row: string[]): string => row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join('  ');
  return rows.map((row) => printable(line(row)).trimEnd()).join('\n');
}
