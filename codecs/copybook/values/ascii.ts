// Records in ASCII. The converters work in EBCDIC, so such a record is translated whole on its way in and out.
// CCSID 37 and Latin-1 map one to one, which lets a field that is not text undo the translation for its own bytes.
import { codePage } from '../../ebcdic/index.js';
import { CodecError } from '../../errors.js';
import type { Storage } from '../layout/field.js';
import { BLANK, type Scalar } from './scalar.js';

export function fromAscii(bytes: Uint8Array): Buffer {
  const { encodeTable } = codePage(37);
  return Buffer.from(bytes.map((byte) => encodeTable[byte] as number));
}

export function toAscii(bytes: Uint8Array): Buffer {
  const { decodeTable } = codePage(37);
  return Buffer.from(bytes.map((byte) => decodeTable[byte] as number));
}

/** `inward` and `outward` turn a copy of the field's bytes into what `scalar` works on, and back. */
function translated(
  scalar: Scalar,
  length: number,
  inward: (field: Buffer) => Buffer,
  outward: (field: Buffer) => Buffer,
): Scalar {
  return {
    read: (bytes, at) => scalar.read(inward(Buffer.copyBytesFrom(bytes, at, length)), 0),
    write(bytes, at, value) {
      const field = Buffer.alloc(length, BLANK);
      const refusal = scalar.write(field, 0, value);
      if (refusal === undefined) bytes.set(outward(field), at);
      return refusal;
    },
  };
}

/** A PC's compiler leaves a positive digit as it is, and writes a negative one as `p` to `y`. */
function withPcSigns(scalar: Scalar, length: number, signAt: number, writes: boolean): Scalar {
  const negatives = fromAscii(Buffer.from('pqrstuvwxy'));
  const inward = (field: Buffer): Buffer => {
    const digit = negatives.indexOf(field.readUInt8(signAt));
    if (digit >= 0) field[signAt] = 0xd0 | digit;
    return field;
  };
  const outward = (field: Buffer): Buffer => {
    const byte = field.readUInt8(signAt);
    if (writes) field[signAt] = byte >> 4 === 0xd ? negatives.readUInt8(byte & 0xf) : byte | 0xf0;
    return field;
  };
  return translated(scalar, length, inward, outward);
}

export function asciiScalar(scalar: Scalar, storage: Storage, length: number, signs: 'pc' | 'host'): Scalar {
  if (storage.type === 'bits' || storage.type === 'varying')
    throw new CodecError('bits and varying strings are not read as ASCII data');
  if (
    storage.type === 'text' ||
    storage.type === 'picture' ||
    (storage.type === 'edited' && !storage.national)
  )
    return scalar;
  if (storage.type === 'zoned') {
    if (storage.separate) return scalar;
    return withPcSigns(scalar, length, storage.leading ? 0 : length - 1, signs === 'pc');
  }
  if (storage.type === 'float' || (storage.type === 'binary' && storage.native && !storage.compact))
    throw new CodecError(
      'COMP-1, COMP-2, COMP-5 and pointers depend on the machine, so they are not read as ASCII data',
    );
  return translated(scalar, length, toAscii, fromAscii);
}
