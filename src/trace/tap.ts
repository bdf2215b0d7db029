// Follows live sessions for the console, and cuts their messages into conversations. A tap joins a session
// only at the start of one, so a header that holds a password is always seen whole, and masked.
import type { DecodeOptions, Description } from './description.js';

export type Sender = 'gateway' | 'partner';
export type Told = Omit<Description, 'layer'>;

/** Where one conversation is written down. */
export interface Transcript {
  /** Calls `tell` only if it is still recording, and has room for that many bytes. */
  add(from: Sender, bytes: number, tell: () => Told[]): void;
}

/** Opens the recordings of one system's conversations. */
export interface Tap extends DecodeOptions {
  /** Undefined if this conversation is not to be recorded. */
  begin(session: string): Transcript | undefined;
}

/** IMS's /SIGN, in EBCDIC and in ASCII, up to the end of its text. */
const SIGN_ON =
  /(?<=\x61[\xe2\xa2][\xc9\x89][\xc7\x87][\xd5\x95])[\x40-\xfe]+|(?<=\/[Ss][Ii][Gg][Nn])[ -~]+/g;

/** A copy without the operands of /SIGN, which hold a password. X'5C' is an asterisk in EBCDIC. */
export function withoutSignOn(bytes: Buffer, dataAt = 0): Buffer {
  const text = bytes
    .toString('latin1', dataAt)
    .replace(SIGN_ON, (operands) => '\x5c'.repeat(operands.length));
  return Buffer.concat([bytes.subarray(0, dataAt), Buffer.from(text, 'latin1')]);
}
