// The record stream of an LU6.2 conversation: logical records, and the GDS variables made of them.
import { CodecError } from '../errors.js';
import { checkRange, EMPTY } from '../sna/fields.js';
import { SENSE } from '../sna/sense.js';
import { parsePsHeader, PS_LL, type PsHeader } from './ps-header.js';

export const GDS = {
  cnos: 0x1210,
  logNames: 0x1211,
  compareStates: 0x1213,
  errorLog: 0x12e1,
  pipParameter: 0x12e2,
  nullData: 0x12f1,
  userControl: 0x12f2,
  mapName: 0x12f3,
  mappingError: 0x12f4,
  pip: 0x12f5,
  applicationData: 0x12ff,
} as const;

const LL = 2;
const ID = 2;
const MAX_LL = 0x7fff;
/** Unconfirmed: the top bit of LL says that the variable goes on in the next record, which has no id. */
const CONTINUED = 0x8000;
const DEFAULT_LIMIT = 64 * 1024 * 1024;

function badData(reason: string): CodecError {
  return new CodecError(reason, { sense: SENSE.badData });
}

/** As many logical records as the data needs. */
export function buildVariable(id: number, data: Buffer): Buffer {
  const records = Math.ceil((ID + data.length) / (MAX_LL - LL));
  const bytes = Buffer.allocUnsafe(records * LL + ID + data.length);
  bytes.writeUInt16BE(checkRange(id, 0xffff, 'id'), LL);
  for (let at = 0, taken = 0; at < bytes.length; at += MAX_LL) {
    const length = Math.min(MAX_LL, bytes.length - at);
    bytes.writeUInt16BE(at + length < bytes.length ? length | CONTINUED : length, at);
    const head = at === 0 ? LL + ID : LL;
    taken += data.copy(bytes, at + head, taken, taken + length - head);
  }
  return bytes;
}

interface PsItem {
  kind: 'ps';
  header: PsHeader;
}

/** Some or all of one logical record, as it stands in the stream. */
export interface Piece {
  kind: 'piece';
  bytes: Buffer;
  /** It begins with the record's LL. */
  first: boolean;
  last: boolean;
}

/** Follows the LL fields of a stream that is cut anywhere, and takes the PS headers out of it. */
export class RecordScanner {
  /** A part of an LL or of a PS header. */
  #held = EMPTY;
  #left = 0;

  get midRecord(): boolean {
    return this.#left > 0 || this.#held.length > 0;
  }

  /** After an error header, which truncates the record in progress. */
  reset(): void {
    this.#held = EMPTY;
    this.#left = 0;
  }

  /** The pieces are views into the chunk. */
  push(chunk: Buffer): (Piece | PsItem)[] {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const items: (Piece | PsItem)[] = [];
    let at = 0;
    while (at < bytes.length) {
      const first = this.#left === 0;
      if (first) {
        if (at + LL > bytes.length) break;
        const field = bytes.readUInt16BE(at);
        if (field === PS_LL) {
          const end = at + LL + Math.max(1, bytes[at + LL] ?? 1);
          if (end > bytes.length) break;
          items.push({ kind: 'ps', header: parsePsHeader(bytes.subarray(at, end)) });
          at = end;
          continue;
        }
        if ((field & MAX_LL) < LL)
          throw badData(`a logical record cannot have a length of ${field & MAX_LL}`);
        this.#left = field & MAX_LL;
      }
      const piece = bytes.subarray(at, at + this.#left);
      at += piece.length;
      this.#left -= piece.length;
      items.push({ kind: 'piece', bytes: piece, first, last: this.#left === 0 });
    }
    this.#held = at === bytes.length ? EMPTY : bytes.subarray(at);
    return items;
  }
}

export interface Variable {
  kind: 'variable';
  id: number;
  data: Buffer;
}

/** Joins a stream that is cut anywhere into whole variables. */
export class VariableReader {
  readonly #scanner = new RecordScanner();
  #parts: Buffer[] = [];
  #length = 0;
  #continued = false;

  /** `limit` is the longest variable to hold. */
  constructor(private readonly limit = DEFAULT_LIMIT) {}

  get midRecord(): boolean {
    return this.#continued || this.#scanner.midRecord;
  }

  /** After an error header, which truncates the variable in progress. */
  reset(): void {
    this.#scanner.reset();
    this.#parts = [];
    this.#length = 0;
    this.#continued = false;
  }

  push(chunk: Buffer): (Variable | PsItem)[] {
    const items: (Variable | PsItem)[] = [];
    for (const item of this.#scanner.push(chunk)) {
      if (item.kind === 'ps') {
        if (this.#continued) throw badData('a PS header stands inside a GDS variable');
        items.push(item);
        continue;
      }
      if (item.first) this.#continued = (item.bytes.readUInt16BE(0) & CONTINUED) !== 0;
      const part = item.first ? item.bytes.subarray(LL) : item.bytes;
      if (part.length > 0) this.#parts.push(part);
      this.#length += part.length;
      if (this.#length > this.limit + ID) throw badData(`a GDS variable is longer than ${this.limit} bytes`);
      if (item.last && !this.#continued) items.push(this.#finish());
    }
    return items;
  }

  #finish(): Variable {
    const parts = this.#parts;
    const bytes = parts.length === 1 && parts[0] ? parts[0] : Buffer.concat(parts);
    this.#parts = [];
    this.#length = 0;
    if (bytes.length < ID) throw badData('a GDS variable has no id');
    return { kind: 'variable', id: bytes.readUInt16BE(0), data: bytes.subarray(ID) };
  }
}

/** The first variable of `bytes`, and where it ends. Undefined while some of it is still to come. */
export function parseVariable(bytes: Buffer): (Variable & { length: number }) | undefined {
  let length = 0;
  for (let field = CONTINUED; field & CONTINUED; length += field & MAX_LL) {
    if (length + LL > bytes.length) return undefined;
    field = bytes.readUInt16BE(length);
    if ((field & MAX_LL) < LL) throw badData(`a logical record cannot have a length of ${field & MAX_LL}`);
  }
  const [variable] = length > bytes.length ? [] : new VariableReader().push(bytes.subarray(0, length));
  return variable?.kind === 'variable' ? { ...variable, length } : undefined;
}
