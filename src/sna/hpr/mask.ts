// Keeps the passwords of attach headers out of a capture.
import { CodecError } from '../../../codecs/errors.js';
import { maskFmh5 } from '../../../codecs/gds/index.js';
import { isFunctionRouted, parseLlc, parsePacket, RTP } from '../../../codecs/hpr/index.js';
import { EMPTY, REQUEST, RH } from '../../../codecs/sna/index.js';
import type { PortOptions } from '../../core/env.js';
import { FID5_TH_LENGTH, SAFE_LENGTH } from './constants.js';

const RH_LENGTH = 3;
const FIRST_SEGMENT = 0x08;
const LONGEST_HEADER = 0xff;
const ASTERISK = 0x5c;
const MOST_REMEMBERED = 4096;

/** A size in a BIND is a mantissa and an exponent of two. */
const isSmall = (size = 0): boolean => size >= 0x80 && (size >> 4) << (size & 15) <= LONGEST_HEADER;

/**
 * A header fits into the first packet of its message. Small RUs can spread it over several messages, though, and those
 * may come twice or out of order. An RU that overtakes the one before it then has its beginning overwritten.
 */
export function datagramMask(): PortOptions['mask'] {
  let smallRus = false;
  /** By session and sequence number: the part of a header that had passed by the end of that RU, if it went on. */
  const passed = new Map<string, Buffer | null>();

  function mask(message: Buffer, direction: string): void {
    const format = message[0] ?? 0;
    const hasRh = (format & FIRST_SEGMENT) !== 0;
    const ru = message.subarray(FID5_TH_LENGTH + (hasRh ? RH_LENGTH : 0)).subarray(0, LONGEST_HEADER);
    if (format >> 4 !== 5 || ru.length === 0) return;
    const rh = hasRh ? message.readUIntBE(FID5_TH_LENGTH, RH_LENGTH) : 0;
    if (rh & RH.category && ru[0] === REQUEST.bind) smallRus ||= isSmall(ru[10]) || isSmall(ru[11]);
    if (rh & (RH.response | RH.category) || !(rh & RH.fi || smallRus)) return;

    const keyOf = (back: number): string =>
      `${direction} ${message.toString('hex', 4, FID5_TH_LENGTH)} ${(message.readUInt16BE(2) - back) & 0xffff}`;
    if (!hasRh) return void (passed.get(keyOf(0)) === null || ru.fill(ASTERISK));
    const before = rh & RH.fi ? EMPTY : rh & RH.bc ? null : passed.get(keyOf(1));
    if (before === undefined) return void ru.fill(ASTERISK);
    const header = before && Buffer.concat([before, ru]);
    if (header) {
      maskFmh5(header);
      header.copy(ru, 0, before.length);
    }
    const goesOn = header !== null && header.length < (header[0] ?? 0);
    smallRus ||= goesOn;
    if (smallRus) passed.set(keyOf(0), goesOn ? header : null);
    if (passed.size > MOST_REMEMBERED) passed.delete(passed.keys().next().value as string);
  }

  return (bytes, direction) => {
    const copy = Buffer.from(bytes);
    try {
      const { kind, payload } = parseLlc(copy);
      const packet = kind === 'ui' && !isFunctionRouted(payload) ? parsePacket(payload) : undefined;
      if (packet && packet.flags & RTP.start) mask(packet.data, direction);
      return copy;
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      return copy.subarray(0, SAFE_LENGTH);
    }
  };
}
