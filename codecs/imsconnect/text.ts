// The character fields of IMS Connect's own structures, which are in the encoding of the client.
import { codePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';

export type Encoding = 'ascii' | 'ebcdic';
/** The sample exits HWSSMPL0 and HWSSMPL1. Only the second puts a total length before its replies. */
export type Exit = 'SAMPLE' | 'SAMPL1';

/** What a request says about how it and its replies are written. */
export interface Dialect {
  exit: Exit;
  encoding: Encoding;
}

export const NAME_LENGTH = 8;

const LATIN1 = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
// Code page 37 holds exactly the characters of ISO 8859-1, so each table is the inverse of the other.
const TO_EBCDIC = codePage(37).encode(LATIN1.toString('latin1'));
const FROM_EBCDIC = Buffer.from(codePage(37).decode(LATIN1), 'latin1');
const ENCODE = { ascii: LATIN1, ebcdic: TO_EBCDIC };
const DECODE = { ascii: LATIN1, ebcdic: FROM_EBCDIC };

export function encodeCharacter(character: string, encoding: Encoding): number {
  return ENCODE[encoding][character.charCodeAt(0)] ?? 0;
}

export function decodeCharacter(byte: number, encoding: Encoding): string {
  return String.fromCharCode(DECODE[encoding][byte] ?? 0);
}

/** The error never quotes the name, since it may be a password. */
export function writeName(bytes: Buffer, at: number, name: string, encoding: Encoding, field: string): void {
  if (name.length > NAME_LENGTH) throw new CodecError(`is longer than ${NAME_LENGTH} characters`, { field });
  const table = ENCODE[encoding];
  for (let i = 0; i < NAME_LENGTH; i++) {
    const byte = table[i < name.length ? name.charCodeAt(i) : 0x20];
    if (byte === undefined) throw new CodecError('has a character that IMS Connect cannot take', { field });
    bytes[at + i] = byte;
  }
}

/** Clients pad with blanks or with zeros. */
export function readName(bytes: Buffer, at: number, encoding: Encoding): string {
  const blank = encodeCharacter(' ', encoding);
  let end = at + NAME_LENGTH;
  while (end > at && (bytes[end - 1] === blank || !bytes[end - 1])) end--;
  let name = '';
  for (let i = at; i < end; i++) name += decodeCharacter(bytes[i] ?? 0, encoding);
  return name;
}

/** What IMS Connect does to the data of an ASCII client, with code page 37 as the site's table. */
export function translate(bytes: Buffer, to: Encoding): Buffer {
  const table = to === 'ebcdic' ? TO_EBCDIC : FROM_EBCDIC;
  const translated = Buffer.allocUnsafe(bytes.length);
  for (let i = 0; i < bytes.length; i++) translated[i] = table[bytes[i] ?? 0] ?? 0;
  return translated;
}

export function encodeText(text: string, encoding: Encoding): Buffer {
  const bytes = Buffer.from(text, 'latin1');
  return encoding === 'ascii' ? bytes : translate(bytes, 'ebcdic');
}
