import { CodecError } from '../../errors.js';
import { CopybookError } from '../error.js';
import type { Field } from '../layout/field.js';
import { emptyBytes, literalBytes, scalarOf, valueBytes } from '../values/field-values.js';
import { BLANK, type DataContext } from '../values/scalar.js';
import type { Claim } from './claims.js';
import { dataError, type Cursor } from './cursor.js';
import type { ValueNode } from './plan.js';

export interface WriteCursor extends Cursor {
  /** For each of the plan's references, whether it has been given a value. */
  given: boolean[];
  /** Present while several views of an area are being written. */
  claims: Claim[] | undefined;
  /** To run once the record is whole. */
  checks: (() => void)[];
}

/** An undefined value asks for the default. */
export type Writer = (cursor: WriteCursor, at: number, value: unknown) => void;

/** Where a node stands. */
export interface Setting {
  /** In a view of a REDEFINES. */
  inView: boolean;
  /** Under a group whose VALUE has filled it. */
  preset: boolean;
  /** Nothing has been written there, so the bytes are blanks. */
  fresh: boolean;
}

/** Whether a good value needs nothing but its scalar's `write`. */
export function isPlain({ fixed, adjustment }: ValueNode, { fresh }: Setting, slot: number): boolean {
  return fixed === undefined && !adjustment?.supplied && fresh && slot < 0;
}

function bytesWriter(bytes: Buffer): Writer {
  if (bytes.length > 16) return (cursor, at) => cursor.bytes.set(bytes, at + cursor.shift);
  return (cursor, at) => {
    for (let i = 0; i < bytes.length; i++) cursor.bytes[at + cursor.shift + i] = bytes[i] as number;
  };
}

/** A VALUE that does not fit is a fault only once it is needed. */
export function initialWriter(field: Field, context: DataContext, overBlanks: boolean): Writer {
  try {
    const bytes = field.value ? literalBytes(field, field.value, context) : emptyBytes(field, context);
    if (field.storage?.type === 'bits') {
      const { read, write } = scalarOf(field, context);
      const value = read(bytes, 0);
      return (cursor, at) => void write(cursor.bytes, at + cursor.shift, value);
    }
    return overBlanks && bytes.every((byte) => byte === BLANK) ? () => undefined : bytesWriter(bytes);
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    const name = field.name ?? 'FILLER';
    return () => {
      throw new CopybookError(
        field.place,
        `the ${field.declaration ? 'INITIAL value' : 'VALUE'} of ${name} ${error.reason}`,
      );
    };
  }
}

export function withNullHint(refusal: string, value: unknown): string {
  return value === null ? `${refusal}, not null. Leave it out, or set nullValues: default` : refusal;
}

/** `slot` is the field's place among the plan's references, or -1. */
export function valueWriter(node: ValueNode, setting: Setting, slot: number, context: DataContext): Writer {
  const { field, path, fixed } = node;
  const { length } = field;
  const supplied = node.adjustment?.supplied;
  const { read, write } = scalarOf(field, context);
  const initial =
    setting.preset && !field.value ? () => undefined : initialWriter(field, context, setting.fresh);
  const takesNull = setting.inView || context.unsetNumbers === 'null' || context.nullValues === 'default';
  // A setting's 7 may be meant for a text field. One that does not fit is refused now, not at the first call.
  const constant = fixed === undefined ? undefined : String(fixed);
  if (constant !== undefined) valueBytes(field, constant, context);
  // What decoding gave for the other views need not be within their pictures.
  const writeAny = scalarOf(field, { ...context, binaryRange: 'storage' }).write;
  // A bit string shares its first byte with the one before it.
  const blanks = !setting.fresh && field.storage?.type !== 'bits';
  return (cursor, at, given) => {
    const value = constant ?? (supplied ? supplied() : given);
    const isAbsent = value === undefined || (value === null && takesNull);
    if (slot >= 0) cursor.given[slot] = !isAbsent;
    if (isAbsent) return initial(cursor, at, undefined);
    const position = at + cursor.shift;
    if (blanks) cursor.bytes.fill(BLANK, position, position + length);
    const refusal = (cursor.claims ? writeAny : write)(cursor.bytes, position, value);
    if (refusal !== undefined) throw dataError(cursor, position, path, withNullHint(refusal, value));
    cursor.claims?.push({
      field,
      path,
      position,
      read,
      bytes: Buffer.copyBytesFrom(cursor.bytes, position, length),
    });
  };
}
