// What turns a file's records into JSON and back: one codec, several for several record types, and either in ASCII.
import {
  RecordCodec,
  type Copybook,
  type RecordOptions,
  type RecordValue,
} from '../../../codecs/copybook/index.js';
import { isObject } from '../../../codecs/copybook/record/encoder.js';
import { probeField } from '../../../codecs/copybook/record/probe.js';
import { fromAscii, toAscii } from '../../../codecs/copybook/values/ascii.js';
import { CodecError } from '../../../codecs/errors.js';

export type Converter = Pick<RecordCodec, 'decode' | 'decodeNext' | 'encode' | 'isSelfDelimiting'> & {
  layout: { maxLength: number };
};

/** The record to use when a field has a value. With no field, it is for all other records. */
export interface RecordRule {
  record: string;
  field?: string;
  value?: string;
}

/** Each record is an object whose one key is the name of its type. */
export function byRules(copybook: Copybook, rules: readonly RecordRule[], options: RecordOptions): Converter {
  const types = rules.map(({ record, field, value = '' }) => {
    const layout = copybook.record(record);
    const probe = field === undefined ? undefined : probeField(layout, field, options);
    if (field !== undefined && !probe)
      throw new CodecError(`--record-when: ${layout.name} has no field ${field}`);
    return { name: layout.name, codec: new RecordCodec(layout, options), holds: probe?.test(value) };
  });
  const typeOf = (bytes: Buffer): (typeof types)[number] => {
    const type = types.find(({ holds }) => holds?.(bytes)) ?? types.find(({ holds }) => !holds);
    if (!type) throw new CodecError('no --record-when holds for this record');
    return type;
  };
  return {
    layout: { maxLength: Math.max(...types.map(({ codec }) => codec.layout.maxLength)) },
    isSelfDelimiting: types.every(({ codec }) => codec.isSelfDelimiting),
    decode(bytes) {
      const { name, codec } = typeOf(bytes);
      return { [name]: codec.decode(bytes) };
    },
    decodeNext(bytes, start) {
      const { name, codec } = typeOf(bytes.subarray(start));
      const { value, length } = codec.decodeNext(bytes, start);
      return { value: { [name]: value }, length };
    },
    encode(value) {
      const [key, another] = isObject(value) ? Object.keys(value) : [];
      const type = types.find(({ name }) => name === key);
      if (!type || another !== undefined) {
        throw new CodecError(`the line must have one key, its record's name, such as ${types[0]?.name}`);
      }
      const bytes = type.codec.encode((value as RecordValue)[type.name]);
      const read = typeOf(bytes).name;
      if (read !== type.name)
        throw new CodecError(`by --record-when, this ${type.name} would be read as ${read}`);
      return bytes;
    },
  };
}

/** `inner` must have been made with the option `ascii`. */
export function inAscii(inner: Converter): Converter {
  return {
    layout: inner.layout,
    isSelfDelimiting: inner.isSelfDelimiting,
    decode: (bytes) => inner.decode(fromAscii(bytes)),
    decodeNext: (bytes, start) =>
      inner.decodeNext(fromAscii(bytes.subarray(start, start + inner.layout.maxLength)), 0),
    encode: (value) => toAscii(inner.encode(value)),
  };
}
