import { parseCopybook, RecordCodec } from '../../../codecs/copybook/index.js';
import { descendants } from '../../../codecs/copybook/layout/field.js';
import { codePage } from '../../../codecs/ebcdic/index.js';

export const ebcdic = (text: string) => codePage(37).encode(text).toString('hex').toUpperCase();

/** The entries go under a level 01, and bytes are written in hex. */
export function codecFor(entries: string, options: any = {}) {
  const codec = new RecordCodec(parseCopybook(`01 REC.\n${entries}`).record(), options);
  return {
    decode: (hex: string): any => codec.decode(Buffer.from(hex.replaceAll(' ', ''), 'hex')),
    encode: (value: unknown) => codec.encode(value).toString('hex').toUpperCase(),
  };
}

/** Each field as NAME@offset+length. */
export function placesIn(source: string | Buffer, options: any = {}) {
  const { root } = parseCopybook(source, { file: 'book.cpy', ...options }).record(options.record);
  return descendants(root)
    .map(({ name = 'FILLER', offset, length }) => `${name}@${offset}+${length}`)
    .join(' ');
}
