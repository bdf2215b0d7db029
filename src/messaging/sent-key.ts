// An idempotency key as it came in a header.

/** The Idempotency-Key draft makes the header a string of RFC 8941, so "k1" is the key k1. */
const QUOTED = /^"((?:[ !#-[\]-~]|\\["\\])+)"$/;

export class SentKey {
  readonly key: string;
  /** The header itself, if it has quotes. Release 0.1.0 stored that as the key. */
  readonly quoted?: string;
  /** Set once the answer is known to be that of an earlier request. */
  replayed = false;

  constructor(header: string) {
    const inner = QUOTED.exec(header)?.[1];
    this.key = inner?.replace(/\\(.)/g, '$1') ?? header;
    if (inner !== undefined) this.quoted = header;
  }
}

export type IdempotencyKey = string | SentKey;

export function markReplayed(key: IdempotencyKey | undefined): void {
  if (key instanceof SentKey) key.replayed = true;
}
