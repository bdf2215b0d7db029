import { CodecError } from '../errors.js';
import { Cursor, EMPTY } from '../sna/fields.js';
import { readSense, SENSE } from '../sna/sense.js';
import type { DescriptorHeader, Header, Names, QxfrHeader } from './headers.js';
import {
  COMMAND,
  CONCATENATED,
  MODIFIER,
  NAME_ORDER,
  QSTATUS_NO_SUCH_PAGE,
  QXFR_LAST_PAGE,
  TYPE,
} from './layout.js';

const ERROR_LENGTH = 8;
const FIXED_COUNT_AT = 5;

/** The headers at the start of a chain, and where its data begins. */
export function parseHeaders(bytes: Buffer): { headers: Header[]; length: number } {
  const headers: Header[] = [];
  for (let at = 0; ;) {
    const length = bytes[at];
    if (length === undefined) {
      throw at === 0
        ? badLength('an FM header is missing', at)
        : new CodecError('a concatenated FM header is missing', {
            offset: at,
            sense: SENSE.badConcatenation,
          });
    }
    if (length < 2) throw badLength(`an FM header cannot have a length of ${length}`, at);
    if (at + length > bytes.length) {
      throw badLength(
        `an FM header states a length of ${length}, but ${bytes.length - at} bytes are left`,
        at,
      );
    }
    headers.push(parseHeader(bytes, at, at + length));
    const concatenated = bytes.readUInt8(at + 1) & CONCATENATED;
    at += length;
    if (!concatenated) return { headers, length: at };
  }
}

function badLength(reason: string, offset: number): CodecError {
  return new CodecError(reason, { offset, sense: SENSE.badHeaderLength });
}

function parseHeader(bytes: Buffer, at: number, end: number): Header {
  const type = bytes.readUInt8(at + 1) & ~CONCATENATED;
  if (type === TYPE.descriptor) return parseDescriptor(bytes, at, end);
  if (type === TYPE.error) {
    if (end - at < ERROR_LENGTH) throw badLength('the error header is cut short', at);
    return { kind: 'error', sense: readSense(bytes, at + 2), sequence: bytes.readUInt16BE(at + 6) };
  }
  const known =
    type === TYPE.attach || type === TYPE.process ? parseCommand(bytes, type, at, end) : undefined;
  if (known) return known;
  const whole = Buffer.from(bytes.subarray(at, end));
  whole[1] = type;
  return { kind: 'opaque', bytes: whole };
}

/** Checks the counted fixed bytes, and returns a cursor on the parameters after them. */
function parameters(bytes: Buffer, countAt: number, end: number, needed: number): Cursor {
  const count = countAt < end ? bytes.readUInt8(countAt) : 0;
  if (count < needed) throw badLength(`the FM header has ${count} fixed bytes, not ${needed}`, countAt);
  if (countAt + 1 + count > end) throw badLength('the fixed bytes of an FM header run past its end', countAt);
  return new Cursor(bytes, 'the FM header', SENSE.badParameterLength, countAt + 1 + count, end);
}

function parseCommand(bytes: Buffer, type: number, at: number, end: number): Header | undefined {
  if (end - at <= FIXED_COUNT_AT) throw badLength(`the FM header of type ${type} is cut short`, at);
  const command = bytes.readUInt16BE(at + 2);
  const modifier = bytes.readUInt8(at + 4);
  const fixed = (index: number): number => bytes.readUInt8(at + FIXED_COUNT_AT + 1 + index);
  const after = (needed: number): Cursor => {
    if (modifier & MODIFIER.longLengths) {
      const fault = { offset: at + 4, sense: SENSE.badParameterLength };
      throw new CodecError('the FM header has two-byte parameter lengths, which LU6.1 does not use', fault);
    }
    return parameters(bytes, at + FIXED_COUNT_AT, end, needed);
  };

  if (type === TYPE.attach) {
    if (command === COMMAND.rap) return { kind: 'rap' };
    if (command !== COMMAND.attach) return undefined;
    const cursor = after(2);
    const iutype = modifier & MODIFIER.iutype;
    return readNames(cursor, { kind: 'attach', iutype, datastr: fixed(0), recfm: fixed(1) });
  }
  switch (command) {
    case COMMAND.scheduler:
      return readNames(after(0), {
        kind: 'scheduler',
        replyWanted: (modifier & MODIFIER.replyWanted) !== 0,
        protect: (modifier & MODIFIER.protect) !== 0,
      });
    case COMMAND.sysstat:
      return { kind: 'sysstat' };
    case COMMAND.syserror:
      return readNames(after(0), { kind: 'syserror' }, ['process', 'resource']);
    case COMMAND.qgetn:
    case COMMAND.qpurge: {
      const kind = command === COMMAND.qgetn ? 'qgetn' : 'qpurge';
      return readNames(after(1), { kind, organisation: fixed(0) }, ['queue']);
    }
    case COMMAND.qget: {
      const cursor = after(1);
      const header = readNames(cursor, { kind: 'qget', organisation: fixed(0) }, ['queue']);
      const page = modifier & MODIFIER.lastPage ? 'last' : readNumbers(cursor, 1)[0];
      if (page === undefined) throw cursor.fail('QGET names no page');
      return { ...header, page };
    }
    case COMMAND.qxfr:
      return parseQxfr(after(2), fixed(0), fixed(1));
    case COMMAND.qstatus:
      after(2);
      return { kind: 'qstatus', organisation: fixed(0), noSuchPage: (fixed(1) & QSTATUS_NO_SUCH_PAGE) !== 0 };
    default:
      return undefined;
  }
}

function readNames<const Known extends object>(
  cursor: Cursor,
  header: Known,
  order: readonly (keyof Names)[] = NAME_ORDER,
): Known & Names {
  const named: Known & Names = header;
  for (const field of order) {
    if (!cursor.more) break;
    const name = cursor.name();
    if (name !== '') (named as Names)[field] = name;
  }
  return named;
}

/** A parameter of up to `most` two-byte numbers. */
function readNumbers(cursor: Cursor, most: number): number[] {
  const at = cursor.at;
  const value = cursor.more ? cursor.lv(most * 2) : EMPTY;
  if (value.length % 2 !== 0) throw cursor.fail('has a number that is not two bytes long', at);
  return Array.from({ length: value.length / 2 }, (_, index) => value.readUInt16BE(index * 2));
}

function parseQxfr(cursor: Cursor, organisation: number, flags: number): QxfrHeader {
  const [logicalPage, presentationPage] = readNumbers(cursor, 2);
  const [presentationPages] = readNumbers(cursor, 1);
  return {
    kind: 'qxfr',
    organisation,
    lastPage: (flags & QXFR_LAST_PAGE) !== 0,
    ...(logicalPage !== undefined && { logicalPage }),
    ...(presentationPage !== undefined && { presentationPage }),
    ...(presentationPages !== undefined && { presentationPages }),
  };
}

function parseDescriptor(bytes: Buffer, at: number, end: number): DescriptorHeader {
  const cursor = parameters(bytes, at + 2, end, 2);
  const name = cursor.more ? cursor.name() : '';
  if (cursor.more) cursor.lv(); // the block data type, which MFS does not use
  const [version] = readNumbers(cursor, 1);
  return {
    kind: 'descriptor',
    dataType: bytes.readUInt8(at + 3),
    separator: bytes.readUInt8(at + 4),
    ...(name !== '' && { name }),
    ...(version !== undefined && { version }),
  };
}
