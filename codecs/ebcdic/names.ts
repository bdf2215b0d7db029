// Names in SNA and IMS headers are in code page 37, whatever the page of the data.
import { CodecError } from '../errors.js';
import { codePage } from './index.js';

const NAME_CCSID = 37;
const BLANK = 0x40;

/** With a width, the name is padded with blanks. It is never cut. */
export function encodeName(name: string, width = name.length): Buffer {
  if (name.length > width)
    throw new CodecError(`a name of ${name.length} characters does not fit in ${width}`);
  return codePage(NAME_CCSID).encode(name.padEnd(width));
}

/** Without its trailing blanks and nulls. */
export function decodeName(bytes: Uint8Array, start = 0, end = bytes.length): string {
  let last = Math.min(end, bytes.length);
  while (last > start && (bytes[last - 1] === BLANK || bytes[last - 1] === 0)) last--;
  return codePage(NAME_CCSID).decode(bytes, start, last);
}
