import { buildFrame, type SessionFrame } from '../../../codecs/mro/index.js';
import type { DecodeOptions } from '../../trace/description.js';
import type { Sender, Tap, Told } from '../../trace/tap.js';
import { frameDetails } from './words.js';

function tellFrame(frame: SessionFrame, options: DecodeOptions): Told {
  const told: Told = { title: frame.type, details: frameDetails(frame, options), bytes: buildFrame(frame) };
  if (frame.type === 'data') told.indicators = frame.ask ? [frame.indicator, frame.ask] : [frame.indicator];
  return told;
}

/** One MRO conversation, if it is to be recorded. */
export function mroTap(tap: Tap, session: string): ((from: Sender, frame: SessionFrame) => void) | undefined {
  const transcript = tap.begin(session);
  if (!transcript) return undefined;
  return (from, frame) => {
    const records = frame.type === 'data' ? frame.records : [];
    const bytes = records.reduce((sum, { length }) => sum + length, 0);
    transcript.add(from, bytes, () => [tellFrame(frame, tap)]);
  };
}
