import type { Dice } from '../support/dice.js';

const EDGES = [
  '00',
  '01',
  '02',
  '7f',
  '80',
  'ff',
  '0000',
  '0004',
  '7fff',
  '8000',
  'ffff',
  '00000000',
  '7fffffff',
  'ffffffff',
  'ffffff7f',
  '00ffffff',
].map((hex) => Buffer.from(hex, 'hex'));

/** One of the samples, after a few changes of the kinds that break parsers. `words` are for a text format. */
export function mutate({ below, between, pick, oneIn }: Dice, samples: Buffer[], words: string[] = []) {
  let bytes = pick(samples);
  const piece = (from: Buffer) => {
    const start = below(from.length + 1);
    return from.subarray(start, start + between(1, oneIn(4) ? 200 : 8));
  };
  for (let changes = between(1, oneIn(2) ? 2 : 6); changes > 0; changes--) {
    const at = below(bytes.length + 1);
    const splice = (removed: number, added: Buffer = Buffer.alloc(0)) =>
      Buffer.concat([bytes.subarray(0, at), added, bytes.subarray(at + removed)]);
    const overwrite = (added: Buffer) => splice(added.length, added);
    const word = () => Buffer.from(pick(words));
    const repeated = (part: Buffer) => Buffer.concat(Array(between(2, oneIn(10) ? 1000 : 5)).fill(part));
    const anyFormat = [
      () => overwrite(Buffer.of((bytes[at] ?? 0) ^ (1 << below(8)))),
      () => overwrite(Buffer.of((bytes[at] ?? 0) + between(-3, 3))),
      () => overwrite(Buffer.of(below(256))),
      () => overwrite(pick(EDGES)),
      () => splice(oneIn(3) ? bytes.length : between(1, 8)),
      () => splice(below(2) * between(1, 8), piece(pick(samples))),
      () => splice(0, repeated(piece(bytes))),
    ];
    const textFormat = [
      () => splice(0, word()),
      () => splice(Math.max(0, bytes.subarray(at).indexOf(' ')), word()),
      () => splice(0, repeated(word())),
    ];
    bytes = pick(words.length > 0 && !oneIn(3) ? textFormat : anyFormat)();
  }
  return bytes;
}

/** The bytes as TCP might hand them over. */
export function chunksOf({ between }: Dice, bytes: Buffer) {
  const chunks: Buffer[] = [];
  for (let at = 0; at < bytes.length;) chunks.push(bytes.subarray(at, (at += between(1, bytes.length))));
  return chunks;
}
