import type { CodePage } from '../../ebcdic/index.js';
import { CodecError } from '../../errors.js';
import type { Storage, TextStorage } from '../layout/field.js';
import { BLANK, type DataContext, type Fault, type Scalar } from './scalar.js';
import { SHORT_TEXT, shortText } from './short-text.js';

export const NOT_TEXT = 'must be a string';

export function attempt<T>(convert: () => T): T | Fault {
  try {
    return convert();
  } catch (error) {
    if (error instanceof CodecError) return { fault: error.reason };
    throw error;
  }
}

/** How one kind of field holds characters. */
interface Characters {
  pad: Buffer;
  decode(bytes: Buffer): string;
  encode(text: string): Buffer;
}

function wellFormed(text: string): string {
  if (/\p{Surrogate}/u.test(text)) throw new CodecError('holds half of a surrogate pair');
  return text;
}

/** Joins a letter and its combining accents, as macOS keeps them apart, unless the code page has the parts. */
function composed(text: string, { encodeTable }: CodePage): string {
  const lacks = (part: string): boolean => (encodeTable[part.charCodeAt(0)] ?? -1) < 0;
  return text.replace(/.[\p{M}\u1160-\u11ff]+/gu, (letter) =>
    [...letter].some(lacks) ? letter.normalize('NFC') : letter,
  );
}

/** Two bytes of low-values are one U+0000, as in national text. No code page has that character. */
function decodeGraphic(bytes: Buffer, page: CodePage): string {
  let text = '';
  let start = 0;
  for (let at = 0; at <= bytes.length; at += 2) {
    if (at < bytes.length && (bytes[at] !== 0 || bytes[at + 1] !== 0)) continue;
    if (at > start) text += page.decodeGraphic(bytes, start, at);
    if (at < bytes.length) text += '\0';
    start = at + 2;
  }
  return text;
}

function encodeGraphic(text: string, page: CodePage): Buffer {
  const parts = composed(text, page).match(/\0|[^\0]+/g) ?? [];
  return Buffer.concat(parts.map((part) => (part === '\0' ? Buffer.alloc(2) : page.encodeGraphic(part))));
}

export function charactersOf(type: TextStorage['type'], page: CodePage): Characters {
  switch (type) {
    case 'text':
      return {
        pad: Buffer.of(BLANK),
        decode: (bytes) => page.decode(bytes),
        encode: (text) => page.encode(composed(text, page)),
      };
    case 'national':
      return {
        pad: Buffer.of(0, 0x20),
        decode: (bytes) => wellFormed(Buffer.from(bytes).swap16().toString('utf16le')),
        encode: (text) => Buffer.from(wellFormed(text), 'utf16le').swap16(),
      };
    case 'utf8':
      return {
        pad: Buffer.of(0x20),
        decode(bytes) {
          const text = bytes.toString();
          if (!bytes.equals(Buffer.from(text))) throw new CodecError('is not valid UTF-8');
          return text;
        },
        encode: (text) => Buffer.from(wellFormed(text)),
      };
    case 'dbcs':
      return {
        pad: Buffer.of(BLANK, BLANK),
        decode: (bytes) => decodeGraphic(bytes, page),
        encode: (text) => encodeGraphic(text, page),
      };
  }
}

export const BYTES_A_CHARACTER = { text: 1, utf8: 1, dbcs: 2, national: 2 };

/** The bytes that a value takes as text of this kind, or 0 if it cannot be that. */
export function encodedLength(storage: Storage | undefined, value: unknown, page: CodePage): number {
  if (typeof value !== 'string' || !storage || !('justified' in storage)) return 0;
  const encoded = attempt(() => charactersOf(storage.type, page).encode(value));
  return 'fault' in encoded ? 0 : encoded.length;
}

function anyText({ type, justified }: TextStorage, length: number, context: DataContext): Scalar {
  const characters = charactersOf(type, context.page);
  const { pad } = characters;
  const pads = context.lowValues === 'trim' ? [pad, Buffer.alloc(pad.length)] : [pad];
  const isPad = (bytes: Buffer, at: number): boolean =>
    pads.some((each) => bytes[at] === each[0] && bytes[at + pad.length - 1] === each[pad.length - 1]);
  return {
    read(bytes, at) {
      let end = at + length;
      while (end > at && isPad(bytes, end - pad.length)) end -= pad.length;
      // Justified text would move to the right if it went back without its trailing blanks.
      if (justified && end > at) end = at + length;
      return attempt(() => characters.decode(bytes.subarray(at, end)));
    },
    write(bytes, at, value) {
      if (typeof value !== 'string') return NOT_TEXT;
      const encoded = attempt(() => characters.encode(value));
      if ('fault' in encoded) return encoded.fault;
      if (encoded.length > length)
        return `is too long: it takes ${encoded.length} bytes, and the field has ${length}`;
      bytes.fill(pad, at, at + length);
      bytes.set(encoded, justified ? at + length - encoded.length : at);
      return undefined;
    },
  };
}

export function textScalar(storage: TextStorage, length: number, context: DataContext): Scalar {
  const general = anyText(storage, length, context);
  if (storage.type !== 'text' || storage.justified) return general;
  // Most fields are short and single-byte, and need no buffer of their own.
  const { decodeTable, encodeTable } = context.page;
  const otherPad = context.lowValues === 'trim' ? 0 : BLANK;
  return {
    read(bytes, at) {
      let end = at + length;
      while (end > at && (bytes[end - 1] === BLANK || bytes[end - 1] === otherPad)) end--;
      const size = end - at;
      if (size === 0) return '';
      return (
        (size <= SHORT_TEXT ? shortText(bytes, at, size, decodeTable) : undefined) ?? general.read(bytes, at)
      );
    },
    write(bytes, at, value) {
      if (typeof value !== 'string' || value.length > length) return general.write(bytes, at, value);
      let all = 0;
      for (let i = 0; i < value.length; i++)
        all |= bytes[at + i] = encodeTable[value.charCodeAt(i)] as number;
      return all >> 8 === 0 ? undefined : general.write(bytes, at, value);
    },
  };
}
