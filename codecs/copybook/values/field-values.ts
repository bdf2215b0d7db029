// A field's converter, and the bytes that a literal gives it.
import { CodecError } from '../../errors.js';
import { isFixedPoint, type Field, type Literal, type Storage } from '../layout/field.js';
import { asciiScalar, fromAscii } from './ascii.js';
import { binaryScalar } from './binary.js';
import { bitScalar } from './bits.js';
import { packedScalar, zonedScalar } from './decimal.js';
import { editedScalar } from './edited.js';
import { floatScalar, ieeeScalar } from './float.js';
import { pictureScalar } from './picture.js';
import { BLANK, type DataContext, type Scalar } from './scalar.js';
import { charactersOf, textScalar } from './text.js';
import { varyingScalar } from './varying.js';

const GROUP: Storage = { type: 'text', justified: false };

function hostScalar({ storage = GROUP, length }: Field, context: DataContext): Scalar {
  switch (storage.type) {
    case 'zoned':
      return zonedScalar(storage, length, context);
    case 'packed':
      return packedScalar(storage, length, context);
    case 'binary':
      return binaryScalar(storage, length, context);
    case 'edited':
      return editedScalar(storage, length, context);
    case 'float':
      return storage.ieee ? ieeeScalar(length) : floatScalar(length);
    case 'picture':
      return pictureScalar(storage, context);
    case 'varying':
      return varyingScalar(storage, length, context);
    case 'bits':
      return bitScalar(storage, length);
    default:
      return textScalar(storage, length, context);
  }
}

/** A group taken whole is text. */
export function scalarOf(field: Field, context: DataContext): Scalar {
  const scalar = hostScalar(field, context);
  return context.ascii ? asciiScalar(scalar, field.storage ?? GROUP, field.length, context.ascii) : scalar;
}

export function isNumeric({ storage }: Field): boolean {
  return isFixedPoint(storage) || storage?.type === 'float';
}

/** Throws if the field cannot hold the value. */
export function valueBytes(field: Field, value: unknown, context: DataContext): Buffer {
  const bytes = Buffer.alloc(field.length, BLANK);
  const refusal = scalarOf(field, context).write(bytes, 0, value);
  if (refusal !== undefined) throw new CodecError(refusal, { field: field.name ?? 'FILLER' });
  return bytes;
}

/** What a VALUE clause puts in the field. Throws if it does not fit. */
export function literalBytes(field: Field, { kind, text, all }: Literal, context: DataContext): Buffer {
  if (kind === 'symbol') throw new CodecError('is known only to the compiler', { field: field.name });
  if (kind === 'number' && isNumeric(field))
    return valueBytes(field, text, { ...context, binaryRange: 'storage' });
  const { storage = GROUP, length } = field;
  if (storage.type === 'bits') return valueBytes(field, text, context);
  if (storage.type === 'varying') {
    const characters = charactersOf(storage.characters, context.page);
    return valueBytes(field, kind === 'hex' ? characters.decode(Buffer.from(text, 'hex')) : text, context);
  }
  const wide = storage.type === 'edited' && storage.national ? 'national' : 'text';
  const characters = charactersOf('justified' in storage ? storage.type : wide, context.page);
  const isBlank = kind === 'text' && /^ *$/.test(text);
  const bytes = Buffer.alloc(length, characters.pad);
  if (isBlank || text === '') return bytes;
  const raw = kind === 'hex' ? Buffer.from(text, 'hex') : characters.encode(all ? text : text.trimEnd());
  const given = context.ascii && kind === 'hex' ? fromAscii(raw) : raw;
  if (all) return bytes.fill(given);
  if (given.length > length) throw new CodecError('is too long', { field: field.name ?? 'FILLER' });
  bytes.set(given);
  return bytes;
}

/** What an elementary field holds when neither the caller nor a VALUE says. */
export function emptyBytes(field: Field, context: DataContext): Buffer {
  const { storage } = field;
  const empty = storage?.type === 'bits' && storage.prefix === 0 ? '0'.repeat(storage.bits) : '';
  return valueBytes(field, isNumeric(field) ? 0 : empty, context);
}
