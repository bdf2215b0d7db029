// Readers and writers are handed addresses in the longest record. A cursor turns them into real positions.
import { CodecError } from '../../errors.js';
import { extent, type Field } from '../layout/field.js';

export interface Cursor {
  bytes: Buffer;
  /** Where the record begins. */
  start: number;
  /** Added to an address: `start`, less the table entries so far that were absent. */
  shift: number;
  /** The real position of each of the plan's references. */
  marks: number[];
}

export function firstMarks(references: readonly Field[], start: number): number[] {
  return references.map(({ offset }) => start + offset);
}

type Marker = (cursor: Cursor, at: number) => void;

function marker(references: readonly Field[], base: Field, from: number, to: number): Marker {
  const moved = references
    .map(({ offset }, slot) => ({ slot, offset }))
    .filter(({ offset }) => offset >= from && offset < to);
  if (moved.length === 0) return () => undefined;
  return (cursor, at) => {
    for (const { slot, offset } of moved) cursor.marks[slot] = at + cursor.shift + offset - base.offset;
  };
}

/** To call at the start of each entry of a table. */
export function entryMarker(references: readonly Field[], table: Field): Marker {
  return marker(references, table, table.offset, table.offset + table.length);
}

/** To call with a field's address once the cursor has passed it. */
export function passedMarker(references: readonly Field[], field: Field, length = extent(field)): Marker {
  return marker(references, field, field.offset + length, Infinity);
}

export function dataError(cursor: Cursor, position: number, field: string, reason: string): CodecError {
  return new CodecError(reason, { field, offset: position - cursor.start });
}

/** Says in which entry of a table an error lies. */
export function inEntry(error: unknown, table: string, index: number): unknown {
  if (!(error instanceof CodecError)) return error;
  error.message += `, in entry ${index + 1} of ${table}`;
  return error;
}
