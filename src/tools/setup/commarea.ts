// Finds which record of a whole CICS program, in COBOL or PL/I, is its COMMAREA.
import type { Copybook, RecordLayout } from '../../../codecs/copybook/index.js';
import { descendants } from '../../../codecs/copybook/layout/field.js';
import { languageOf } from '../../../codecs/copybook/source/language.js';
import { sourceLines } from '../../../codecs/copybook/source/text.js';
import { readCopybook, readSource } from '../../core/copybook-file.js';
import type { SourceSettings } from '../../core/copybook-settings.js';
import { GatewayError } from '../../core/errors.js';

const DFHCOMMAREA = 'DFHCOMMAREA';
const NAME = '[\\w@#$-]+';

/** The names of the records that lay the COMMAREA out, on the way in and on the way back. */
export interface Commarea {
  request?: string;
  reply?: string;
}

export class ProgramSource {
  readonly #pli: boolean;
  /** In upper case, on one line, without comments and sequence numbers. */
  readonly #text: string;
  #copybook?: Copybook;

  constructor(
    private readonly file: string,
    private readonly options: SourceSettings,
  ) {
    const lines = sourceLines(readSource(file), file, undefined, options.sourceEncoding);
    this.#pli = languageOf(lines, file) === 'PL/I';
    const numbered = lines.map((line) => line.replace(/^(.{72})\w{0,4}\d{4,8}\s*$/, '$1'));
    const code = this.#pli
      ? numbered.join(' ').replace(/\/\*.*?\*\//gs, ' ')
      : numbered
          .filter((line) => !/^(?:.{6}[*/]|\s*\*)/.test(line))
          .map((line) => line.replace(/^\w{6}(?= )|\*>.*/g, ''))
          .join(' ');
    this.#text = code.toUpperCase().replace(/\s+/g, ' ');
  }

  /** Undefined for a copybook. */
  get name(): string | undefined {
    return this.#names(this.#pli ? `(${NAME}) ?: ?PROC(?:EDURE)?\\b` : `PROGRAM-ID ?\\.? ?['"]?(${NAME})`)[0];
  }

  /** It is written to be linked to, and reads no message of its own. */
  get isLinked(): boolean {
    const takes = this.#pli
      ? this.#pointers().length > 0
      : /\bDFHCOMMAREA\b|\bCICS GET CONTAINER\b/.test(this.#text);
    return takes && !/\bCICS (?:GDS )?(?:RECEIVE|CONVERSE|RETRIEVE)\b/.test(this.#text);
  }

  /** Of a copybook it names no record, which stands for the only one. */
  commarea(): Commarea {
    const found = this.#pli ? this.#basedOnPointer() : this.#cobolCommarea();
    if (found) return found;
    if (this.name === undefined) return {};
    const advice = /\bCONTAINER ?\(/.test(this.#text)
      ? 'It uses containers: write the service with channel and containers'
      : 'Name its record with --commarea-record';
    throw new GatewayError('bad-input', `found no COMMAREA in ${this.file}. ${advice}`);
  }

  #names(pattern: string): string[] {
    return [...new Set([...this.#text.matchAll(new RegExp(pattern, 'g'))].map(([, name = '']) => name))];
  }

  #layout(name: string): RecordLayout {
    return (this.#copybook ??= readCopybook(this.file, this.options)).record(name);
  }

  /** Throws the fault of a record that is there and cannot be read. A lone field is not one. */
  #isRecord(name: string): boolean {
    try {
      return this.#layout(name).root.children.some((field) => field.name !== name);
    } catch (error) {
      if (error instanceof Error && / has no record (?!.* Line \d+ of )/.test(error.message)) return false;
      throw error;
    }
  }

  #only(names: readonly string[]): string | undefined {
    const [name, ...others] = [...new Set(names)].filter((each) => this.#isRecord(each));
    if (others.length === 0) return name;
    const message = `the COMMAREA of ${this.file} may be any of ${name}, ${others.join(', ')}: choose with --commarea-record`;
    throw new GatewayError('bad-input', message);
  }

  #pointers(): string[] {
    return [
      ...this.#names(`: ?PROC(?:EDURE)? ?\\( ?(${NAME}) ?\\)[^;]*\\b(?:MAIN|FETCHABLE)\\b`),
      ...this.#names(`\\bADDRESS [^;]*?COMMAREA ?\\( ?(${NAME}) ?\\)`),
    ];
  }

  #basedOnPointer(): Commarea | undefined {
    const names = this.#pointers().flatMap((pointer) => [
      pointer,
      ...this.#names(`\\b0?1 (${NAME})[^,;]* BASED ?\\( ?${literal(pointer)} ?\\)`),
    ]);
    const record = this.#only(names);
    return record === undefined ? undefined : { request: record, reply: record };
  }

  /** Many programs declare DFHCOMMAREA as mere bytes, and move it to the record that has the fields. */
  #cobolCommarea(): Commarea | undefined {
    const addressed = this.#names(`\\bCOMMAREA ?\\( ?ADDRESS OF (${NAME})`);
    const [own] = [
      ...this.#names(`\\b0?1 (${DFHCOMMAREA})\\b`),
      ...addressed,
      ...this.#names(`PROCEDURE DIVISION USING (?:DFHEIBLK,? )?(${NAME})`),
      ...this.#names(`\\b(${DFHCOMMAREA})\\b`),
    ];
    if (own === undefined) return undefined;
    const fields = descendants(this.#layout(own).root);
    if (fields.filter(({ storage }) => storage).length > 1) return { request: own, reply: own };
    const area = `(?:${[own, ...fields.flatMap(({ name }) => name ?? [])].map(literal).join('|')})(?![\\w-])`;
    const part = '(?: ?\\([^)]*\\))?';
    const overlays = [
      ...this.#names(`\\bSET ADDRESS OF (${NAME}) TO ADDRESS OF ${area}`),
      ...this.#names(`\\b0?1 (${NAME}) REDEFINES ${area}`),
    ];
    const request = this.#only([...overlays, ...this.#names(`\\bMOVE ${area}${part} TO (${NAME})`)]);
    const written = this.#names(`\\bMOVE (${NAME})${part} TO ${area}`);
    const reply = request !== undefined && written.includes(request) ? request : this.#only(written);
    return { request: request ?? reply ?? own, reply: reply ?? request ?? own };
  }
}

function literal(name: string): string {
  return name.replaceAll('$', '\\$');
}
