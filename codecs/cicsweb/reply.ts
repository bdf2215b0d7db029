import { codePage, type CodePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';
import {
  itemLength,
  lengthOf,
  MAX_COMMANDS,
  readItem,
  readName,
  VERSION,
  writeName,
  type Item,
} from './items.js';
import { REASONS, STATUSES, type Failure, type Reply, type ReplyHeader, type Result } from './types.js';

export const REPLY_HEADER = 64;
/** LU6R in EBCDIC. */
const MAGIC = 0xd3e4f6d9;
const AT = {
  version: 4,
  status: 6,
  length: 8,
  commands: 12,
  replayed: 14,
  ownSyncpoint: 15,
  failed: 16,
  reason: 18,
  resp: 20,
  resp2: 24,
  abcode: 28,
  applid: 32,
  task: 40,
  age: 44,
  keepSeconds: 48,
};
/** By bit of the self-test's number, from the lowest. */
const SELF_TEST_FAULTS = [
  'the file of request ids is not recoverable: a record outlived a rollback',
  'a rollback did not change the id of the unit of work, so a program’s own syncpoint would go unnoticed',
];

/** `items` is what `buildItems` made of the results of `commands` commands. */
export function buildReply(
  reply: ReplyHeader,
  commands = 0,
  items: readonly Buffer[] = [],
  page: CodePage = codePage(37),
): Buffer[] {
  const { command = -1, reason, resp = 0, resp2 = 0, abcode = '' } = reply.failure ?? {};
  const header = Buffer.allocUnsafe(REPLY_HEADER).fill(0);
  header.writeUInt32BE(MAGIC);
  header.writeUInt16BE(VERSION, AT.version);
  header.writeUInt16BE(STATUSES.indexOf(reply.status), AT.status);
  header.writeUInt32BE(REPLY_HEADER + lengthOf(items), AT.length);
  header.writeUInt16BE(commands, AT.commands);
  header[AT.replayed] = Number(reply.replayed);
  header[AT.ownSyncpoint] = Number(reply.ownSyncpoint);
  header.writeUInt16BE(command + 1, AT.failed);
  header.writeUInt16BE(reason ? REASONS.indexOf(reason) + 1 : 0, AT.reason);
  header.writeInt32BE(resp, AT.resp);
  header.writeInt32BE(resp2, AT.resp2);
  writeName(header, AT.abcode, 4, abcode, page);
  writeName(header, AT.applid, 8, reply.applid, page);
  header.writeUInt32BE(reply.task, AT.task);
  header.writeUInt32BE(reply.age, AT.age);
  header.writeUInt32BE(reply.keepSeconds, AT.keepSeconds);
  return [header, ...items];
}

/** Changes a stored reply in place, for a repeat. */
export function markReplayed(reply: Buffer, age: number): void {
  reply[AT.replayed] = 1;
  reply.writeUInt32BE(age, AT.age);
}

/** The data of the results point into `bytes`. */
export function parseReply(bytes: Buffer, page: CodePage = codePage(37)): Reply {
  if (bytes.length < REPLY_HEADER || bytes.readUInt32BE() !== MAGIC) {
    throw new CodecError('this is not a reply of the host program', { offset: 0 });
  }
  const status = STATUSES[bytes.readUInt16BE(AT.status)];
  const version = bytes.readUInt16BE(AT.version);
  if (version !== VERSION && status !== 'unsupported-version') {
    throw new CodecError(`version ${version} is not known`, { offset: AT.version });
  }
  if (!status) throw new CodecError('the status is not known', { offset: AT.status });
  if (bytes.readUInt32BE(AT.length) !== bytes.length) {
    throw new CodecError('the reply is not as long as it says', { offset: AT.length });
  }
  const commands = bytes.readUInt16BE(AT.commands);
  if (commands > (status === 'committed' ? MAX_COMMANDS : 0)) {
    throw new CodecError(`a reply that is ${status} cannot have ${commands} results`, {
      offset: AT.commands,
    });
  }
  const results = Array.from({ length: commands }, (): Result => ({}));
  let last = 0;
  for (let at = REPLY_HEADER; at < bytes.length;) {
    const next = readItem(bytes, at, page);
    const result = results[next.command - 1];
    if (!result || (next.command !== last && next.command !== last + 1)) {
      throw new CodecError('an item is out of place', { offset: at });
    }
    addTo(result, next);
    last = next.command;
    at += itemLength(next);
  }
  if (last !== commands) throw new CodecError(`expected ${commands} results, not ${last}`);
  return {
    status,
    replayed: bytes[AT.replayed] !== 0,
    ownSyncpoint: bytes[AT.ownSyncpoint] !== 0,
    failure: readFailure(bytes, page),
    applid: readName(bytes, AT.applid, 8, page),
    task: bytes.readUInt32BE(AT.task),
    age: bytes.readUInt32BE(AT.age),
    keepSeconds: bytes.readUInt32BE(AT.keepSeconds),
    results,
  };
}

function readFailure(bytes: Buffer, page: CodePage): Failure | undefined {
  const failed = bytes.readUInt16BE(AT.failed);
  const reason = REASONS[bytes.readUInt16BE(AT.reason) - 1];
  const resp = bytes.readInt32BE(AT.resp);
  const abcode = readName(bytes, AT.abcode, 4, page) || undefined;
  if (!failed && !reason && !resp && !abcode) return undefined;
  return {
    command: failed ? failed - 1 : undefined,
    resp,
    resp2: bytes.readInt32BE(AT.resp2),
    abcode,
    reason,
  };
}

function addTo(result: Result, { operation, name, number, option, key, data }: Item): void {
  switch (operation) {
    case 'link':
    case 'read':
    case 'readq-td':
      result.data = data;
      break;
    case 'link-channel':
      result.containers ??= [];
      break;
    case 'get':
      (result.containers ??= []).push(
        number ? { name, data, type: 'char', ccsid: number } : { name, data, type: 'bit' },
      );
      break;
    case 'browse':
      // A record is never empty, so the item without data is the one that ends the browse.
      result.records ??= [];
      if (data.length > 0) result.records.push(data);
      else if (option) result.next = key;
      break;
    case 'writeq-ts':
      result.item = number;
      break;
    case 'readq-ts':
      result.data = data;
      result.numitems = number;
      break;
    case 'self-test':
      result.faults = SELF_TEST_FAULTS.filter((_, bit) => number & (1 << bit));
      break;
    default:
  }
}
