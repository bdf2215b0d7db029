// Finds whole messages in a stream that TCP may cut or join anywhere.
import { CodecError } from '../errors.js';
import { CSM, isStructure, RSM } from './reply.js';
import { AT, dialectOf, LLLL, MIN_REQUEST } from './request.js';
import { MAX_SEGMENT, SEGMENT_PREFIX } from './segments.js';
import { NAME_LENGTH, type Dialect } from './text.js';

/** IMS Connect's default MAXSIZE. */
export const MAX_MESSAGE = 10_000_000;

const NOTHING: Buffer = Buffer.alloc(0);

abstract class Framer {
  /** What has come and is not yet framed: the start of `#room`. */
  protected held = NOTHING;
  #room = NOTHING;

  /** The bytes that `next` has not yet given. */
  get heldLength(): number {
    return this.held.length;
  }

  push(bytes: Buffer): void {
    const before = this.held.length;
    if (before === 0) {
      this.held = this.#room = bytes;
      return;
    }
    const length = before + bytes.length;
    // The buffer grows with the bytes received, never by a length field, and doubles to keep the cost linear.
    if (length > this.#room.length) {
      this.#room = Buffer.allocUnsafe(length * 2);
      this.#room.set(this.held);
    }
    this.#room.set(bytes, before);
    this.held = this.#room.subarray(0, length);
  }

  /** The next whole message. After it has thrown, the stream is beyond repair. */
  next(): Buffer | undefined {
    const { held } = this;
    const length = held.length < LLLL ? undefined : this.measure();
    if (length === undefined || length > held.length) return undefined;
    if (length === held.length) {
      this.held = this.#room = NOTHING;
      return held;
    }
    this.held = held.subarray(length);
    this.#room = this.#room.subarray(length);
    return held.subarray(0, length);
  }

  /** The length of the message at the start of `held`, once it can be told. */
  protected abstract measure(): number | undefined;

  protected totalLength(least: number, most: number): number {
    const length = this.held.readUInt32BE(0);
    if (length >= least && length <= most) return length;
    throw new CodecError(`${length} is not between ${least} and ${most}`, { field: 'LLLL', offset: 0 });
  }
}

export class RequestFramer extends Framer {
  readonly #most: number;

  constructor(most: number = MAX_MESSAGE) {
    super();
    this.#most = most;
  }

  /** How to answer the request that `next` has just refused. */
  get dialect(): Dialect | undefined {
    return dialectOf(this.held);
  }

  protected measure(): number | undefined {
    // A length that is too small is refused only once the exit is known, since the answer depends on it.
    const exitEnd = AT.exit + NAME_LENGTH;
    const length = this.held.readUInt32BE(0);
    if (this.held.length < exitEnd && length >= exitEnd && length <= this.#most) return undefined;
    return this.totalLength(MIN_REQUEST, this.#most);
  }
}

export class ReplyFramer extends Framer {
  readonly #dialect: Dialect;
  /** How far the segments of a reply without a total length have been walked. */
  #walked = 0;

  constructor(dialect: Dialect) {
    super();
    this.#dialect = dialect;
  }

  protected measure(): number | undefined {
    return this.#dialect.exit === 'SAMPL1' ? this.totalLength(LLLL + CSM.length, MAX_MESSAGE) : this.#walk();
  }

  #walk(): number | undefined {
    const { held } = this;
    const { encoding } = this.#dialect;
    while (this.#walked + SEGMENT_PREFIX <= held.length) {
      const at = this.#walked;
      const length = held.readUInt16BE(at);
      if (length < SEGMENT_PREFIX || length > MAX_SEGMENT) {
        throw new CodecError(`${length} is out of range`, { field: 'LL', offset: at });
      }
      if (at + length > MAX_MESSAGE) throw new CodecError(`the reply is longer than ${MAX_MESSAGE} bytes`);
      if (at + length > held.length) return undefined;
      const last = isStructure(held, at, CSM, encoding) || (at === 0 && isStructure(held, at, RSM, encoding));
      this.#walked = last ? 0 : at + length;
      if (last) return at + length;
    }
    return undefined;
  }
}
