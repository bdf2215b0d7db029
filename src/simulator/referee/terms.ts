// What a BIND and its response have agreed.
import { RU, type Side, type ObservedPiu } from './unit.js';

/** What one side may send. */
export interface SideTerms {
  multiRuChains: boolean;
  immediateRequests: boolean;
  definite: boolean;
  exception: boolean;
  mayEndBracket: boolean;
  largestRu: number;
  /** 0 is unpaced. */
  window: number | 'adaptive';
  /** Its partner takes a user id and password in an attach. */
  maySendSecurity: boolean;
}

export interface Terms extends Record<Side, SideTerms> {
  lu62: boolean;
  /** The side that is IMS, if one is. */
  ims?: Side;
  headers: boolean;
  firstSpeaker: Side;
  /** Who sends first, if the session starts in a bracket. */
  opener?: Side;
  /** As in FMH-5: 00, 40 or 80. */
  syncLevel: number;
}

export const IMAGE_BYTES = 27;
/** The FM profile, the TS profile, and the LU type and level. */
export const PROFILE_BYTES = [2, 3, 14, 15];

export function isNegotiable(bind: ObservedPiu): boolean {
  return (bind.ru(1) & 0x0f) === 0;
}

function sideTerms(
  protocols: number,
  size: number,
  window: SideTerms['window'],
  partnerSecurity: number,
): SideTerms {
  return {
    multiRuChains: (protocols & 0x80) !== 0,
    immediateRequests: (protocols & 0x40) === 0,
    definite: (protocols & 0x20) !== 0,
    exception: (protocols & 0x10) !== 0,
    mayEndBracket: (protocols & 0x01) !== 0,
    largestRu: size & 0x80 ? (size >> 4) * 2 ** (size & 0x0f) : Infinity,
    window,
    maySendSecurity: (partnerSecurity & 0x10) !== 0,
  };
}

/** The runs of EBCDIC that a name is made of, by their first byte. */
const NAME_RUNS = {
  0xc1: 'ABCDEFGHI',
  0xd1: 'JKLMNOPQR',
  0xe2: 'STUVWXYZ',
  0xf0: '0123456789',
  0x4b: '.',
  0x5b: '$',
  0x7b: '#@',
};
const NAME_CHARACTERS = new Map(
  Object.entries(NAME_RUNS).flatMap(([first, run]) =>
    [...run].map((character, index) => [Number(first) + index, character]),
  ),
);

/** The primary's name is the first field after the image, and the secondary's is the fourth. */
function nameOf(side: Side, bind: ObservedPiu): string {
  let lengthAt = IMAGE_BYTES + (bind.ru(IMAGE_BYTES - 1) & 0x0f);
  for (let skipped = 0; side === 'peripheral' && skipped < 3; skipped++) lengthAt += 1 + bind.ru(lengthAt);
  const name = bind.bytes.subarray(RU + lengthAt + 1, RU + lengthAt + 1 + bind.ru(lengthAt));
  return [...name]
    .map((byte) => NAME_CHARACTERS.get(byte) ?? '')
    .join('')
    .replace(/^.*\./, '');
}

export function termsOf(
  bind: ObservedPiu,
  response: ObservedPiu,
  imsNames: readonly string[],
  independent: boolean,
): Terms {
  const image = isNegotiable(bind) ? response : bind;
  const lu62 = image.ru(15) === 0x02;
  const adaptive = (image.ru(9) & 0x80) !== 0;
  // A dependent LU's adaptive pacing ends at the host's boundary function, and is not followed.
  const window = (at: number): SideTerms['window'] =>
    adaptive && independent ? 'adaptive' : adaptive && lu62 ? 0 : image.ru(at) & 0x3f;
  const imsSides: Side[] = independent ? ['host', 'peripheral'] : ['host'];
  const side = (primaryBit: number): Side => (image.ru(7) & primaryBit ? 'host' : 'peripheral');
  return {
    host: sideTerms(image.ru(4), image.ru(11), window(12), image.ru(23)),
    peripheral: sideTerms(image.ru(5), image.ru(10), window(8), bind.ru(23)),
    lu62,
    ims: lu62 ? undefined : imsSides.find((each) => imsNames.includes(nameOf(each, bind))),
    headers: (image.ru(6) & 0x40) !== 0,
    firstSpeaker: side(0x10),
    opener: image.ru(6) & 0x20 ? undefined : side(0x01),
    syncLevel: Math.min((image.ru(24) & 0x60) << 1, 0x80),
  };
}
