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
  window: number;
  /** Its partner takes a user id and password in an attach. */
  maySendSecurity: boolean;
}

export interface Terms extends Record<Side, SideTerms> {
  lu62: boolean;
  ims: boolean;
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

function sideTerms(protocols: number, size: number, window: number, partnerSecurity: number): SideTerms {
  return {
    multiRuChains: (protocols & 0x80) !== 0,
    immediateRequests: (protocols & 0x40) === 0,
    definite: (protocols & 0x20) !== 0,
    exception: (protocols & 0x10) !== 0,
    mayEndBracket: (protocols & 0x01) !== 0,
    largestRu: size & 0x80 ? (size >> 4) * 2 ** (size & 0x0f) : Infinity,
    window: window & 0x3f,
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

function primaryName(bind: ObservedPiu): string {
  const lengthAt = IMAGE_BYTES + (bind.ru(IMAGE_BYTES - 1) & 0x0f);
  const name = bind.bytes.subarray(RU + lengthAt + 1, RU + lengthAt + 1 + bind.ru(lengthAt));
  return [...name]
    .map((byte) => NAME_CHARACTERS.get(byte) ?? '')
    .join('')
    .replace(/^.*\./, '');
}

export function termsOf(bind: ObservedPiu, response: ObservedPiu, imsNames: readonly string[]): Terms {
  const image = isNegotiable(bind) ? response : bind;
  const lu62 = image.ru(15) === 0x02;
  // Adaptive pacing changes its windows as it goes, and is not followed.
  const window = (at: number): number => (lu62 && image.ru(9) & 0x80 ? 0 : image.ru(at));
  const side = (primaryBit: number): Side => (image.ru(7) & primaryBit ? 'host' : 'peripheral');
  return {
    host: sideTerms(image.ru(4), image.ru(11), window(12), image.ru(23)),
    peripheral: sideTerms(image.ru(5), image.ru(10), window(8), bind.ru(23)),
    lu62,
    ims: !lu62 && imsNames.includes(primaryName(bind)),
    headers: (image.ru(6) & 0x40) !== 0,
    firstSpeaker: side(0x10),
    opener: image.ru(6) & 0x20 ? undefined : side(0x01),
    syncLevel: Math.min((image.ru(24) & 0x60) << 1, 0x80),
  };
}
