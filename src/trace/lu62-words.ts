// The headers and records of an LU6.2 session in words.
import {
  CNOS_REPLY,
  FMH_TYPE,
  GDS,
  parseCnos,
  parseCompareStates,
  parseErrorLog,
  parseFmh5,
  parseFmh7,
  parseLogNames,
  parsePip,
  RecordScanner,
  SERVICE,
  SERVICE_PROGRAM,
  type UnitOfWork,
} from '../../codecs/gds/index.js';
import { toHex } from '../../codecs/hex.js';
import { EMPTY, RH, type Piu } from '../../codecs/sna/index.js';
import { count, fields, senseInWords, showData, type DecodeOptions } from './description.js';

function nameOf<Value>(table: Readonly<Record<string, Value>>, value: Value): string | undefined {
  const name = Object.keys(table).find((key) => table[key] === value);
  return name?.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

function uowName(uow: UnitOfWork | undefined): string | undefined {
  return uow && `${uow.lu}/${uow.instance}/${uow.sequence}`;
}

function serviceName(service: number): string | number {
  return service === SERVICE.cnosAccepted ? 'accepted' : (nameOf(SERVICE, service) ?? service);
}

function describeVariable(record: Buffer, options: DecodeOptions): string {
  const id = record.readUInt16BE(2);
  const data = record.subarray(4);
  const head = `GDS ${toHex(record.subarray(2, 4))} ${nameOf<number>(GDS, id) ?? 'unknown'}`;
  switch (id) {
    case GDS.pip:
      return [head, ...parsePip(data).map((parameter) => showData(parameter, options))].join(', ');
    case GDS.errorLog:
      return `${head}, ${showData(parseErrorLog(data).text, { ...options, recordBytes: options.recordBytes && Infinity })}`;
    case GDS.cnos: {
      const { service, reply, ...rest } = parseCnos(data);
      const answer = service === SERVICE.request ? undefined : (nameOf<number>(CNOS_REPLY, reply) ?? reply);
      return `${head} ${fields({ service: serviceName(service), reply: answer, ...rest })}`;
    }
    case GDS.logNames: {
      const names = parseLogNames(data);
      return `${head} ${fields({ ...names, service: serviceName(names.service) })}`;
    }
    case GDS.compareStates: {
      const states = parseCompareStates(data);
      return `${head} ${fields({ ...states, service: serviceName(states.service), uow: uowName(states.uow) })}`;
    }
    default:
      return `${head}, ${showData(data, options)}`;
  }
}

/** Whether the RU begins with a header that only LU6.2 has. */
export function looksLikeLu62({ rh, ru }: Piu): boolean {
  if (!(rh & RH.fi) || ru.length < 7) return false;
  return ru.readUIntBE(1, 3) === 0x0502ff || ru.readUInt16BE(0) === 0x0707;
}

/** Decodes one direction. A record is shown with the RU that completes it. */
export class Lu62Words {
  readonly #scanner = new RecordScanner();
  #pieces: Buffer[] = [];
  /** The start of a header that goes on in the next RU. */
  #header?: Buffer;
  #continues = false;

  /** `conversation` is shared with the other direction. */
  constructor(
    private readonly options: DecodeOptions,
    private readonly conversation: { mapped: boolean },
  ) {}

  reset(): void {
    this.#scanner.reset();
    this.#pieces = [];
    this.#header = undefined;
    this.#continues = false;
  }

  tell({ rh, ru }: Piu, lines: string[]): void {
    const before = lines.length;
    try {
      if (rh & RH.fi) this.#header = EMPTY;
      this.#tellRecords(
        this.#header ? this.#tellHeader(Buffer.concat([this.#header, ru]), rh, lines) : ru,
        lines,
      );
    } catch (error) {
      this.reset();
      throw error;
    }
    if (lines.length === before && ru.length > 0) lines.push(count(ru.length, 'byte'));
  }

  /** Returns what follows the header. */
  #tellHeader(bytes: Buffer, rh: number, lines: string[]): Buffer {
    const length = bytes[0] ?? 1;
    if (length > bytes.length && !(rh & RH.ec)) {
      this.#header = bytes;
      return EMPTY;
    }
    this.reset();
    if (((bytes[1] ?? 0) & 0x7f) === FMH_TYPE.error) {
      const { sense, errorLogFollows } = parseFmh7(bytes);
      lines.push(`FMH-7 ${fields({ sense: senseInWords(sense), 'error-log': errorLogFollows })}`);
    } else {
      const {
        program,
        mapped,
        syncLevel,
        pipFollows,
        alreadyVerified,
        userid,
        profile,
        password,
        uow,
        correlator,
      } = parseFmh5(bytes);
      const service = nameOf<string>(SERVICE_PROGRAM, program);
      this.conversation.mapped = mapped;
      const values = {
        program: service === undefined ? program : `<${service.toUpperCase()}>`,
        conversation: mapped ? 'mapped' : 'basic',
        synclevel: syncLevel,
        pip: pipFollows,
        userid,
        profile,
        password: password && '(hidden)',
        'already-verified': alreadyVerified,
        uow: uowName(uow),
        correlator,
      };
      lines.push(`FMH-5 ${fields(values)}`);
    }
    return bytes.subarray(length);
  }

  #tellRecords(bytes: Buffer, lines: string[]): void {
    for (const item of this.#scanner.push(bytes)) {
      if (item.kind === 'ps') {
        lines.push(`PS header ${fields({ ...item.header })}`);
        continue;
      }
      this.#pieces.push(item.bytes);
      if (item.last) lines.push(this.#describeRecord(Buffer.concat(this.#pieces.splice(0))));
    }
  }

  #describeRecord(record: Buffer): string {
    const isContinuation = this.#continues;
    this.#continues = record.readUInt8(0) >= 0x80;
    const hasId = !isContinuation && record.length >= 4;
    if (hasId && (this.conversation.mapped || nameOf<number>(GDS, record.readUInt16BE(2)))) {
      return describeVariable(record, this.options) + (this.#continues ? ' (continued)' : '');
    }
    return `${isContinuation ? 'continuation' : 'record'}, ${showData(record.subarray(2), this.options)}`;
  }
}
