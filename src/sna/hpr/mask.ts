// Keeps the passwords of attach headers out of a capture.
import { CodecError } from '../../../codecs/errors.js';
import { maskFmh5 } from '../../../codecs/gds/index.js';
import { isFunctionRouted, parseLlc, parsePacket, RTP, type Packet } from '../../../codecs/hpr/index.js';
import { EMPTY, RH } from '../../../codecs/sna/index.js';
import type { PortOptions } from '../../core/env.js';
import { FID5_TH_LENGTH, SAFE_LENGTH } from './constants.js';

const RH_LENGTH = 3;
const FIRST_SEGMENT = 0x08;
const EXPEDITED = 0x01;
const MOST_REMEMBERED = 4096;

function remember(map: Map<string, Buffer>, key: string, value: Buffer): void {
  map.set(key, value);
  if (map.size > MOST_REMEMBERED) map.delete(map.keys().next().value as string);
}

/** A header is shorter than the smallest packet, but small RUs can spread it over several messages. */
export function datagramMask(): PortOptions['mask'] {
  /** By session: the part of a header that has passed. */
  const unfinished = new Map<string, Buffer>();
  /** By packet: what had passed when its first copy did, so that a later copy is masked alike. */
  const earlier = new Map<string, Buffer>();

  function mask({ data, flags, sequence }: Packet, direction: string): void {
    const kind = data[0] ?? 0;
    const ruAt = FID5_TH_LENGTH + (kind & FIRST_SEGMENT ? RH_LENGTH : 0);
    if (!(flags & RTP.start) || kind >> 4 !== 5 || kind & EXPEDITED || data.length < ruAt) return;
    const rh = ruAt > FID5_TH_LENGTH ? data.readUIntBE(FID5_TH_LENGTH, RH_LENGTH) : 0;
    if (rh & (RH.response | RH.category)) return;
    const session = `${direction} ${data.toString('hex', 4, FID5_TH_LENGTH)}`;
    const copied = earlier.get(`${session} ${sequence}`);
    const before = copied ?? (rh & RH.fi ? EMPTY : unfinished.get(session));
    if (!before) return;
    const ru = data.subarray(ruAt);
    const header = Buffer.concat([before, ru.subarray(0, 0xff)]);
    maskFmh5(header);
    header.copy(ru, 0, before.length);
    if (copied) return;
    const goesOn = header.length < (header[0] ?? 1);
    if (goesOn || before.length > 0) remember(earlier, `${session} ${sequence}`, before);
    if (goesOn) remember(unfinished, session, header);
    else unfinished.delete(session);
  }

  return (bytes, direction) => {
    const copy = Buffer.from(bytes);
    try {
      const { kind, payload } = parseLlc(copy);
      if (kind === 'ui' && !isFunctionRouted(payload)) mask(parsePacket(payload), direction);
      return copy;
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      return copy.subarray(0, SAFE_LENGTH);
    }
  };
}
