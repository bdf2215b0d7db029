import { beginsWithPreface, FrameReader, parseFrame } from '../../../codecs/mro/index.js';
import {
  noting,
  type ConnectionDecoder,
  type DecodeOptions,
  type Description,
  type End,
} from '../../trace/description.js';
import { frameDetails } from './words.js';

/** The most that a gateway can be configured to accept. */
const LONGEST_FRAME = 2 ** 27;
const THEN = { more: [], turn: ['INVITE'], end: ['LAST'] } as const;

export class MroDecoder implements ConnectionDecoder {
  readonly #readers: Partial<Record<End, FrameReader>> = {};

  constructor(private readonly options: DecodeOptions) {}

  push(from: End, bytes: Buffer): Description[] {
    const reader = (this.#readers[from] ??= new FrameReader(LONGEST_FRAME, {
      preface: beginsWithPreface(bytes),
    }));
    const descriptions: Description[] = [];
    const unreadable = noting({ layer: 'mro', title: 'unreadable', details: [] }, () => {
      reader.push(bytes);
      for (let frame; (frame = reader.next());) descriptions.push(this.#describe(from, frame));
    });
    if (!unreadable.problem) return descriptions;
    this.restart(from);
    return [...descriptions, unreadable];
  }

  restart(from: End): boolean {
    const holding = (this.#readers[from]?.held ?? 0) > 0;
    this.#readers[from] = undefined;
    return holding;
  }

  #describe(from: End, bytes: Buffer): Description {
    const description: Description = { layer: 'mro', title: 'unreadable', details: [], bytes };
    return noting(description, () => {
      const frame = parseFrame(bytes);
      description.title = frame.type === 'data' ? frame.type : frame.type.toUpperCase();
      description.details = frameDetails(frame, this.options);
      if (frame.type === 'ping') description.routine = true;
      if (!('session' in frame)) return;
      description.session = `${frame.frontEnd === (from === 'client') ? 'client' : 'server'} ${frame.session}`;
      const ask = frame.type === 'data' && frame.ask ? [frame.ask.toUpperCase()] : [];
      if ('indicator' in frame) description.indicators = [...THEN[frame.indicator], ...ask];
    });
  }
}
