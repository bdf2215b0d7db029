// RACF PassTickets: eight characters that stand for a password, from a user, an application, a key and the time.
import { createCipheriv, createHmac } from 'node:crypto';
import { codePage } from '../ebcdic/index.js';

/** A PTKTDATA profile. An enhanced key has 32 to 256 bytes, and a legacy one 8. */
export type TicketProfile = { application: string; key: Buffer } & (
  { kind: 'enhanced'; type: 'mixed' | 'upper' } | { kind: 'legacy' }
);

const LENGTH = 8;
const ROUNDS = 6;
const ENHANCED_DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-_';
const LEGACY_DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789';
const HALF = 2 ** 24;
/** For each round of the legacy method: where each bit of its result comes from, counting from 1 at the left. */
const PERMUTATIONS = [
  [10, 2, 12, 4, 14, 6, 16, 8, 9, 1, 11, 3, 13, 5, 15, 7],
  [1, 10, 3, 12, 13, 16, 7, 15, 9, 2, 11, 4, 5, 14, 8, 6],
  [3, 10, 1, 12, 13, 16, 9, 15, 7, 2, 14, 4, 5, 11, 8, 6],
  [10, 4, 12, 2, 14, 8, 16, 6, 9, 1, 13, 3, 11, 5, 15, 7],
  [4, 10, 12, 1, 8, 16, 14, 5, 9, 2, 13, 3, 11, 7, 15, 6],
  [1, 16, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2],
];

const ebcdic = (text: string): Buffer => codePage(1047).encode(text);

function enhanced(names: Buffer, key: Buffer, upper: boolean, second: number): string {
  const hash = (bytes: Buffer): Buffer => createHmac('sha512', key).update(bytes).digest();
  const first = hash(names);
  let left = first.readUIntBE(0, 3) ^ Math.floor(second / HALF);
  let right = first.readUIntBE(3, 3) ^ (second % HALF);
  const input = Buffer.concat([Buffer.alloc(4), names]);
  for (let round = 1; round <= ROUNDS; round++) {
    input.writeUInt32BE(right * 256 + round);
    const mask = upper && round % 2 === 1 ? 0x01ffff : 0xffffff;
    [left, right] = [right, (left ^ hash(input).readUIntBE(0, 3)) & mask];
  }
  const base = upper ? 36 : 64;
  let ticket = '';
  for (let rest = left * HALF + right; ticket.length < LENGTH; rest = Math.floor(rest / base))
    ticket = ENHANCED_DIGITS.charAt(rest % base) + ticket;
  return ticket;
}

function legacy(user: string, names: Buffer, key: Buffer, second: number): string {
  // OpenSSL 3 offers no single DES. Triple DES with one key three times is the same.
  const des = createCipheriv('des-ede3', Buffer.concat([key, key, key]), null).setAutoPadding(false);
  const block = des.update(names.subarray(0, LENGTH));
  block.writeBigUInt64BE(block.readBigUInt64BE() ^ names.readBigUInt64BE(LENGTH));
  const start = des.update(block).readInt32BE() ^ second;
  let [left, right] = [start >>> 16, start & 0xffff];
  const pad = Buffer.alloc(12, 0x55);
  ebcdic(user).copy(pad);
  for (const [round, sources] of PERMUTATIONS.entries()) {
    block.writeUInt16BE(right);
    pad.copy(block, 2, (round % 2) * 6);
    const mixed = left ^ des.update(block).readUInt16BE();
    [left, right] = [right, sources.reduce((bits, from) => (bits << 1) | ((mixed >> (16 - from)) & 1), 0)];
  }
  const word = (left << 16) | right;
  return Array.from({ length: LENGTH }, (_, index) => {
    // Each character takes six bits, which wrap round the word's end.
    const turn = (30 + 4 * index) % 32;
    return LEGACY_DIGITS.charAt((((word << turn) | (word >>> (32 - turn))) >>> 26) % LEGACY_DIGITS.length);
  }).join('');
}

/** The names are in upper case, and `second` counts from 1970 in UTC. */
export function passTicket(profile: TicketProfile, user: string, second: number): string {
  const names = ebcdic(user.padEnd(LENGTH) + profile.application.padEnd(LENGTH));
  return profile.kind === 'legacy'
    ? legacy(user, names, profile.key, second)
    : enhanced(names, profile.key, profile.type === 'upper', second);
}
