import { GatewayError } from '../src/core/errors.js';
import type { Transaction } from './batch-script.js';
import { digest, KEY } from './keys.js';
import type { Store } from './store.js';

/** JSON does not order an object's keys, so two spellings of one request must agree. */
function canonical(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(canonical);
  if (Buffer.isBuffer(value)) return value.toString('base64');
  if (typeof value !== 'object' || value === null) return value;
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return Object.fromEntries(
    members.sort(([a], [b]) => (a < b ? -1 : 1)).map(([name, member]) => [name, canonical(member)]),
  );
}

interface KeyedRequest {
  owner: string;
  route: string;
  key: string;
  request: unknown;
}

/** What is remembered of one caller's key on one route. Every change names the memo that it replaces. */
export class IdempotencyRecord<Memo> {
  readonly #key: string;
  readonly #fingerprint: string;

  constructor(
    private readonly store: Store,
    private readonly retention: number,
    { owner, route, key, request }: KeyedRequest,
  ) {
    this.#key = KEY.idempotency(digest(owner, route, key));
    this.#fingerprint = digest(canonical(request));
  }

  /** Throws a `conflict` if the key came with another request. */
  async read(): Promise<Memo | undefined> {
    const text = await this.store.call((redis) => redis.get(this.#key));
    if (text === null) return undefined;
    const { fingerprint, memo } = JSON.parse(text) as { fingerprint: string; memo: Memo };
    if (fingerprint !== this.#fingerprint) {
      throw new GatewayError('conflict', 'this idempotency key was used for a different request');
    }
    await this.store.replicated();
    return memo;
  }

  /** To be written by itself, or as part of the transaction that does the work. */
  change(from: Memo | undefined, to: Memo | undefined): Required<Pick<Transaction, 'guards' | 'commands'>> {
    const text = (memo: Memo): string => JSON.stringify({ fingerprint: this.#fingerprint, memo });
    return {
      guards: [[from === undefined ? false : text(from), 'GET', this.#key]],
      commands: [to === undefined ? ['DEL', this.#key] : ['SET', this.#key, text(to), 'PX', this.retention]],
    };
  }
}
