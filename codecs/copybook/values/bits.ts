// PL/I's bit strings. In JSON they are strings of 0 and 1.
import type { BitStorage } from '../layout/field.js';
import type { Fault, Scalar } from './scalar.js';

const ONE = 0x31;

export function bitScalar({ bits, skip, ownsByte, prefix }: BitStorage, length: number): Scalar {
  const tooLong: Fault = { fault: `has a length over its ${bits} bits` };
  const wrong = `must be a string of ${prefix > 0 ? 'up to ' : ''}${bits} of the characters 0 and 1`;
  // Fields are written in order, so the bits before this one are kept and those after it are cleared.
  const kept = ownsByte ? 0 : (0xff00 >> skip) & 0xff;
  const first = 8 * prefix + skip;
  return {
    read(bytes, at) {
      const count = prefix > 0 ? bytes.readUIntBE(at, prefix) : bits;
      if (count > bits) return tooLong;
      let text = '';
      for (let bit = first; bit < first + count; bit++) {
        text += (bytes[at + (bit >> 3)] as number) & (0x80 >> (bit & 7)) ? '1' : '0';
      }
      return text;
    },
    write(bytes, at, value) {
      if (typeof value !== 'string' || /[^01]/.test(value)) return wrong;
      if (prefix > 0 ? value.length > bits : value.length !== bits) return wrong;
      for (let i = 0; i < length; i++) bytes[at + i] = i === 0 ? (bytes[at] as number) & kept : 0;
      if (prefix > 0) bytes.writeUIntBE(value.length, at, prefix);
      for (let i = 0, bit = first; i < value.length; i++, bit++) {
        if (value.charCodeAt(i) === ONE) (bytes[at + (bit >> 3)] as number) |= 0x80 >> (bit & 7);
      }
      return undefined;
    },
  };
}
