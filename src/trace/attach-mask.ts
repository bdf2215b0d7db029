import { maskFmh5 } from '../../codecs/gds/index.js';
import { EMPTY, parsePiu, parseTh, PIU_HEADER_LENGTH, RH, TH_LENGTH } from '../../codecs/sna/index.js';

/** An attach may be spread over several segments or RUs, so each session's unfinished header is kept. */
export class AttachMask {
  readonly #unfinished = new Map<string, Buffer>();

  /** Masks in place. */
  apply(circuit: number, frame: Buffer): void {
    if (frame.length < TH_LENGTH || frame.readUInt8(0) >> 4 !== 2) return;
    const { position, expedited, odai, daf, oaf } = parseTh(frame);
    const hasRh = position === 'whole' || position === 'first';
    if (expedited || (hasRh && frame.length < PIU_HEADER_LENGTH)) return;
    const rh = hasRh ? parsePiu(frame).rh : 0;
    if (rh & (RH.response | RH.category)) return;

    const session = `${circuit} ${odai} ${daf} ${oaf}`;
    const before = rh & RH.fi ? EMPTY : this.#unfinished.get(session);
    if (!before) return;
    const ru = frame.subarray(hasRh ? PIU_HEADER_LENGTH : TH_LENGTH);
    const header = Buffer.concat([before, ru.subarray(0, 0xff)]);
    maskFmh5(header);
    header.copy(ru, 0, before.length);
    if (header.length < (header[0] ?? 1)) this.#unfinished.set(session, header);
    else this.#unfinished.delete(session);
  }
}
