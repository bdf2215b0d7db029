import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { GatewayError } from '../core/errors.js';
import { COUNTED_FROM, countValues } from '../config/counts.js';
import type { Budget } from './budget.js';

const BYTE_ORDER_MARK = 0xfeff;
/** About what a value takes once it is parsed and has become a record. */
const BYTES_PER_VALUE = 128;

function toText(bytes: Buffer): string | GatewayError {
  if (!isUtf8(bytes)) return new GatewayError('bad-input', 'the body is not UTF-8');
  const text = bytes.toString();
  return text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text;
}

/** Leaner than `express.json`, which alone costs a service call a quarter of its rate. */
export class BodyReader {
  #size = 0;
  #refused = false;

  constructor(
    private readonly limit: number,
    private readonly budget: Budget,
  ) {}

  async read(request: IncomingMessage): Promise<string> {
    const text = await this.#receive(request);
    if (text.length <= COUNTED_FROM) return text;
    // Half of the budget at most, so that the largest body has room beside ordinary ones.
    const weight = Math.max(
      0,
      Math.min(countValues(text) * BYTES_PER_VALUE, this.budget.limit / 2 - this.#size),
    );
    this.#size += weight;
    const full = this.budget.take(weight);
    if (full) throw full;
    return text;
  }

  /** Call it once the request has been answered. */
  release(): void {
    this.#refused = true;
    this.budget.giveBack(this.#size);
  }

  #receive(request: IncomingMessage): Promise<string> {
    return new Promise((resolve, reject) => {
      const { 'content-length': length, 'content-encoding': compression = 'identity' } = request.headers;
      if (Number(length) > this.limit) return reject(this.#tooLarge());
      if (compression !== 'identity')
        return reject(new GatewayError('bad-input', 'the body must not be compressed'));
      // Its client left while it was being identified, so no event will come.
      if (request.destroyed) return reject(cutShort());

      let chunks: Buffer[] = [];
      request.on('data', (chunk: Buffer) => {
        const refusal = this.#refused ? undefined : this.#count(chunk.length);
        if (refusal) reject(refusal);
        if (this.#refused) chunks = [];
        else chunks.push(chunk);
      });
      request.on('end', () => {
        const text = toText(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
        chunks = [];
        if (typeof text === 'string') resolve(text);
        else reject(text);
      });
      request.on('error', () => reject(cutShort()));
    });
  }

  #count(bytes: number): GatewayError | undefined {
    this.#size += bytes;
    const full = this.budget.take(bytes);
    const refusal = this.#size > this.limit ? this.#tooLarge() : full;
    this.#refused = refusal !== undefined;
    return refusal;
  }

  #tooLarge(): GatewayError {
    return new GatewayError('too-large', `the body is over the limit of ${this.limit} bytes`);
  }
}

function cutShort(): GatewayError {
  return new GatewayError('bad-input', 'the body was cut short');
}
