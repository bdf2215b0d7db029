// Deferred transmission: the data of the latest SEND is held, so that the indicators which follow it can
// travel on the same chain.
import {
  attachHeader,
  buildHeaders,
  findHeader,
  IUTYPE,
  MAX_VLVB_RECORD,
  PROCESS,
  RECFM,
  type AttachHeader,
  type Header,
} from '../../codecs/fmh/index.js';
import { GatewayError } from '../core/errors.js';
import type { Connect, DataFlow, Indicator } from '../core/flow.js';
import type { PartnerRules } from '../core/rules.js';
import { badOption, checkCount } from './options.js';

export interface Message {
  headers: readonly Header[];
  records: readonly Buffer[];
  definite?: boolean;
}

/** APPC holds a series of SENDs until they come to this many bytes. */
const APPC_BUFFER_BYTES = 4096;
/** Each record has an LL and an id, and counting them also bounds a series of empty ones. */
const RECORD_OVERHEAD = 4;
const LL = 2;
/** An APPC record has a further LL after each this many bytes. */
const APPC_SEGMENT = 32_763;
/** Room for an attach, and for the request to commit that may follow the data. */
const APPC_ALLOWANCE = 200;

const NOTHING: Message = { headers: [], records: [] };

function isEmpty({ headers, records }: Message): boolean {
  return headers.length === 0 && records.length === 0;
}

function bytesOf({ headers, records }: Message): number {
  return records.reduce(
    (sum, { length }) => sum + RECORD_OVERHEAD + length,
    headers.length * RECORD_OVERHEAD,
  );
}

export class SendBuffer {
  /** Goes with the first flow. */
  connect?: Connect;
  /** Records go as VLVB when the program names no attach header. */
  blockByDefault: boolean;
  #held = NOTHING;
  /** APPC: the SENDs before the latest. Each stays a flow of its own, so the partner receives them one by one. */
  #earlier: Message[] = [];
  #earlierBytes = 0;
  /** APPC: the latest SEND has gone to the session, which holds its last RU. */
  #tailHeld = false;
  /** The attach header in force. */
  #attach?: AttachHeader;
  /** IMS has chains of a message that no sync point has ended yet. */
  #messageOpen = false;

  constructor(
    private readonly rules: PartnerRules,
    private readonly maxMessage = Infinity,
  ) {
    this.blockByDefault = rules.commitsEachMessage;
  }

  /** Holds the message, and returns the flows that must leave before it. A refused message changes nothing. */
  add(given: Message): DataFlow[] {
    const message = this.#withAttach(given);
    const named = findHeader(message.headers, 'attach');
    const blocked = (named ?? this.#attach)?.recfm === RECFM.vlvb;
    if (this.rules.transfer === 'chains') this.#check(message.records, blocked);

    const definite = message.definite ?? this.#held.definite;
    const sameMessage = this.rules.commitsEachMessage && blocked && message.headers.length === 0;
    if (sameMessage || isEmpty(message)) {
      checkCount('records', this.#held.records.length + message.records.length);
      const joined = { ...this.#held, records: [...this.#held.records, ...message.records], definite };
      if (!isEmpty(message)) this.#checkSize(joined, blocked);
      this.#held = joined;
      return [];
    }
    this.#checkSize(message, blocked);
    if (this.rules.transfer === 'stream') {
      this.#accumulate(message);
      return [];
    }
    const endsMessage = this.rules.commitsEachMessage && named !== undefined;
    const flows = isEmpty(this.#held) ? [] : this.take('more', endsMessage ? 'commit' : undefined);
    this.#attach = findHeader(message.headers, 'rap') ? undefined : (named ?? this.#attach);
    this.#held = message;
    // Without blocking, only the end of a chain can mark the end of a record.
    if (this.#chainsToProgram && !blocked) {
      for (const record of message.records.slice(1)) {
        this.#held = { ...this.#held, records: this.#held.records.slice(0, 1) };
        flows.push(...this.take('more'));
        this.#held = { ...message, headers: [], records: [record] };
      }
    }
    return flows;
  }

  /** Empties the buffer. The last flow has the indicators, and there is none if there is nothing to say. */
  take(indicator: Indicator, wanted?: DataFlow['ask']): DataFlow[] {
    const { headers, records, definite } = this.#held;
    const { connect } = this;
    const empty = !this.holdsData;
    const asked = this.rules.commitsEachMessage ? this.#syncpointForIms(indicator, wanted) : wanted;
    const ask = asked ?? (definite ? 'confirm' : undefined);
    const earlier = this.#earlier.map((message): DataFlow => ({
      type: 'data',
      ...message,
      indicator: 'more',
    }));
    this.discard();
    this.connect = undefined;
    if (empty && indicator === 'more' && !ask) return [];
    const awaited = ask && (definite === true || (this.#chainsToProgram && indicator === 'turn'));
    const flows: DataFlow[] = [
      ...earlier,
      { type: 'data', headers, records, indicator, ...(ask && { ask }), ...(awaited && { definite: true }) },
    ];
    return flows.map((flow, index) => (connect && index === 0 ? { ...flow, connect } : flow));
  }

  /** APPC: what has to leave because the buffer is full. */
  takeOverflow(): DataFlow[] {
    const held = this.#held;
    const bytes = bytesOf(held);
    if (this.rules.transfer !== 'stream' || this.#earlierBytes + bytes < APPC_BUFFER_BYTES) return [];
    const fillsBuffer = bytes >= APPC_BUFFER_BYTES;
    if (!fillsBuffer) this.#held = this.#earlier.pop() ?? NOTHING;
    const flows = this.take('more');
    if (!fillsBuffer) this.#held = held;
    this.#tailHeld = fillsBuffer;
    return flows.map((flow) => (fillsBuffer && flow === flows.at(-1) ? { ...flow, buffered: true } : flow));
  }

  get holdsData(): boolean {
    return !isEmpty(this.#held) || this.#tailHeld || this.connect !== undefined;
  }

  discard(): void {
    this.#held = NOTHING;
    this.#earlier = [];
    this.#earlierBytes = 0;
    this.#tailHeld = false;
  }

  /** A program reads each chain as it comes, where a message queue gathers them. */
  get #chainsToProgram(): boolean {
    return this.rules.transfer === 'chains' && !this.rules.commitsEachMessage;
  }

  #accumulate(message: Message): void {
    const held = this.#held;
    this.#earlierBytes += bytesOf(held);
    if (!isEmpty(held)) this.#earlier.push(held);
    this.#held = message;
  }

  /** IMS wants a sync point with the end of each message, and none without a message. */
  #syncpointForIms(indicator: Indicator, wanted: DataFlow['ask']): 'commit' | undefined {
    this.#messageOpen ||= this.#held.records.length > 0;
    const goesOn = indicator === 'more' && !wanted && this.#attach?.iutype === IUTYPE.multiChain;
    if (!this.#messageOpen || goesOn) return undefined;
    this.#messageOpen = false;
    return 'commit';
  }

  #withAttach(message: Message): Message {
    const inForce = this.#attach !== undefined && this.#attach.process !== PROCESS.qmodel;
    const needed = this.blockByDefault && !inForce && message.records.length > 0;
    if (!needed || findHeader(message.headers, 'attach')) return message;
    return { ...message, headers: [attachHeader({}), ...message.headers] };
  }

  /** The session would refuse the message only when it is transmitted, too late for its SEND. */
  #checkSize({ headers, records }: Message, blocked: boolean): void {
    const stream = this.rules.transfer === 'stream';
    let size = (headers.length > 0 ? buildHeaders(headers).length : 0) + (stream ? APPC_ALLOWANCE : 0);
    for (const { length } of [...(this.connect?.piplist ?? []), ...records]) {
      size += length + (stream ? RECORD_OVERHEAD + LL * Math.floor(length / APPC_SEGMENT) : blocked ? LL : 0);
    }
    if (size <= this.maxMessage) return;
    const why = `records: the message would take ${size} bytes, and the session's limit is ${this.maxMessage}`;
    throw new GatewayError('too-large', why, { condition: 'LENGERR', field: 'records' });
  }

  #check(records: readonly Buffer[], blocked: boolean): void {
    if (!blocked && this.rules.commitsEachMessage && records.length > 1) {
      throw badOption('records', 'a chain of RUs is one record; use recfm 1 for several');
    }
    for (const [index, { length }] of records.entries()) {
      const field = `records[${index}]`;
      if (blocked && length > MAX_VLVB_RECORD) {
        const reason = `${length} bytes, but a VLVB record holds ${MAX_VLVB_RECORD}`;
        throw badOption(field, reason, { condition: 'LENGERR' });
      }
      if (!blocked && length === 0) throw badOption(field, 'only VLVB (recfm 1) can carry an empty record');
    }
  }
}
