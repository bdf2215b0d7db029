// Keeps passwords out of captures. The bytes that travel are never changed.
import { buildMessage, MESSAGE, MessageReader, SHORT_HEADER } from '../../codecs/dlsw/index.js';
import { CodecError } from '../../codecs/errors.js';
import { maskFmh5 } from '../../codecs/gds/index.js';
import { PasswordMask } from '../../codecs/imsconnect/index.js';
import { ProofMask } from '../../codecs/mro/index.js';
import { EMPTY, parsePiu, parseTh, PIU_HEADER_LENGTH, RH, TH_LENGTH } from '../../codecs/sna/index.js';
import type { StreamOptions } from '../core/env.js';

type Sink = (bytes: Buffer) => void;

/** Takes one direction of a stream, cut anywhere, and hands on what may be recorded. */
export function passwordFilter(wire: StreamOptions['wire'], fromClient: boolean, sink: Sink): Sink {
  if (wire === 'dlsw') return dlswFilter(sink);
  if (wire === 'mro') return mroFilter(sink);
  const mask = new PasswordMask();
  return fromClient ? (bytes) => sink(mask.apply(bytes)) : sink;
}

function mroFilter(sink: Sink): Sink {
  const mask = new ProofMask();
  return (bytes) => sink(mask.apply(bytes));
}

/** Hands on one message at a time, which also gives each its own packet. */
function dlswFilter(sink: Sink): Sink {
  const reader = new MessageReader();
  const attaches = new AttachMask();
  let unreadable = false;
  return (chunk) => {
    if (unreadable) return;
    let at = -reader.held;
    try {
      reader.push(chunk, (message) => {
        const bytes = buildMessage(message);
        const frame = bytes.subarray(bytes.length - message.data.length);
        if (message.type === MESSAGE.infoframe) attaches.apply(message.correlator, frame);
        at += bytes.length;
        sink(bytes);
      });
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      // From here on a password could be anywhere. The header that lied is enough to show the fault.
      unreadable = true;
      sink(chunk.subarray(Math.max(0, at), Math.max(0, at + SHORT_HEADER)));
    }
  };
}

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
