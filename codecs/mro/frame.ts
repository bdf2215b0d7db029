// The frames of an MRO connection. CICS does not publish its own, so these work only between gateways and the
// simulator. Numbers are big-endian, and names and reasons are UTF-8.
//
// Each end begins with the ASCII letters LU61MRO and the version, X'01'. Another version ends the connection. All
// that follows is frames:
//
//   0-3  The frame's length, with these eight bytes
//   4    Its type, from TYPES
//   5    X'80' the sender began the conversation; X'04' confirm, X'08' prepare, X'0C' commit; X'01' turn, X'02' end
//   6-7  The session, from 1, as the end that began the conversation numbers it; 0 for hello, proof, ping and bye
//   8-   Items: a tag of one byte from TAGS, a length of four, and that many bytes
//
// The dialler sends hello and the listener answers with its own. Then each sends its proof, the dialler first. A proof
// is the HMAC-SHA256, under the secret or an empty key, of "dialler" or "listener", a blank, the dialler's name, a
// blank, the listener's name, the dialler's nonce and the listener's.
//
// Confirm, commit and backout are answered by ok. Prepare is followed by ok for the vote, ok for the decision, and
// forget. Backout can stand in for a first answer or for the decision. It voids the data that it crosses, and two that
// cross answer each other. Error ends the conversation. Each end sends free once, and the session is used again only
// after both. Free before the end of the conversation is TERMERR to the partner.
import { CodecError } from '../errors.js';
import { buildHeaders, parseHeaders, type Header } from '../fmh/index.js';
import { checkRecordCount } from '../record-limit.js';
import { readSense, senseBytes } from '../sna/sense.js';

export const FRAME_HEADER = 8;
const ITEM_HEADER = 5;
const SENSE_BYTES = 4;

/** A frame's type is its place here, counted from 1. The same goes for the tags of items. */
const TYPES = [
  'hello',
  'proof',
  'ping',
  'bye',
  'data',
  'ok',
  'forget',
  'signal',
  'backout',
  'error',
  'free',
] as const;
const TAGS = [
  'record',
  'headers',
  'uow',
  'sense',
  'text',
  'from',
  'to',
  'node',
  'sessions',
  'maxFrame',
  'token',
] as const;
const THEN = ['more', 'turn', 'end'] as const;
const ASK = [undefined, 'confirm', 'prepare', 'commit'] as const;
const FLAG = { indicator: 0x03, ask: 0x0c, askShift: 2, frontEnd: 0x80 } as const;

type Tag = (typeof TAGS)[number];
type Item = readonly [Tag, Buffer];

export interface Hello {
  type: 'hello';
  /** The sender's name, and the one that it expects its partner to have. */
  from: string;
  to: string;
  /** Tells apart the gateways that share a name. */
  node: string;
  /** How many conversations the sender may begin at a time. */
  sessions: number;
  /** The longest frame that the sender accepts. */
  maxFrame: number;
  nonce: Buffer;
}

type LinkFrame =
  Hello | { type: 'proof'; proof: Buffer } | { type: 'ping' } | { type: 'bye'; reason: string };

export type SessionMessage =
  | {
      type: 'data';
      headers: readonly Header[];
      records: readonly Buffer[];
      indicator: (typeof THEN)[number];
      ask?: (typeof ASK)[number];
      uow?: string;
    }
  | { type: 'backout'; indicator: 'more' | 'turn' }
  | { type: 'error'; sense: string; text?: Buffer }
  | { type: 'ok' | 'forget' | 'signal' | 'free' };

export type SessionFrame = SessionMessage & {
  /** Each end numbers the sessions on which it begins conversations, from 1. */
  session: number;
  /** The sender began this conversation, so the number is one of its own. */
  frontEnd: boolean;
};

export type Frame = LinkFrame | SessionFrame;

function u32(value: number): Buffer {
  const bytes = Buffer.allocUnsafe(4);
  bytes.writeUInt32BE(value);
  return bytes;
}

function itemsOf(frame: Frame): Item[] {
  switch (frame.type) {
    case 'hello':
      return [
        ['from', Buffer.from(frame.from)],
        ['to', Buffer.from(frame.to)],
        ['node', Buffer.from(frame.node)],
        ['sessions', u32(frame.sessions)],
        ['maxFrame', u32(frame.maxFrame)],
        ['token', frame.nonce],
      ];
    case 'proof':
      return [['token', frame.proof]];
    case 'bye':
      return [['text', Buffer.from(frame.reason)]];
    case 'error':
      return [
        ['sense', Buffer.from(senseBytes(frame.sense))],
        ...(frame.text ? [['text', frame.text] as const] : []),
      ];
    case 'data':
      return [
        ...(frame.headers.length > 0 ? [['headers', buildHeaders(frame.headers)] as const] : []),
        ...frame.records.map((record) => ['record', record] as const),
        ...(frame.uow === undefined ? [] : [['uow', Buffer.from(frame.uow)] as const]),
      ];
    default:
      return [];
  }
}

function flagsOf(frame: SessionFrame): number {
  const indicator = frame.type === 'data' || frame.type === 'backout' ? THEN.indexOf(frame.indicator) : 0;
  const ask = frame.type === 'data' ? ASK.indexOf(frame.ask) : 0;
  return (frame.frontEnd ? FLAG.frontEnd : 0) | (ask << FLAG.askShift) | indicator;
}

export function buildFrame(frame: Frame): Buffer {
  const items = itemsOf(frame);
  const length = items.reduce((sum, [, value]) => sum + ITEM_HEADER + value.length, FRAME_HEADER);
  const bytes = Buffer.allocUnsafe(length);
  bytes.writeUInt32BE(length);
  bytes[4] = TYPES.indexOf(frame.type) + 1;
  bytes[5] = 'session' in frame ? flagsOf(frame) : 0;
  bytes.writeUInt16BE('session' in frame ? frame.session : 0, 6);
  let at = FRAME_HEADER;
  for (const [tag, value] of items) {
    bytes[at] = TAGS.indexOf(tag) + 1;
    bytes.writeUInt32BE(value.length, at + 1);
    bytes.set(value, at + ITEM_HEADER);
    at += ITEM_HEADER + value.length;
  }
  return bytes;
}

/** A frame's items. Each is taken once, so that what is left over can be refused. */
class Items {
  readonly #values = new Map<Tag, Buffer[]>();

  constructor(bytes: Buffer) {
    for (let at = FRAME_HEADER; at < bytes.length;) {
      const end = at + ITEM_HEADER + (at + ITEM_HEADER <= bytes.length ? bytes.readUInt32BE(at + 1) : 0);
      if (end > bytes.length) throw new CodecError('an item runs past the end of its frame', { offset: at });
      const tag = TAGS[bytes.readUInt8(at) - 1];
      if (!tag) throw new CodecError(`item tag ${bytes[at]} is not known`, { offset: at });
      const values = this.#values.get(tag) ?? [];
      checkRecordCount(values.push(bytes.subarray(at + ITEM_HEADER, end)));
      this.#values.set(tag, values);
      at = end;
    }
  }

  all(tag: Tag): Buffer[] {
    const values = this.#values.get(tag) ?? [];
    this.#values.delete(tag);
    return values;
  }

  optional(tag: Tag): Buffer | undefined {
    const [value, another] = this.all(tag);
    if (another) throw new CodecError('this item comes twice', { field: tag });
    return value;
  }

  one(tag: Tag, length?: number): Buffer {
    const value = this.optional(tag);
    if (!value) throw new CodecError('this item is missing', { field: tag });
    if (value.length !== (length ?? value.length)) {
      throw new CodecError(`expected ${length} bytes, not ${value.length}`, { field: tag });
    }
    return value;
  }

  requireAllTaken(): void {
    const [field] = this.#values.keys();
    if (field) throw new CodecError('this item does not belong in its frame', { field });
  }
}

function headersIn(bytes: Buffer | undefined): Header[] {
  if (!bytes) return [];
  const { headers, length } = parseHeaders(bytes);
  if (length < bytes.length) throw new CodecError('bytes follow the last header', { field: 'headers' });
  return headers;
}

function readBody(
  type: (typeof TYPES)[number],
  flags: number,
  session: number,
  items: Items,
): Frame | undefined {
  const frontEnd = (flags & FLAG.frontEnd) !== 0;
  const indicator = THEN[flags & FLAG.indicator];
  switch (type) {
    case 'hello':
      return {
        type,
        from: items.one('from').toString(),
        to: items.one('to').toString(),
        node: items.one('node').toString(),
        sessions: items.one('sessions', 4).readUInt32BE(),
        maxFrame: items.one('maxFrame', 4).readUInt32BE(),
        nonce: items.one('token'),
      };
    case 'proof':
      return { type, proof: items.one('token') };
    case 'ping':
      return { type };
    case 'bye':
      return { type, reason: items.one('text').toString() };
    case 'data': {
      const ask = ASK[(flags & FLAG.ask) >> FLAG.askShift];
      const headers = headersIn(items.optional('headers'));
      const uow = items.optional('uow')?.toString();
      return (
        indicator && { type, session, frontEnd, headers, records: items.all('record'), indicator, ask, uow }
      );
    }
    case 'backout':
      return indicator === 'more' || indicator === 'turn'
        ? { type, session, frontEnd, indicator }
        : undefined;
    case 'error': {
      const sense = readSense(items.one('sense', SENSE_BYTES), 0);
      return { type, session, frontEnd, sense, text: items.optional('text') };
    }
    default:
      return { type, session, frontEnd };
  }
}

/** `bytes` is one whole frame. The records point into it. */
export function parseFrame(bytes: Buffer): Frame {
  if (bytes.length < FRAME_HEADER || bytes.readUInt32BE() !== bytes.length) {
    throw new CodecError('the frame is not as long as it says', { offset: 0 });
  }
  const type = TYPES[bytes.readUInt8(4) - 1];
  if (!type) throw new CodecError(`frame type ${bytes[4]} is not known`, { offset: 4 });
  const flags = bytes.readUInt8(5);
  const session = bytes.readUInt16BE(6);
  const items = new Items(bytes);
  const frame = readBody(type, flags, session, items);
  if (!frame || flags !== ('session' in frame ? flagsOf(frame) : 0)) {
    throw new CodecError(`these flags do not fit a frame of type ${type}`, { offset: 5 });
  }
  if ('session' in frame !== session > 0) {
    throw new CodecError(`a frame of type ${type} cannot be for session ${session}`, { offset: 6 });
  }
  items.requireAllTaken();
  return frame;
}
