// Fields that are some bits of one byte, described once for both reading and writing.
import { CodecError } from '../errors.js';
import { checkRange } from './fields.js';

export interface BitField<Value> {
  read(bytes: Buffer): Value;
  write(bytes: Buffer, value: Value, field: string): void;
}

export type Layout<Fields> = { readonly [Name in keyof Fields]-?: BitField<Fields[Name]> };

export function bits(at: number, mask = 0xff): BitField<number> {
  const shift = Math.log2(mask & -mask);
  return {
    read: (bytes) => (bytes.readUInt8(at) & mask) >> shift,
    write(bytes, value, field) {
      bytes[at] = (bytes.readUInt8(at) & ~mask) | (checkRange(value, mask >> shift, field) << shift);
    },
  };
}

/** `values` has an entry for every number that the bits can hold. */
export function choice<const Value>(at: number, mask: number, values: readonly Value[]): BitField<Value> {
  const raw = bits(at, mask);
  return {
    read: (bytes) => values[raw.read(bytes)] as Value,
    write(bytes, value, field) {
      if (!values.includes(value)) throw new CodecError(`cannot be ${String(value)}`, { field });
      raw.write(bytes, values.indexOf(value), field);
    },
  };
}

export function flag(at: number, mask: number): BitField<boolean> {
  return choice(at, mask, [false, true]);
}

export function readLayout<Fields>(layout: Layout<Fields>, bytes: Buffer): Fields {
  const fields = {} as Fields;
  for (const name in layout) fields[name] = layout[name].read(bytes);
  return fields;
}

/** Leaves a field that already reads as its value, so that one of several spellings is kept. */
export function writeLayout<Fields>(layout: Layout<Fields>, bytes: Buffer, fields: Partial<Fields>): void {
  for (const name in layout) {
    const value = fields[name];
    if (value !== undefined && layout[name].read(bytes) !== value) layout[name].write(bytes, value, name);
  }
}
