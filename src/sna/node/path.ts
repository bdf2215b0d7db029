import { buildSegments, Reassembler, type Piu } from '../../../codecs/sna/index.js';

/** The SSCP's address in every transmission header. */
export const SSCP = 0;
export const LAST_LOCADDR = 255;
export const DEFAULT_MAXDATA = 521;
/** One timer for each circuit calls `tick` on all its sessions, which have no clock. */
export const TICK_MS = 1000;

/** Joins the segments of a circuit's frames into PIUs. */
export function piuReader(handle: (piu: Piu) => void): (frame: Buffer) => void {
  const reassembler = new Reassembler();
  return (frame) => {
    const piu = reassembler.push(frame);
    if (piu) handle(piu);
  };
}

export function piuWriter(maxdata: number, send: (frame: Buffer) => void): (piu: Piu) => void {
  return (piu) => {
    for (const frame of buildSegments(piu, maxdata)) send(frame);
  };
}

export const isSscpSession = ({ daf, oaf }: Piu): boolean => daf === SSCP || oaf === SSCP;
