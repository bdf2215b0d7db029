// Between a channel's flows and IMS Connect's segments.
import { findHeader, IUTYPE, RECFM, type Header, type Names } from '../../../codecs/fmh/headers.js';
import { MAX_MESSAGE, MAX_SEGMENT, SEGMENT_PREFIX, type Output } from '../../../codecs/imsconnect/index.js';
import { GatewayError, messageOf, type Outcome } from '../../core/errors.js';
import type { DataFlow } from '../../core/flow.js';
import { PLAIN_EDITORS } from '../../core/program-switch.js';
import { cannotCarry, hostError } from './failures.js';
import type { Message } from './requests.js';
import type { ImsConnectSettings } from './settings.js';

const CODE_LENGTH = 8;
/** The longest header, with the total length and the end marker. */
const ENVELOPE = 104;

export function checkEditor(editor: string | undefined): void {
  if (PLAIN_EDITORS.has(editor)) return;
  throw cannotCarry('IMS Connect has no MFS, so it can only be ISCEDT, ISCE or BASICEDT', 'process');
}

/** A start's names are in its scheduler header, and any other message's in its attach header. */
function namesOf({ headers }: DataFlow): Names | undefined {
  const names = findHeader(headers, 'scheduler') ?? findHeader(headers, 'attach');
  checkEditor(names?.process);
  return names;
}

/** The code goes before the first record, as the ISC editor would put it, unless it is there already. */
function withCode({ page }: ImsConnectSettings, code: string, records: readonly Buffer[]): readonly Buffer[] {
  const [first, ...rest] = records;
  const prefix = page.encode(`${code} `);
  const name = prefix.subarray(0, -1);
  if (!first) return [name];
  const needsBlank = first.length > name.length && name.length < CODE_LENGTH;
  const start = needsBlank ? prefix : name;
  return start.equals(first.subarray(0, start.length)) ? records : [Buffer.concat([prefix, first]), ...rest];
}

function codeIn(first: Buffer | undefined, { page }: ImsConnectSettings): string {
  let code = '';
  for (const byte of first?.subarray(0, CODE_LENGTH) ?? []) {
    const character = page.decodeTable[byte] ?? -1;
    if (character <= 0x20 || character > 0x7e) break;
    code += String.fromCharCode(character);
  }
  return code;
}

function checkLengths(segments: readonly Buffer[]): void {
  let total = ENVELOPE;
  for (const { length } of segments) {
    if (length === 0)
      throw cannotCarry('IMS Connect takes an empty record for the end of the message', 'records');
    if (length + SEGMENT_PREFIX > MAX_SEGMENT) {
      const message = `records: ${length} bytes do not fit an IMS segment, which holds ${MAX_SEGMENT - SEGMENT_PREFIX}`;
      throw new GatewayError('bad-input', message, { condition: 'LENGERR', field: 'records' });
    }
    total += length + SEGMENT_PREFIX;
  }
  if (total <= MAX_MESSAGE) return;
  const message = `records: IMS Connect takes messages of up to ${MAX_MESSAGE} bytes`;
  throw new GatewayError('too-large', message, { condition: 'LENGERR', field: 'records' });
}

function toAscii(record: Buffer, { page }: ImsConnectSettings): Buffer {
  const text = page.decode(record);
  const bytes = Buffer.from(text, 'latin1');
  if (bytes.toString('latin1') === text) return bytes;
  throw cannotCarry('with `encoding: ascii` only the characters of ISO 8859-1 can be sent', 'records');
}

function toMessage(settings: ImsConnectSettings, records: readonly Buffer[], code?: string): Message {
  const whole = code === undefined ? records : withCode(settings, code, records);
  if (whole.length === 0) throw cannotCarry('IMS Connect cannot send a message without data', 'records');
  const segments = settings.encoding === 'ascii' ? whole.map((record) => toAscii(record, settings)) : whole;
  checkLengths(segments);
  return { transaction: codeIn(whole[0], settings), segments };
}

/** An error with this outcome if the code page lacks a character that the host sent in ASCII. */
export function recordsOf(
  { encoding, page }: ImsConnectSettings,
  { segments }: Output,
  outcome: Outcome,
): readonly Buffer[] | GatewayError {
  try {
    return encoding === 'ascii'
      ? segments.map((segment) => page.encode(segment.toString('latin1')))
      : segments;
  } catch (cause) {
    return hostError(`the reply cannot be read: ${messageOf(cause)}`, outcome);
  }
}

/** The headers that IMS would put on this output in an LU6.1 session. */
export function headersOf(
  { modNames }: ImsConnectSettings,
  { modName }: Output,
  process?: string,
  resource?: string,
): Header[] {
  const attach: Header = {
    kind: 'attach',
    iutype: IUTYPE.singleChain,
    datastr: 0,
    recfm: RECFM.vlvb,
    process,
    resource,
  };
  return modNames && modName
    ? [attach, { kind: 'descriptor', dataType: 0, separator: 0, name: modName }]
    : [attach];
}

/** What the holder of a channel has sent: a whole message, a part of one, or only indicators. */
type Composed =
  | { kind: 'indicators' }
  | { kind: 'part' }
  | { kind: 'send-receive' | 'send-only'; message: Message; names?: Names };

/** Joins chains into messages, since IMS Connect takes each in one piece. */
export class Composer {
  #begun?: { names?: Names; records: readonly Buffer[] };

  constructor(private readonly settings: ImsConnectSettings) {}

  /** Throws a `not-sent` error, and changes nothing, for a flow that cannot be carried. */
  add(flow: DataFlow, conversing: boolean): Composed {
    const start = findHeader(flow.headers, 'scheduler') !== undefined;
    const names = namesOf(flow) ?? this.#begun?.names;
    const records = this.#begun ? [...this.#begun.records, ...flow.records] : flow.records;
    const code = conversing ? undefined : names?.resource;
    if (records.length === 0 && code === undefined && !start && flow.indicator !== 'turn')
      return { kind: 'indicators' };
    if (flow.indicator === 'more' && !start && flow.ask !== 'commit') {
      if (flow.ask) throw cannotCarry('IMS Connect cannot confirm a part of a message');
      this.#begun = { names, records };
      return { kind: 'part' };
    }
    const kind = flow.indicator === 'turn' && !start ? 'send-receive' : 'send-only';
    if (conversing && kind === 'send-only') throw cannotCarry('each step of a conversation has a reply');
    const message = toMessage(this.settings, records, code);
    this.#begun = undefined;
    return { kind, message, names };
  }
}
