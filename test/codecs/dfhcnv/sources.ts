import { readFileSync } from 'node:fs';

export const BANK = readFileSync(new URL('../../../fixtures/dfhcnv/bank.asm', import.meta.url), 'utf8');

/** A table of these macros, the first of them on line 2, and then these other lines. */
export function tableOf(macros: string[], after: string[] = []) {
  const all = ['INITIAL', ...macros, 'FINAL'].map((operands) => ` DFHCNV TYPE=${operands}`);
  return [...all, ...after].join('\n');
}

export const ENTRY = 'ENTRY,RTYPE=PC,RNAME=PROG';
export const DEFAULT = 'SELECT,OPTION=DEFAULT';
export const field = (type: string, length: number, offset = 0) =>
  `FIELD,OFFSET=${offset},DATATYP=${type},DATALEN=${length}`;
