import { CodecError } from '../errors.js';
import type { DecodingStage, Stage } from './stage.js';

/** Joins two stages, and gives every fault its offset in the input. */
export class Transcoder implements Stage {
  #decoded = 0;

  constructor(
    private readonly decoder: DecodingStage,
    private readonly encoder: Stage,
  ) {}

  convert(chunk: Buffer, last: boolean): Buffer {
    const text = this.decoder.convert(chunk, last);
    try {
      return this.encoder.convert(text, last);
    } catch (error) {
      if (!(error instanceof CodecError) || error.offset === undefined) throw error;
      throw new CodecError(error.reason, { offset: this.decoder.inputOffset(error.offset - this.#decoded) });
    } finally {
      this.#decoded += text.length;
    }
  }
}
