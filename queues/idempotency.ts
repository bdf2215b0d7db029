import { GatewayError, toGatewayError } from '../src/core/errors.js';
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
  /** Another spelling, under which an earlier version may have stored it. */
  formerKey?: string;
  /** A new record takes that spelling, since an instance that knows no other may get the repeat. */
  writesFormer?: boolean;
  request: unknown;
  /** What the configuration has made of the request, if that can change. */
  work?: unknown;
}

/** Two digests of a request. A later request is a repeat if either one matches. */
interface Fingerprints {
  /** The digest of the work that the request became. For a service's start, that depends on the configuration. */
  fingerprint: string;
  /** The digest of the request as its caller sent it. An earlier version did not store this. */
  asked?: string;
}

/** The record of one caller's idempotency key on one route. Every change is a compare-and-set. */
export class IdempotencyRecord<Memo> {
  readonly #spellings: string[];
  #key: string;
  readonly #own: Required<Fingerprints>;
  #found?: Fingerprints;

  constructor(
    private readonly store: Store,
    private readonly retention: number,
    { owner, route, key, formerKey, writesFormer, request, work }: KeyedRequest,
  ) {
    const asked = digest(canonical(request));
    this.#key = KEY.idempotency(digest(owner, route, key));
    this.#spellings =
      formerKey === undefined ? [this.#key] : [KEY.idempotency(digest(owner, route, formerKey)), this.#key];
    if (writesFormer) this.#spellings.reverse();
    this.#own = { fingerprint: work === undefined ? asked : digest(canonical(work)), asked };
  }

  /** Its name in Redis. */
  get location(): string {
    return this.#key;
  }

  /** Throws a `conflict` if the key came with another request. Any other failure leaves the outcome unknown. */
  async read(): Promise<Memo | undefined> {
    const unknown = (error: unknown): never => {
      throw toGatewayError(error).with({ outcome: 'unknown' });
    };
    let text: string | null = null;
    for (const key of this.#spellings) {
      text = await this.store.get(key).catch(unknown);
      if (text === null && key !== this.#spellings.at(-1)) continue;
      this.#key = key;
      break;
    }
    this.#found = undefined;
    if (text === null) return undefined;
    const { memo, ...found } = JSON.parse(text) as Fingerprints & { memo: Memo };
    const { fingerprint, asked = fingerprint } = found;
    if (fingerprint !== this.#own.fingerprint && asked !== this.#own.asked) {
      // An old record has no `asked` digest, so the request may be the same and only the configuration changed.
      const outcome = found.asked === undefined ? 'unknown' : 'not-sent';
      throw new GatewayError('conflict', 'this idempotency key was used for a different request', {
        outcome,
      });
    }
    this.#found = found;
    await this.store.replicated().catch(unknown);
    return memo;
  }

  /** To be written by itself, or as part of the transaction that does the work. */
  change(from: Memo | undefined, to: Memo | undefined): Required<Pick<Transaction, 'guards' | 'commands'>> {
    const { fingerprint, asked } = this.#found ?? this.#own;
    const text = (memo: Memo): string => JSON.stringify({ fingerprint, asked, memo });
    return {
      guards: [[from === undefined ? false : text(from), 'GET', this.#key]],
      commands: [to === undefined ? ['DEL', this.#key] : ['SET', this.#key, text(to), 'PX', this.retention]],
    };
  }
}
