// After its header a request or a reply is a run of items: 32 fixed bytes, a key, and data.
import type { CodePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';

export const VERSION = 1;
export const ITEM_HEADER = 32;
export const NAME_BYTES = 16;
export const BLANK = 0x40;
/** The most that a halfword LENGTH may state: a COMMAREA, a record, a queue's item or a START's data. */
export const MAX_LENGTH = 32_763;
export const MAX_KEY = 255;
/** Of a whole request or reply. */
export const MAX_MESSAGE = 16_000_000;
export const MAX_COMMANDS = 1000;
export const MAX_BROWSE = 10_000;
/** The longest reply that is stored with its request id. */
export const MAX_KEPT = 32_000;
export const EMPTY: Buffer = Buffer.alloc(0);
/** Shorter data costs less to copy than to write by itself. */
const COPY_BELOW = 4096;

type Range = readonly [least: number, most: number];
export interface Limits {
  name: number;
  key: Range;
  data: Range;
  number: Range;
  option: number;
}

const NONE: Range = [0, 0];
const KEY: Range = [1, MAX_KEY];
const RECORD: Range = [1, MAX_LENGTH];
const AREA: Range = [0, MAX_LENGTH];
const CHANNEL: Range = [NAME_BYTES, NAME_BYTES];
const limits = (name: number, others: Partial<Limits> = {}): Limits => ({
  name,
  key: NONE,
  data: NONE,
  number: NONE,
  option: 0,
  ...others,
});

/** What a request's item may hold. An operation's number is its place here, counted from 1. */
export const LIMITS = {
  link: limits(8, { data: AREA, number: AREA }),
  'link-channel': limits(8, { key: CHANNEL, option: 1 }),
  put: limits(16, { key: CHANNEL, data: [0, MAX_MESSAGE], number: [0, 65_535], option: 1 }),
  get: limits(16, { key: CHANNEL }),
  read: limits(8, { key: KEY }),
  write: limits(8, { key: KEY, data: RECORD }),
  rewrite: limits(8, { key: KEY, data: RECORD }),
  delete: limits(8, { key: KEY }),
  browse: limits(8, { key: [0, MAX_KEY], number: [1, MAX_BROWSE], option: MAX_KEY }),
  'writeq-ts': limits(16, { data: RECORD, number: [0, 32_767] }),
  'readq-ts': limits(16, { number: [1, 32_767] }),
  'deleteq-ts': limits(16),
  'writeq-td': limits(4, { data: RECORD }),
  'readq-td': limits(4),
  start: limits(4, { data: AREA, number: [0, 359_999] }),
  'self-test': limits(0, { option: 1 }),
} as const;

export type Operation = keyof typeof LIMITS;
const OPERATIONS = Object.keys(LIMITS) as Operation[];

export interface Item {
  operation: Operation;
  /** The command that it belongs to, counted from 1. */
  command: number;
  name: string;
  number: number;
  option: number;
  key: Buffer;
  data: Buffer;
}

export function item(operation: Operation, command: number, fields: Partial<Item> = {}): Item {
  const { name = '', number = 0, option = 0, key = EMPTY, data = EMPTY } = fields;
  return { operation, command, name, number, option, key, data };
}

export function itemLength({ key, data }: Item): number {
  return ITEM_HEADER + key.length + data.length;
}

export function lengthOf(pieces: readonly Buffer[]): number {
  return pieces.reduce((sum, { length }) => sum + length, 0);
}

export function writeName(bytes: Buffer, at: number, width: number, name: string, page: CodePage): void {
  bytes.fill(BLANK, at, at + width);
  if (name) page.encode(name).copy(bytes, at, 0, width);
}

export function readName(bytes: Buffer, at: number, width: number, page: CodePage): string {
  let end = at + width;
  while (end > at && bytes[end - 1] === BLANK) end--;
  return end === at ? '' : page.decode(bytes.subarray(at, end));
}

/** Long data is passed on as it is, not copied. */
export function buildItems(items: readonly Item[], page: CodePage): Buffer[] {
  const pieces: Buffer[] = [];
  for (const { operation, command, name, number, option, key, data } of items) {
    const copied = data.length < COPY_BELOW;
    const bytes = Buffer.allocUnsafe(ITEM_HEADER + key.length + (copied ? data.length : 0));
    bytes.writeUInt16BE(OPERATIONS.indexOf(operation) + 1, 0);
    bytes.writeUInt16BE(command, 2);
    writeName(bytes, 4, NAME_BYTES, name, page);
    bytes.writeUInt32BE(number, 20);
    bytes.writeUInt16BE(option, 24);
    bytes.writeUInt16BE(key.length, 26);
    bytes.writeUInt32BE(data.length, 28);
    bytes.set(key, ITEM_HEADER);
    pieces.push(bytes);
    if (copied) bytes.set(data, ITEM_HEADER + key.length);
    else pieces.push(data);
  }
  return pieces;
}

/** The key and the data point into `bytes`. */
export function readItem(bytes: Buffer, offset: number, page: CodePage): Item {
  const keyAt = offset + ITEM_HEADER;
  if (keyAt > bytes.length) throw new CodecError('an item is cut short', { offset });
  const operation = OPERATIONS[bytes.readUInt16BE(offset) - 1];
  if (!operation) throw new CodecError(`operation ${bytes.readUInt16BE(offset)} is not known`, { offset });
  const dataAt = keyAt + bytes.readUInt16BE(offset + 26);
  const end = dataAt + bytes.readUInt32BE(offset + 28);
  if (end > bytes.length) throw new CodecError('an item runs past the end of its message', { offset });
  return {
    operation,
    command: bytes.readUInt16BE(offset + 2),
    name: readName(bytes, offset + 4, NAME_BYTES, page),
    number: bytes.readUInt32BE(offset + 20),
    option: bytes.readUInt16BE(offset + 24),
    key: bytes.subarray(keyAt, dataAt),
    data: bytes.subarray(dataAt, end),
  };
}
