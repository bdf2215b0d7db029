import { CodecError } from '../errors.js';
import { checkRange, EMPTY, encodeName, u16 } from '../sna/fields.js';
import { senseBytes } from '../sna/sense.js';
import { IUTYPE, RECFM, type AttachHeader, type Header, type Names } from './headers.js';
import {
  COMMAND,
  CONCATENATED,
  MODIFIER,
  NAME_ORDER,
  QSTATUS_NO_SUCH_PAGE,
  QXFR_LAST_PAGE,
  TYPE,
} from './layout.js';

const ATTACH_NUMBERS = ['iutype', 'datastr', 'recfm'] as const;
type Allowed = Record<(typeof ATTACH_NUMBERS)[number], { values: number[]; words: string }>;

/** What an application may ask for with BUILD ATTACH. */
const BUILD_ATTACH: Allowed = {
  iutype: { values: [IUTYPE.multiChain, IUTYPE.singleChain], words: '0 (several chains) or 1 (one chain)' },
  datastr: { values: [0, 1, 2, 3], words: '0 to 3, for components 1 to 4' },
  recfm: { values: [RECFM.vlvb, RECFM.chain], words: '1 (VLVB) or 4 (chain of RUs)' },
};

/** What may be on the wire, where a host sends more than an application can ask for. */
const ON_THE_WIRE: Allowed = {
  iutype: { values: Object.values(IUTYPE), words: '0, 1 or 5' },
  datastr: BUILD_ATTACH.datastr,
  recfm: { values: Object.values(RECFM), words: '0, 1, 4 or 5' },
};

function checkNumbers(header: AttachHeader, allowed: Allowed): void {
  for (const field of ATTACH_NUMBERS) {
    const { values, words } = allowed[field];
    if (!values.includes(header[field])) {
      throw new CodecError(`must be ${words}, not ${header[field]}`, { field });
    }
  }
}

/** Throws unless the name has at most eight characters, all in code page 37. */
export function checkName(name: string, field: string): void {
  encodeName(name, field);
}

/** BUILD ATTACH: fills in the defaults, and refuses an option that the command does not allow. */
export function attachHeader(options: Partial<Omit<AttachHeader, 'kind'>>): AttachHeader {
  const { iutype = IUTYPE.singleChain, datastr = 0, recfm = RECFM.vlvb } = options;
  const header: AttachHeader = { kind: 'attach', iutype, datastr, recfm };
  checkNumbers(header, BUILD_ATTACH);
  for (const field of NAME_ORDER) {
    const name = options[field]?.replace(/ +$/, '');
    if (!name) continue;
    checkName(name, field);
    header[field] = name;
  }
  return header;
}

export function buildHeaders(headers: readonly Header[]): Buffer {
  const built = headers.map(buildHeader);
  built.forEach((bytes, index) => {
    const type = bytes.readUInt8(1) & ~CONCATENATED;
    bytes[1] = index < built.length - 1 ? type | CONCATENATED : type;
  });
  return built.length === 1 && built[0] ? built[0] : Buffer.concat(built);
}

/** The length byte, `head`, and the parameters without the omitted ones at the end. */
function assemble(head: readonly number[], parameters: readonly Buffer[] = []): Buffer {
  const kept = parameters.slice(0, parameters.findLastIndex((value) => value.length > 0) + 1);
  const bytes = Buffer.allocUnsafe(kept.reduce((sum, value) => sum + 1 + value.length, 1 + head.length));
  bytes[0] = bytes.length;
  bytes.set(head, 1);
  let at = 1 + head.length;
  for (const value of kept) {
    bytes[at] = value.length;
    bytes.set(value, at + 1);
    at += 1 + value.length;
  }
  return bytes;
}

function command(
  kind: keyof typeof COMMAND,
  modifier: number,
  fixed: number[],
  parameters?: Buffer[],
): Buffer {
  const type = kind === 'attach' || kind === 'rap' ? TYPE.attach : TYPE.process;
  const code = COMMAND[kind];
  return assemble([type, code >> 8, code & 0xff, modifier, fixed.length, ...fixed], parameters);
}

function names(header: Names, order: readonly (keyof Names)[] = NAME_ORDER): Buffer[] {
  return order.map((field) => (header[field] ? encodeName(header[field], field) : EMPTY));
}

function number(value: number | undefined, field: string): Buffer {
  return value === undefined ? EMPTY : u16(value, field);
}

function organisation(header: { organisation: number }): number {
  return checkRange(header.organisation, 0xff, 'organisation');
}

function buildHeader(header: Header): Buffer {
  switch (header.kind) {
    case 'attach':
      checkNumbers(header, ON_THE_WIRE);
      return command('attach', header.iutype, [header.datastr, header.recfm], names(header));
    case 'scheduler': {
      const modifier =
        (header.replyWanted ? MODIFIER.replyWanted : 0) | (header.protect ? MODIFIER.protect : 0);
      return command('scheduler', modifier, [0], names(header));
    }
    case 'rap':
    case 'sysstat':
      return command(header.kind, 0, []);
    case 'syserror':
      return command('syserror', 0, [], names(header, ['process', 'resource']));
    case 'qgetn':
    case 'qpurge':
      return command(header.kind, 0, [organisation(header)], names(header, ['queue']));
    case 'qget': {
      const { page } = header;
      const parameters = [...names(header, ['queue']), page === 'last' ? EMPTY : u16(page, 'page')];
      return command('qget', page === 'last' ? MODIFIER.lastPage : 0, [organisation(header)], parameters);
    }
    case 'qxfr': {
      if (header.logicalPage === undefined && header.presentationPage !== undefined) {
        throw new CodecError('needs a logicalPage', { field: 'presentationPage' });
      }
      const position = [
        number(header.logicalPage, 'logicalPage'),
        number(header.presentationPage, 'presentationPage'),
      ];
      const parameters = [Buffer.concat(position), number(header.presentationPages, 'presentationPages')];
      return command('qxfr', 0, [organisation(header), header.lastPage ? QXFR_LAST_PAGE : 0], parameters);
    }
    case 'qstatus':
      return command('qstatus', 0, [organisation(header), header.noSuchPage ? QSTATUS_NO_SUCH_PAGE : 0]);
    case 'descriptor': {
      const fixed = [
        checkRange(header.dataType, 0xff, 'dataType'),
        checkRange(header.separator, 0xff, 'separator'),
        0,
      ];
      const parameters = [encodeName(header.name ?? '', 'name'), EMPTY, number(header.version, 'version')];
      return assemble([TYPE.descriptor, fixed.length, ...fixed], parameters);
    }
    case 'error':
      return assemble([TYPE.error, ...senseBytes(header.sense), ...u16(header.sequence, 'sequence')]);
    case 'opaque':
      if (header.bytes.length < 2 || header.bytes[0] !== header.bytes.length) {
        throw new CodecError('the first byte of a header must be its length', { field: 'bytes' });
      }
      return Buffer.from(header.bytes);
  }
}
