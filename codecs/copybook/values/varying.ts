// PL/I's VARYING and VARYINGZ strings. Their trailing blanks are data.
import type { VaryingStorage } from '../layout/field.js';
import type { DataContext, Fault, Scalar } from './scalar.js';
import { SHORT_TEXT, shortText } from './short-text.js';
import { attempt, BYTES_A_CHARACTER, charactersOf, NOT_TEXT } from './text.js';

/** The bytes that the text itself may take. */
export function varyingRoom({ characters, prefix }: VaryingStorage, length: number): number {
  return length - (prefix || BYTES_A_CHARACTER[characters]);
}

export function varyingScalar(storage: VaryingStorage, length: number, { page }: DataContext): Scalar {
  const { prefix } = storage;
  const characters = charactersOf(storage.characters, page);
  const width = BYTES_A_CHARACTER[storage.characters];
  const room = varyingRoom(storage, length);
  const overrun: Fault = {
    fault: prefix > 0 ? `has a length over its ${room / width} characters` : "has no X'00' to end it",
  };
  const terminatedSize = (bytes: Buffer, at: number): number => {
    let size = 0;
    while (size <= room && (bytes[at + size] !== 0 || bytes[at + size + width - 1] !== 0)) size += width;
    return size;
  };
  return {
    read(bytes, at) {
      const size = prefix > 0 ? bytes.readUIntBE(at, prefix) * width : terminatedSize(bytes, at);
      if (size > room) return overrun;
      const start = at + prefix;
      const isShort = storage.characters === 'text' && size <= SHORT_TEXT;
      return (
        (isShort ? shortText(bytes, start, size, page.decodeTable) : undefined) ??
        attempt(() => characters.decode(bytes.subarray(start, start + size)))
      );
    },
    write(bytes, at, value) {
      if (typeof value !== 'string') return NOT_TEXT;
      if (prefix === 0 && value.includes('\0')) return 'holds U+0000, which would end it';
      const encoded = attempt(() => characters.encode(value));
      if ('fault' in encoded) return encoded.fault;
      if (encoded.length > room)
        return `is too long: it takes ${encoded.length} bytes, and the field has ${room}`;
      bytes.set(encoded, at + prefix);
      if (prefix > 0) bytes.writeUIntBE(encoded.length / width, at, prefix);
      else bytes.writeUIntBE(0, at + encoded.length, width);
      return undefined;
    },
  };
}
