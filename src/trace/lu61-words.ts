// The chains of an LU6.1 session in words.
import { CodecError } from '../../codecs/errors.js';
import {
  deblockVlvb,
  findHeader,
  parseHeaders,
  PROCESS,
  RECFM,
  type Header,
  type Names,
} from '../../codecs/fmh/index.js';
import { toHex } from '../../codecs/hex.js';
import { RH, type Piu } from '../../codecs/sna/index.js';
import { count, fields, senseInWords, showData, type DecodeOptions } from './description.js';

const PROCESS_NAMES = new Map<string | undefined, string>(
  Object.entries(PROCESS).map(([name, code]) => [code, `<${name.toUpperCase()}>`]),
);
const IUTYPES: Readonly<Record<number, string>> = { 0: 'several chains', 1: 'one chain', 5: 'demand-paged' };
const RECFMS: Readonly<Record<number, string>> = {
  0: 'a record per RU',
  1: 'VLVB',
  4: 'chain of RUs',
  5: 'a record per RU',
};
/** Of a longer chain, only the RUs' lengths are shown. */
const LONGEST_CHAIN = 64 * 1024 * 1024;

function names({ process, resource, rprocess, rresource, queue }: Names): Record<string, string | undefined> {
  return { process: PROCESS_NAMES.get(process) ?? process, resource, rprocess, rresource, queue };
}

function headerFields(header: Header): string {
  switch (header.kind) {
    case 'attach':
      return fields({
        ...names(header),
        iutype: `${header.iutype} (${IUTYPES[header.iutype] ?? 'unknown'})`,
        datastr: header.datastr <= 3 ? `${header.datastr} (component ${header.datastr + 1})` : header.datastr,
        recfm: `${header.recfm} (${RECFMS[header.recfm] ?? 'unknown'})`,
      });
    case 'scheduler':
      return fields({ ...names(header), protect: header.protect, 'reply-wanted': header.replyWanted });
    case 'error':
      return fields({ sense: senseInWords(header.sense), sequence: header.sequence });
    case 'opaque':
      return `type ${header.bytes[1]}, not known: ${toHex(header.bytes)}`;
    default: {
      const { kind, ...values } = header;
      return fields(values);
    }
  }
}

export function describeHeader(header: Header): string {
  return `${header.kind === 'opaque' ? 'FMH' : header.kind.toUpperCase()} ${headerFields(header)}`.trimEnd();
}

/** Decodes one direction. Headers are shown with the RU that completes them, and records with the end of the chain. */
export class Lu61Words {
  inChain = false;
  #recfm: number = RECFM.unspecified;
  #parts: Buffer[] = [];
  #length = 0;
  #headersDue = false;
  #isErrorText = false;

  constructor(private readonly options: DecodeOptions) {}

  /** Resets for a new bracket. A chain in progress keeps its attach, since the partner's BB is then only a bid. */
  forgetAttach(): void {
    if (!this.inChain) this.#recfm = RECFM.unspecified;
  }

  tell({ rh, ru }: Piu, lines: string[]): void {
    const last = (rh & RH.ec) !== 0;
    this.inChain = !last;
    if (rh & RH.bc) {
      this.#parts = [];
      this.#length = 0;
      this.#headersDue = (rh & RH.fi) !== 0;
      this.#isErrorText = false;
    }
    this.#length += ru.length;
    if (this.#length <= LONGEST_CHAIN) this.#parts.push(ru);
    if (this.#headersDue) this.#tellHeaders(last, lines);

    const wholeChain = this.#isErrorText || this.#recfm === RECFM.vlvb || this.#recfm === RECFM.chain;
    if (this.#headersDue || this.#length > LONGEST_CHAIN || (wholeChain && !last)) {
      lines.push(count(ru.length, 'byte'));
      return;
    }
    const data = Buffer.concat(this.#parts.splice(0));
    const records =
      this.#recfm === RECFM.vlvb && !this.#isErrorText ? deblockVlvb(data) : data.length > 0 ? [data] : [];
    const label = this.#isErrorText ? 'text' : 'record';
    for (const record of records) lines.push(`${label}, ${showData(record, this.options)}`);
  }

  #tellHeaders(last: boolean, lines: string[]): void {
    const bytes = Buffer.concat(this.#parts);
    let parsed;
    try {
      parsed = parseHeaders(bytes);
    } catch (error) {
      // Headers may continue in the next RU, up to a limit.
      if (error instanceof CodecError && !last && bytes.length < 4096) return;
      this.#headersDue = false;
      throw error;
    }
    const { headers, length } = parsed;
    for (const header of headers) lines.push(describeHeader(header));
    this.#headersDue = false;
    this.#parts = [bytes.subarray(length)];
    this.#isErrorText = findHeader(headers, 'error') !== undefined;
    this.#recfm = findHeader(headers, 'attach')?.recfm ?? this.#recfm;
  }
}
