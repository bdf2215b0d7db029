import { createHash } from 'node:crypto';

const RADIX = 36;
const NUMBER_WIDTH = 3;

/** Capitals and digits that follow from `text` alone. */
export function hashedName(text: string, length: number): string {
  const number = createHash('sha256').update(text).digest().readUIntBE(0, 6);
  return number.toString(RADIX).toUpperCase().padStart(length, '0').slice(-length);
}

/** The client ids of one link. IMS keeps a queue for each id that it has seen, so they are used again. */
export class ClientIds {
  readonly #resting: { id: string; until: number }[] = [];
  #made = 0;

  constructor(private readonly prefix: string) {}

  take(now: number): string {
    const index = this.#resting.findIndex(({ until }) => until <= now);
    const [rested] = index < 0 ? [] : this.#resting.splice(index, 1);
    if (rested) return rested.id;
    const number = ++this.#made % RADIX ** NUMBER_WIDTH;
    return this.prefix + number.toString(RADIX).toUpperCase().padStart(NUMBER_WIDTH, '0');
  }

  /** The host refuses an id until it has noticed that the last socket with it is gone. */
  giveBack(id: string, until: number): void {
    this.#resting.push({ id, until });
  }
}
