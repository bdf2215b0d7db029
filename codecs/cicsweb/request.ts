import { createHash } from 'node:crypto';
import { codePage, type CodePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';
import { itemsOf } from './commands.js';
import {
  BLANK,
  buildItems,
  itemLength,
  lengthOf,
  LIMITS,
  MAX_COMMANDS,
  MAX_MESSAGE,
  readItem,
  readName,
  VERSION,
  writeName,
  type Item,
} from './items.js';
import { REPLY_HEADER } from './reply.js';
import type { Command, Request, RequestId } from './types.js';

export const REQUEST_HEADER = 128;
/** LU6Q in EBCDIC. */
const MAGIC = 0xd3e4f6d8;
const AT = { version: 4, commands: 6, length: 8, maxReply: 12, age: 16, sentAt: 24, id: 32, digest: 96 };
const ID_BYTES = 64;
const ID = /^[A-Za-z0-9._:-]{1,64}$/;
const MAX_FULLWORD = 0x7fffffff;

/** The pieces of the body, in order. `page` is the region's, and is used for names alone. */
export function buildRequest(request: Request, page: CodePage = codePage(37)): Buffer[] {
  const { commands, id, maxReply = MAX_MESSAGE } = request;
  if (commands.length > MAX_COMMANDS) {
    throw new CodecError(`expected at most ${MAX_COMMANDS}, not ${commands.length}`, { field: 'commands' });
  }
  if ((id || commands.length > 1) && commands.some(({ command }) => command === 'self-test')) {
    throw new CodecError('the self-test goes alone, and without an id', { field: 'commands' });
  }
  const pieces = buildItems(
    commands.flatMap((command, index) => itemsOf(command, index + 1, page)),
    page,
  );
  const length = REQUEST_HEADER + lengthOf(pieces);
  if (length > MAX_MESSAGE) throw new CodecError(`a request has at most ${MAX_MESSAGE} bytes, not ${length}`);
  const header = Buffer.allocUnsafe(REQUEST_HEADER).fill(0);
  header.writeUInt32BE(MAGIC);
  header.writeUInt16BE(VERSION, AT.version);
  header.writeUInt16BE(commands.length, AT.commands);
  header.writeUInt32BE(length, AT.length);
  header.writeUInt32BE(Math.max(REPLY_HEADER, Math.min(maxReply, MAX_MESSAGE)), AT.maxReply);
  if (id) writeId(header, id, pieces);
  return [header, ...pieces];
}

/** What a command adds to a request. It throws as `buildRequest` would. */
export function commandLength(command: Command, page: CodePage): number {
  return itemsOf(command, 1, page).reduce((sum, each) => sum + itemLength(each), 0);
}

function writeId(header: Buffer, { value, age, sentAt }: RequestId, content: readonly Buffer[]): void {
  if (!ID.test(value)) throw new CodecError('expected 1 to 64 letters, digits or ._:-', { field: 'id' });
  header.writeUInt32BE(Math.max(0, Math.min(Math.ceil(age), MAX_FULLWORD)), AT.age);
  header.writeBigUInt64BE(BigInt(Math.max(0, Math.round(sentAt * 1000))), AT.sentAt);
  writeName(header, AT.id, ID_BYTES, value, codePage(37));
  const hash = createHash('sha256');
  for (const piece of content) hash.update(piece);
  hash.digest().copy(header, AT.digest);
}

export interface ParsedRequest {
  commands: number;
  items: Item[];
  maxReply: number;
  id?: RequestId & { digest: Buffer };
}

/** A request that the host program answers without running it. */
export class RequestError extends CodecError {
  constructor(
    readonly part: 'header' | 'version' | 'item',
    reason: string,
    offset?: number,
  ) {
    super(reason, { offset });
  }
}

/** Makes the same checks as the host program. The items point into `bytes`. */
export function parseRequest(bytes: Buffer, page: CodePage = codePage(37)): ParsedRequest {
  if (bytes.length < REQUEST_HEADER || bytes.length > MAX_MESSAGE || bytes.readUInt32BE() !== MAGIC) {
    throw new RequestError('header', 'this is not a request for the host program', 0);
  }
  const version = bytes.readUInt16BE(AT.version);
  if (version !== VERSION) throw new RequestError('version', `version ${version} is not known`, AT.version);
  const commands = bytes.readUInt16BE(AT.commands);
  const maxReply = bytes.readInt32BE(AT.maxReply);
  const age = bytes.readInt32BE(AT.age);
  if (bytes.readUInt32BE(AT.length) !== bytes.length) {
    throw new RequestError('header', 'the request is not as long as it says', AT.length);
  }
  if (commands > MAX_COMMANDS || maxReply < REPLY_HEADER || age < 0) {
    throw new RequestError('header', 'a number in the header is out of range');
  }
  const id = bytes[AT.id]
    ? {
        value: readName(bytes, AT.id, ID_BYTES, codePage(37)),
        age,
        sentAt: Number(bytes.readBigUInt64BE(AT.sentAt)) / 1000,
        digest: bytes.subarray(AT.digest, REQUEST_HEADER),
      }
    : undefined;
  const items: Item[] = [];
  let last = 0;
  for (let at = REQUEST_HEADER; at < bytes.length;) {
    const next = checkedItem(bytes, at, page);
    const inOrder = next.command === last + 1 || (last > 0 && next.command === last);
    const alone = !id && itemLength(next) === bytes.length - REQUEST_HEADER;
    if (!inOrder || (next.operation === 'self-test' && !alone)) {
      throw new RequestError('item', 'an item is out of place', at);
    }
    items.push(next);
    last = next.command;
    at += itemLength(next);
  }
  if (last !== commands) throw new RequestError('header', `expected ${commands} commands, not ${last}`);
  return { commands, items, maxReply: Math.min(maxReply, MAX_MESSAGE), id };
}

function within(value: number, [least, most]: readonly [number, number]): boolean {
  return value >= least && value <= most;
}

function checkedItem(bytes: Buffer, at: number, page: CodePage): Item {
  let read: Item;
  try {
    read = readItem(bytes, at, page);
  } catch (error) {
    throw error instanceof CodecError ? new RequestError('item', error.reason, at) : error;
  }
  const { operation, name, key, data, number, option } = read;
  const limits = LIMITS[operation];
  const fits =
    name.length <= limits.name &&
    (limits.name === 0 || bytes[at + 4] !== BLANK) &&
    within(key.length, limits.key) &&
    within(data.length, limits.data) &&
    within(number, limits.number) &&
    option <= (operation === 'browse' ? key.length : limits.option) &&
    (operation !== 'link' || data.length <= number);
  if (!fits) throw new RequestError('item', `a field of ${operation} is out of range`, at);
  return read;
}
