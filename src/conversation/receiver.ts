// RECEIVE: one chain at a time, or on a basic conversation one LL record or one buffer.
import { findHeader, IUTYPE, PROCESS, RECFM, type AttachHeader } from '../../codecs/fmh/headers.js';
import { copyWith } from '../core/copy-with.js';
import { GatewayError } from '../core/errors.js';
import { OK, type DataFlow, type Flow } from '../core/flow.js';
import { advance, isBetweenRecords } from './basic.js';
import { errorInOutput } from './failures.js';
import type { ConversationState } from './conversation-state.js';
import type { ReceiveOptions } from './options.js';
import type { AttachFields, Report } from './result.js';
import type { Flag } from './states.js';

/** MAXFLENGTH of a GDS RECEIVE that names none: the longest record. */
const LONGEST_LL_RECORD = 32767;

export function attachFields({ kind: _kind, ...fields }: AttachHeader): AttachFields {
  return fields;
}

/** The first `length` bytes of the records, and the rest. */
function cut(records: readonly Buffer[], length: number): { head: Buffer[]; rest: Buffer[]; split: boolean } {
  let room = length;
  for (const [index, record] of records.entries()) {
    if (record.length > room) {
      const head = [...records.slice(0, index), ...(room > 0 ? [record.subarray(0, room)] : [])];
      return { head, rest: [record.subarray(room), ...records.slice(index + 1)], split: room > 0 };
    }
    room -= record.length;
  }
  return { head: [...records], rest: [], split: false };
}

function hasIndicator({ indicator, ask }: DataFlow): boolean {
  return indicator !== 'more' || ask !== undefined;
}

export class Receiver {
  /** The latest attach header from the partner. */
  attach?: AttachHeader;
  /** The header that announced the latest demand-paged message. */
  paged?: AttachHeader;

  /** A back end may extract the header that started it before it receives. */
  constructor(
    private readonly local: ConversationState,
    first?: DataFlow,
  ) {
    this.attach = first && findHeader(first.headers, 'attach');
  }

  async receive(options: ReceiveOptions): Promise<Report> {
    if (this.local.basic) return this.#receiveStream(options);
    for (;;) {
      const flow = await this.#next();
      if (flow.type !== 'data') return this.local.report(flow);
      const silent = flow.headers.length === 0 && flow.records.length === 0 && flow.indicator === 'more';
      if (!silent || (flow.ask && !this.#isResponseOnly(flow))) return this.#deliver(flow, options);
      if (flow.ask) this.local.flows.send(OK);
    }
  }

  get #chains(): boolean {
    return this.local.rules.transfer === 'chains';
  }

  /** Skips the `ok` that an LU6.1 reply implies. */
  async #next(): Promise<Flow> {
    for (;;) {
      const flow = await this.local.flows.next();
      if (flow.type !== 'ok') return flow;
    }
  }

  /** On LU6.1 a definite response is the system's business, not the program's. */
  #isResponseOnly({ ask }: DataFlow): boolean {
    return this.#chains && ask === 'confirm';
  }

  #deliver(flow: DataFlow, { maxlength = Infinity, notruncate }: ReceiveOptions): Report {
    const { local } = this;
    const { flags, ...seen } = this.#readHeaders(flow);
    const error = this.#chains ? errorInOutput(flow, local.settings, local.flows.work) : undefined;
    if (error) {
      // The program gets the message as an error, so it is acknowledged here.
      if (flow.ask) local.flows.send(OK);
      flags.push(...this.#indicators({ ...flow, ask: undefined }));
      return { ...seen, flags, records: [...flow.records], error, raise: true };
    }
    const all = this.#records(flow);
    const { head: records, rest, split } = cut(all, maxlength);
    if (rest.length > 0 && notruncate) {
      local.flows.putBack({ ...flow, headers: [], records: rest });
      return { ...seen, flags: [...flags, 'RECV'], records, ...(split && { partial: true }) };
    }
    flags.push('COMPL', ...this.#indicators(flow));
    const stream = local.rules.transfer === 'stream';
    if (stream && all.length === 0) flags.push('NODAT');
    if (this.#chains || (stream && hasIndicator(flow))) flags.push('EOC');
    if (rest.length === 0) return copyWith(seen, { flags, records });
    const length = all.reduce((sum, record) => sum + record.length, 0);
    const message = `maxlength: ${length} bytes came, and all but ${maxlength} were dropped; notruncate keeps them`;
    const facts = {
      condition: 'LENGERR',
      field: 'maxlength',
      outcome: 'completed',
      extra: { length },
    } as const;
    return { ...seen, flags, records, error: new GatewayError('too-large', message, facts), raise: true };
  }

  /** CICS sends a record as a chain, whatever the size of its RUs, unless an attach header says otherwise. */
  #records({ records }: DataFlow): readonly Buffer[] {
    const unblocked = this.#chains && !this.local.rules.queuesMessages && !this.attach;
    return unblocked && records.length > 1 ? [Buffer.concat(records)] : records;
  }

  #readHeaders({ headers }: DataFlow): Report & { flags: Flag[] } {
    const { local } = this;
    const attach = findHeader(headers, 'attach');
    if (attach) {
      this.attach = attach;
      if (attach.process !== PROCESS.qmodel)
        this.paged = attach.iutype === IUTYPE.demandPaged ? attach : undefined;
      local.buffer.blockByDefault ||= this.#chains && attach.recfm === RECFM.vlvb;
    }
    if (local.settings.profile?.inbfmh === false && local.rules.transfer !== 'messages') return { flags: [] };
    const others = headers.filter((header) => header !== attach);
    return {
      flags: [...(attach ? ['ATT' as const] : []), ...(others.length > 0 ? ['FMH' as const] : [])],
      ...(attach && { attach: attachFields(attach) }),
      ...(others.length > 0 && { headers: others }),
    };
  }

  #indicators(flow: DataFlow): Flag[] {
    const { indicator, ask, uow } = flow;
    const flags: Flag[] = indicator === 'turn' ? [] : [indicator === 'end' ? 'FREE' : 'RECV'];
    if (this.#isResponseOnly(flow)) {
      this.local.flows.send(OK);
    } else if (ask) {
      this.local.request = { ask, uow };
      flags.unshift(ask === 'confirm' ? 'CONF' : 'SYNC');
    }
    return flags;
  }

  async #receiveStream({ maxlength = LONGEST_LL_RECORD, buffer }: ReceiveOptions): Promise<Report> {
    const { local } = this;
    const pieces: Buffer[] = [];
    let room = maxlength;
    const done = (flags: Flag[]): Report => {
      if (room === maxlength) return { flags };
      const complete = isBetweenRecords(local.receivePosition);
      return { flags: complete ? ['COMPL', ...flags] : flags, records: [Buffer.concat(pieces)] };
    };
    for (;;) {
      const flow = await this.#next();
      if (flow.type !== 'data') {
        if (room === maxlength) return local.report(flow);
        // An error never comes with data.
        local.flows.putBack(flow);
        return done(['RECV']);
      }
      const [only] = flow.records;
      const bytes = only && flow.records.length === 1 ? only : Buffer.concat(flow.records);
      const moved = advance(local.receivePosition, bytes.subarray(0, room), !buffer);
      if (!moved) return local.report(local.flows.violated('sent an LL below 2'));
      local.receivePosition = moved.position;
      pieces.push(bytes.subarray(0, moved.used));
      room -= moved.used;
      if (moved.used < bytes.length) {
        local.flows.putBack({ ...flow, records: [bytes.subarray(moved.used)] });
        return done(['RECV']);
      }
      const whole = isBetweenRecords(local.receivePosition);
      if (hasIndicator(flow)) {
        return whole
          ? done(this.#indicators(flow))
          : local.report(local.flows.violated('cut a record short'));
      }
      if (room === 0 || (!buffer && whole && room < maxlength)) return done(['RECV']);
    }
  }
}
