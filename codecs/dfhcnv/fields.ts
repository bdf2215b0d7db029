import { NONE } from '../ebcdic/table.js';
import { CodecError } from '../errors.js';
import { hexOf } from '../hex.js';
import type { Field } from './table.js';
import type { Translator } from './translator.js';

/** Converts a field's bytes in place. There are fewer than its length where the message ends early. */
type Converter = (bytes: Buffer, translator: Translator, field: Field) => void;

function at(offset: number, error: unknown, field?: string): unknown {
  if (!(error instanceof CodecError)) return error;
  return new CodecError(error.reason, { offset: offset + (error.offset ?? 0), field });
}

const keep: Converter = () => undefined;

const character: Converter = (bytes, { singles, name }) => {
  for (let offset = 0; offset < bytes.length; offset++) {
    const byte = bytes[offset] ?? 0;
    const result = singles[byte] ?? NONE;
    if (result === NONE) {
      throw new CodecError(`X'${hexOf(byte, 2)}' has no single-byte equivalent from ${name}`, { offset });
    }
    bytes[offset] = result;
  }
};

/** Shift-out and shift-in bytes replace padding when they are added, and become padding when they are removed. */
const mixed: Converter = (bytes, translator) => {
  const padding = bytes.at(-1) === 0 ? 0 : translator.blank;
  const result = translator.mixed(bytes);
  let length = result.length;
  while (length > bytes.length && result[length - 1] === padding) length--;
  if (length > bytes.length) {
    throw new CodecError(
      `the converted text takes ${length} bytes, shifts included, and has ${bytes.length}`,
    );
  }
  bytes.fill(padding).set(result.subarray(0, length));
};

const graphic: Converter = (bytes, translator) => {
  for (let offset = 0; offset < bytes.length; offset += 2) {
    const pair = bytes.subarray(offset, offset + 2);
    if (pair.length < 2) throw new CodecError('half of a double-byte character', { offset });
    try {
      if (pair.readUInt16BE() !== 0) pair.set(translator.graphic(pair));
    } catch (error) {
      throw at(offset, error);
    }
  }
};

const numeric: Converter = (bytes, _, { length }) => {
  if (bytes.length < length) throw new CodecError('the message ends inside this number');
  bytes.reverse();
};

const CONVERTERS: Readonly<Record<Field['type'], Converter>> = {
  CHARACTER: character,
  SOSI: mixed,
  GRAPHIC: graphic,
  NUMERIC: numeric,
  BINARY: keep,
  PD: keep,
  USERDATA: keep,
};

/** Bytes that no field covers pass unchanged. */
export function convertFields(message: Buffer, fields: readonly Field[], translator: Translator): Buffer {
  const output = Buffer.from(message);
  for (const field of fields) {
    const bytes = output.subarray(field.offset, field.offset + field.length);
    try {
      if (bytes.length > 0) CONVERTERS[field.type](bytes, translator, field);
    } catch (error) {
      throw at(field.offset, error, `the field at OFFSET=${field.offset}`);
    }
  }
  return output;
}
