// SEND, and what it needs first: BUILD ATTACH and CONNECT PROCESS.
import { CodecError } from '../../codecs/errors.js';
import { attachHeader, parseHeaders, type AttachHeader, type Header } from '../../codecs/fmh/index.js';
import { toGatewayError } from '../core/errors.js';
import type { Connect, Then } from '../core/flow.js';
import { advance, RETCODE, type Position } from './basic.js';
import type { Half } from './half.js';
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

  constructor(private readonly half: Half) {}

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
    const { half } = this;
    const { procname, piplist = [], synclevel = 0 } = options;
    const highest = highestLevel(half.channel);
    const refuse = (field: string, reason: string, condition: string, retcode: string): never => {
      throw badOption(field, reason, { condition, extra: half.basic ? { retcode } : undefined });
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
    this.#connect({ ...options, synclevel, basic: half.basic });
    return half.report(half.pending());
  }

  /** The message that these options describe. It is checked here, before anything changes. */
  compose({ records = [], attachid, fmh, defresp }: SendOptions): Message {
    const { half } = this;
    if (half.basic && (attachid !== undefined || fmh)) {
      throw badOption(fmh ? 'fmh' : 'attachid', 'a basic conversation carries no headers');
    }
    if (defresp && !half.lu61) throw badOption('defresp', 'this is for LU6.1 sessions');
    const own = fmh ? splitHeaders(records) : { headers: [], records };
    if (attachid === undefined) return { ...own, definite: defresp };
    if (own.headers.some(({ kind }) => kind === 'attach')) {
      throw badOption('attachid', 'the data has an attach header of its own');
    }
    return { headers: [this.built(attachid), ...own.headers], records: own.records, definite: defresp };
  }

  async send(message: Message, { invite, last, wait, confirm }: SendOptions): Promise<Report> {
    const { half } = this;
    const then: Then = invite ? 'turn' : last ? 'end' : half.deferred;
    const position = half.basic && this.#positionAfter(message.records, then !== 'more' || !!confirm);
    const flows = half.buffer.add(message);
    if (position) half.sendPosition = position;
    if (half.state === 'allocated' && half.channel.protocol === 'appc') this.#connectByMigration(message);
    if (wait || confirm) {
      flows.push(...half.buffer.take(then, confirm ? 'confirm' : undefined));
    } else if (half.channel.protocol === 'mro') {
      // MRO defers no data, but keeps LAST back in case a syncpoint follows.
      flows.push(...half.buffer.take(then === 'end' ? 'more' : then));
    }
    return half.report(await half.transmit(flows));
  }

  #connect(connect: Connect): void {
    const { half } = this;
    half.connect = half.buffer.connect = connect;
    half.table = (half.basic ? BASIC : MAPPED)[connect.synclevel];
  }

  /** With no name in the APPC attach, the partner takes the transaction from the start of the data. */
  #connectByMigration({ headers: [first] }: Message): void {
    const procname = (first?.kind === 'attach' && first.process) || '';
    const synclevel = highestLevel(this.half.channel);
    this.#connect({ procname, synclevel, basic: false });
    if (synclevel === 2) this.half.table = MIGRATION;
    else this.half.state = 'send';
  }

  #positionAfter(pieces: readonly Buffer[], mustBeWhole: boolean): Position {
    let position = this.half.sendPosition;
    for (const [index, piece] of pieces.entries()) {
      const moved = advance(position, piece);
      if (!moved) {
        const facts = { condition: 'INVREQ', extra: { retcode: RETCODE.badLl } };
        throw badOption(`records[${index}]`, 'an LL counts its own two bytes, so it is at least 2', facts);
      }
      position = moved.position;
    }
    this.half.requireWholeRecords(mustBeWhole, position);
    return position;
  }
}

function splitHeaders([first, ...others]: readonly Buffer[]): { headers: Header[]; records: Buffer[] } {
  if (!first) throw badOption('records', 'with fmh, the first record must begin with a header');
  try {
    const { headers, length } = parseHeaders(first);
    return { headers, records: length < first.length ? [first.subarray(length), ...others] : others };
  } catch (error) {
    if (error instanceof CodecError) throw badOption('records[0]', error.message, { cause: error });
    throw error;
  }
}
