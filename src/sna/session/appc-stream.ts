// The bytes of an LU6.2 conversation: FM headers, GDS variables or logical records, and PS headers.
import { buildHeaders, parseHeaders, type Header } from '../../../codecs/fmh/index.js';
import {
  buildErrorLog,
  buildFmh5,
  buildFmh7,
  buildPip,
  buildPsHeader,
  buildVariable,
  FMH_TYPE,
  GDS,
  parseErrorLog,
  parseFmh5,
  parseFmh7,
  parsePip,
  parseVariable,
  RecordScanner,
  VariableReader,
  type PsHeader,
  type Variable,
} from '../../../codecs/gds/index.js';
import { isLinkRecord } from '../../../codecs/mirror/index.js';
import { checkRecordCount } from '../../../codecs/record-limit.js';
import { SENSE } from '../../../codecs/sna/index.js';
import { copyWith } from '../../core/copy-with.js';
import type { Connect, DataFlow, Indicator } from '../../core/flow.js';
import { NO_BYTES } from './outbound.js';
import { overLimit, Violation } from './errors.js';

/**
 * Our own variable, which names the unit of work after a PS header that asks for a sync point. Only gateways
 * and the simulator know it. It holds the branch's name and, after a blank, the log that the agent should have.
 */
const UNIT_OF_WORK = 0x12ee;
const NEXT_STATE = { more: 'send', turn: 'receive', end: 'deallocate' } as const;
const THEN = { send: 'more', receive: 'turn', deallocate: 'end' } as const;
/** An error log is one logical record. */
const MAX_LOG_TEXT = 32_000;

export function buildData(flow: DataFlow, basic: boolean): Buffer {
  const { connect, headers, records, ask, indicator, uow } = flow;
  const parts: Buffer[] = [];
  if (connect) {
    const {
      procname: program,
      synclevel: syncLevel,
      piplist = [],
      userid,
      password,
      alreadyVerified,
    } = connect;
    const pipFollows = piplist.length > 0;
    parts.push(
      buildFmh5({ program, syncLevel, mapped: !basic, pipFollows, userid, password, alreadyVerified }),
    );
    if (pipFollows) parts.push(buildVariable(GDS.pip, buildPip(piplist)));
  }
  if (headers.length > 0) parts.push(buildVariable(GDS.userControl, buildHeaders(headers)));
  const id = flow.userControl ? GDS.userControl : GDS.applicationData;
  for (const record of records) parts.push(basic ? record : buildVariable(id, record));
  if (ask === 'prepare' || ask === 'commit') {
    parts.push(
      buildPsHeader({ command: ask === 'commit' ? 'request-commit' : ask, next: NEXT_STATE[indicator] }),
    );
    if (uow !== undefined) parts.push(buildVariable(UNIT_OF_WORK, Buffer.from(uow)));
  }
  return parts.length === 0 ? NO_BYTES : Buffer.concat(parts);
}

export function buildError(sense: string, text: Buffer = NO_BYTES): Buffer {
  const header = buildFmh7({ sense, errorLogFollows: text.length > 0 });
  if (text.length === 0) return header;
  const log = buildErrorLog({ text: text.subarray(0, MAX_LOG_TEXT) });
  return Buffer.concat([header, buildVariable(GDS.errorLog, log)]);
}

export interface DataPart {
  kind: 'data';
  connect?: Connect;
  headers: Header[];
  records: Buffer[];
  /** The PS header that ended the data, the state that its sender wants afterwards, and the bytes after it. */
  sync?: { command: 'prepare' | 'request-commit'; indicator: Indicator; trailer: Buffer[] };
}

interface ErrorPart {
  kind: 'error';
  sense: string;
  text?: Buffer;
}

export type Part = DataPart | ErrorPart | { kind: 'committed' | 'forget' };

export const emptyData = (): DataPart => ({ kind: 'data', headers: [], records: [] });

export function unitOfWork({ sync }: DataPart): string | undefined {
  const variable = sync && parseVariable(Buffer.concat(sync.trailer));
  return variable?.id === UNIT_OF_WORK ? variable.data.toString() : undefined;
}

/** Turns the RUs of one direction into whole parts. */
export class StreamReader {
  /** Set by the attach, whichever side sent it. */
  basic = false;
  readonly #limit: number;
  readonly #variables: VariableReader;
  readonly #scanner = new RecordScanner();
  #parts: Part[] = [];
  #data?: DataPart;
  #held = 0;
  /** An FM header has announced a variable that belongs to it. */
  #announced?: { bytes: Buffer; take(variable: Variable): void };

  constructor(limit: number) {
    this.#limit = limit;
    this.#variables = new VariableReader(limit);
  }

  get midRecord(): boolean {
    return this.#announced !== undefined || this.#variables.midRecord || this.#scanner.midRecord;
  }

  reset(): void {
    this.#variables.reset();
    this.#scanner.reset();
    this.#data = this.#announced = undefined;
    this.#held = 0;
  }

  /** Records are held back while an RU ends inside one, so that records sent together mostly arrive together. */
  push(ru: Buffer, hasHeader: boolean, endsChain: boolean): Part[] {
    this.#held += ru.length;
    if (this.#held > this.#limit) throw overLimit(this.#limit);
    const stream = this.#afterAnnounced(hasHeader ? this.#afterHeader(ru) : ru);
    if (this.basic) this.#readRecords(stream);
    else this.#readVariables(stream);
    checkRecordCount(this.#data?.records.length ?? 0);
    const waits = this.#data?.sync !== undefined || this.#variables.midRecord;
    if (!this.#announced && (endsChain || !waits)) {
      this.#emitData();
      this.#held = 0;
    }
    const parts = this.#parts;
    this.#parts = [];
    return parts;
  }

  #emitData(): void {
    if (this.#data) this.#parts.push(this.#data);
    this.#data = undefined;
  }

  #afterHeader(ru: Buffer): Buffer {
    // An FM header cuts short whatever record was in progress.
    if (!this.#announced) this.#emitData();
    this.reset();
    if (((ru[1] ?? 0) & 0x7f) === FMH_TYPE.error) this.#readError(ru);
    else this.#readAttach(ru);
    return ru.subarray(ru[0]);
  }

  #readAttach(ru: Buffer): void {
    const { program, syncLevel, mapped, pipFollows, userid, password, alreadyVerified } = parseFmh5(ru);
    const connect: Connect = { procname: program, synclevel: syncLevel, basic: !mapped };
    if (userid) connect.userid = userid;
    if (password) connect.password = password;
    if (alreadyVerified) connect.alreadyVerified = true;
    this.basic = !mapped;
    this.#data = copyWith(emptyData(), { connect });
    if (pipFollows) this.#announce(GDS.pip, (data) => (connect.piplist = parsePip(data)));
  }

  #readError(ru: Buffer): void {
    const { sense, errorLogFollows } = parseFmh7(ru);
    if (!errorLogFollows) return void this.#parts.push({ kind: 'error', sense });
    this.#announce(GDS.errorLog, (data) => {
      this.#parts.push({ kind: 'error', sense, text: parseErrorLog(data).text });
    });
  }

  #announce(expected: number, use: (data: Buffer) => void): void {
    const take = ({ id, data }: Variable): void => {
      if (id !== expected)
        throw new Violation('the variable that an FM header announced is missing', SENSE.badData);
      use(data);
    };
    this.#announced = { bytes: NO_BYTES, take };
  }

  #afterAnnounced(chunk: Buffer): Buffer {
    const announced = this.#announced;
    if (!announced) return chunk;
    announced.bytes = Buffer.concat([announced.bytes, chunk]);
    const variable = parseVariable(announced.bytes);
    if (!variable) return NO_BYTES;
    this.#announced = undefined;
    announced.take(variable);
    return announced.bytes.subarray(variable.length);
  }

  #readRecords(stream: Buffer): void {
    for (const item of this.#scanner.push(stream)) {
      if (item.kind === 'ps') this.#readPs(item.header);
      else if (!this.#data?.sync) (this.#data ??= emptyData()).records.push(item.bytes);
      else this.#data.sync.trailer.push(item.bytes);
    }
  }

  #readVariables(stream: Buffer): void {
    for (const item of this.#variables.push(stream)) {
      if (item.kind === 'ps') this.#readPs(item.header);
      else this.#readVariable(item, (this.#data ??= emptyData()));
    }
  }

  #readVariable({ id, data }: Variable, part: DataPart): void {
    // The headers of a program link are data of the mirror's, whatever their concatenation bits say.
    if ((id === GDS.applicationData || (id === GDS.userControl && isLinkRecord(data))) && !part.sync) {
      part.records.push(data);
    } else if (id === GDS.userControl && !part.sync) {
      const { headers, length } = parseHeaders(data);
      part.headers.push(...headers);
      if (length < data.length) part.records.push(data.subarray(length));
    } else if (id === UNIT_OF_WORK && part.sync) {
      part.sync.trailer.push(buildVariable(id, data));
    } else if (id !== GDS.mapName && id !== GDS.nullData) {
      throw new Violation(`GDS variable ${id.toString(16).toUpperCase()} is out of place`, SENSE.badData);
    }
  }

  #readPs({ command, next = 'send' }: PsHeader): void {
    if (command === 'prepare' || command === 'request-commit') {
      (this.#data ??= emptyData()).sync = { command, indicator: THEN[next], trailer: [] };
    } else if (command === 'heuristic-mixed') {
      // No flow can report a mixed outcome. Ending the session leaves the unit in doubt until states are compared.
      throw new Violation('it reported a mixed heuristic outcome', SENSE.notSupported);
    } else {
      this.#emitData();
      this.#parts.push({ kind: command });
    }
  }
}
