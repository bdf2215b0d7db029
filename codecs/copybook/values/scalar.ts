import type { CodePage } from '../../ebcdic/index.js';

/** Why bytes are not valid data. It is returned, not thrown: the unused views of a REDEFINES give many. */
export interface Fault {
  fault: string;
}

/** Converts one elementary field. */
export interface Scalar {
  read(this: void, bytes: Buffer, at: number): string | number | Fault;
  /** Writes over blanks. Returns the reason if it refuses the value. */
  write(this: void, bytes: Buffer, at: number, value: unknown): string | undefined;
}

export interface DataOptions {
  /** What a numeric field that holds only blanks, low-values or high-values becomes. `refuse` by default. */
  unsetNumbers?: 'refuse' | 'null' | 'zero';
  /** Whether low-values at the end of text are padding. `keep` by default. */
  lowValues?: 'keep' | 'trim';
  /** What to do with more decimal places than the picture has. `refuse` by default. */
  extraDecimals?: 'refuse' | 'round';
  /** What limits a COMP value on encode: `picture` by default, `storage` for a host under TRUNC(BIN). */
  binaryRange?: 'picture' | 'storage';
  /** What blanks before the digits of a zoned number are. `refuse` by default. */
  leadingBlanks?: 'refuse' | 'zero';
  /** Whether a null to encode gets the field's default, as if it were left out. `refuse` by default. */
  nullValues?: 'refuse' | 'default';
  /** Whether a table with DEPENDING ON takes the room of the entries that are `present`, the default, or its `full` size. */
  tables?: 'present' | 'full';
  /** @internal The record is ASCII, and has been translated whole: see ascii.ts. Its negative digits end in `p` or `}`. */
  ascii?: 'pc' | 'host';
}

export interface DataContext extends DataOptions {
  page: CodePage;
}

export const BLANK = 0x40;
