// SEND, and what it needs first: BUILD ATTACH and CONNECT PROCESS.
import { CodecError } from '../../codecs/errors.js';
import {
  attachHeader,
  deblockVlvb,
  findHeader,
  parseHeaders,
  RECFM,
  type AttachHeader,
  type Header,
} from '../../codecs/fmh/index.js';
import { SENSE } from '../../codecs/sna/index.js';
import { copyWith } from '../core/copy-with.js';
import { toGatewayError } from '../core/errors.js';
import type { Connect, Indicator } from '../core/flow.js';
import { advance, RETCODE, withAllocateRetcode, type Position } from './basic.js';
import type { ConversationState } from './conversation-state.js';
import { highestLevel } from './opening.js';
import {
  badOption,
  type BuildAttachOptions,
  type ConnectProcessOptions,
  type SendOptions,
} from './options.js';
import type { Report } from './result.js';
import type { Message } from './send-buffer.js';
import { BASIC, MAPPED, MIGRATION } from './tables.js';

const LONGEST_PROCNAME = 64;
const LONGEST_PIPLIST = 32763;
/** Each PIP has an LL and a reserved field. */
const PIP_PREFIX = 4;
const MOST_ATTACH_HEADERS = 256;

export class Sender {
  readonly #built = new Map<string, AttachHeader>();

  constructor(private readonly local: ConversationState) {}

  buildAttach({ attachid, ...fields }: BuildAttachOptions): void {
    if (this.#built.size >= MOST_ATTACH_HEADERS && !this.#built.has(attachid)) {
      throw badOption('attachid', `a conversation keeps at most ${MOST_ATTACH_HEADERS} attach headers`);
    }
    try {
      this.#built.set(attachid, attachHeader(fields));
    } catch (error) {
      throw toGatewayError(error);
    }
  }

  built(attachid: string): AttachHeader {
    const header = this.#built.get(attachid);
    if (header) return header;
    throw badOption('attachid', `no BUILD ATTACH has defined ${attachid}`, { condition: 'CBIDERR' });
  }

  connectProcess(options: ConnectProcessOptions): Report {
    const { local } = this;
    const { partner, ...rest } = options;
    const { piplist = [], synclevel = 0 } = rest;
    const procname = this.#procnameOf(rest.procname, partner);
    const highest = highestLevel(local.channel);
    const refuse = (field: string, reason: string, condition: string, retcode: string): never => {
      throw badOption(field, reason, { condition, extra: local.basic ? { retcode } : undefined });
    };
    if (procname.length < 1 || procname.length > LONGEST_PROCNAME) {
      refuse('procname', `expected 1 to ${LONGEST_PROCNAME} characters`, 'LENGERR', RETCODE.length);
    }
    const pipLength = piplist.reduce((sum, pip) => sum + PIP_PREFIX + pip.length, 0);
    if (pipLength > LONGEST_PIPLIST) {
      const reason = `${pipLength} bytes with the length fields, but the limit is ${LONGEST_PIPLIST}`;
      refuse('piplist', reason, 'LENGERR', RETCODE.length);
    }
    if (synclevel > highest) {
      const reason = `this session was bound for sync level ${highest} at most`;
      refuse('synclevel', reason, 'INVREQ', RETCODE.syncLevel);
    }
    if (options.password !== undefined && options.userid === undefined) {
      throw badOption('userid', 'this is required with a password');
    }
    this.#connect({ ...rest, procname, synclevel, basic: local.basic });
    return local.report(local.pending());
  }

  #procnameOf(procname?: string, partner?: string): string {
    const { basic, settings } = this.local;
    if (partner === undefined && procname !== undefined) return procname;
    if (partner === undefined) throw badOption('procname', 'give procname or partner');
    if (procname !== undefined) throw badOption('partner', 'cannot be used with procname');
    if (!settings.procnameOf)
      throw badOption('partner', 'this conversation knows no partners', { condition: 'PARTNERIDERR' });
    try {
      return settings.procnameOf(partner);
    } catch (error) {
      throw basic ? withAllocateRetcode(error) : error;
    }
  }

  /** The message that these options describe. It is checked here, before anything changes. */
  compose({ records = [], attachid, fmh, defresp }: SendOptions): Message {
    const { local } = this;
    if (local.basic && (attachid !== undefined || fmh)) {
      throw badOption(fmh ? 'fmh' : 'attachid', 'a basic conversation carries no headers');
    }
    if (defresp && local.rules.transfer !== 'chains')
      throw badOption('defresp', 'this is for LU6.1 sessions');
    const own = fmh ? splitHeaders(records) : { headers: [], records };
    if (attachid === undefined) return copyWith(own, { definite: defresp });
    if (own.headers.some(({ kind }) => kind === 'attach')) {
      throw badOption('attachid', 'the data has an attach header of its own');
    }
    return { headers: [this.built(attachid), ...own.headers], records: own.records, definite: defresp };
  }

  async send(message: Message, { invite, last, wait, confirm }: SendOptions): Promise<Report> {
    const { local } = this;
    const indicator: Indicator = invite ? 'turn' : last ? 'end' : local.deferred;
    const position = local.basic && this.#positionAfter(message.records, indicator !== 'more' || !!confirm);
    const flows = local.buffer.add(message);
    if (position) local.sendPosition = position;
    if (local.state === 'allocated' && local.rules.attachBy === 'connect') this.#connectByMigration(message);
    if (wait || confirm) {
      flows.push(...local.buffer.take(indicator, confirm ? 'confirm' : undefined));
    } else if (local.rules.transfer === 'messages') {
      // MRO defers no data, but keeps LAST back in case a syncpoint follows.
      flows.push(...local.buffer.take(indicator === 'end' ? 'more' : indicator));
    } else {
      flows.push(...local.buffer.takeOverflow());
    }
    return local.report(await local.transmit(flows));
  }

  #connect(connect: Connect): void {
    const { local } = this;
    local.connect = local.buffer.connect = connect;
    local.table = (local.basic ? BASIC : MAPPED)[connect.synclevel];
  }

  /** With no name in the APPC attach, the partner takes the transaction from the start of the data. */
  #connectByMigration({ headers: [first] }: Message): void {
    const procname = (first?.kind === 'attach' && first.process) || '';
    const synclevel = highestLevel(this.local.channel);
    this.#connect({ procname, synclevel, basic: false });
    if (synclevel === 2) this.local.table = MIGRATION;
    else this.local.state = 'send';
  }

  #positionAfter(pieces: readonly Buffer[], mustBeWhole: boolean): Position {
    let position = this.local.sendPosition;
    for (const [index, piece] of pieces.entries()) {
      const moved = advance(position, piece);
      if (!moved) {
        const facts = { condition: 'INVREQ', extra: { retcode: RETCODE.badLl } };
        throw badOption(`records[${index}]`, 'an LL counts its own two bytes, so it is at least 2', facts);
      }
      position = moved.position;
    }
    this.local.requireWholeRecords(mustBeWhole, position);
    return position;
  }
}

/** A program that builds its own header for VLVB blocks the data too. Data that is not so blocked is one record. */
function recordsIn(data: Buffer): Buffer[] {
  try {
    return deblockVlvb(data);
  } catch (error) {
    if (error instanceof CodecError && error.sense === SENSE.badData) return [data];
    throw error;
  }
}

function splitHeaders([first, ...others]: readonly Buffer[]): { headers: Header[]; records: Buffer[] } {
  if (!first) throw badOption('records', 'with fmh, the first record must begin with a header');
  try {
    const { headers, length } = parseHeaders(first);
    if (length === first.length) return { headers, records: others };
    const data = first.subarray(length);
    const blocked = others.length === 0 && findHeader(headers, 'attach')?.recfm === RECFM.vlvb;
    return { headers, records: blocked ? recordsIn(data) : [data, ...others] };
  } catch (error) {
    if (error instanceof CodecError) throw badOption('records[0]', error.message, { cause: error });
    throw error;
  }
}
