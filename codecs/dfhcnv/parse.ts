import { codePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';
import { Macro } from './macro.js';
import { sourceLines } from './source-lines.js';
import { definesStorage, readStatements } from './statements.js';
import { assemble } from './storage.js';
import {
  DATA_TYPES,
  DEFAULT_PAGES,
  NAME_LENGTHS,
  RESOURCE_TYPES,
  type CodePages,
  type DfhcnvTable,
  type Entry,
  type Field,
  type Template,
} from './table.js';

const MOST_DATA_CHARACTERS = 255;
const MOST_XDATA_BYTES = 127;

/** What the old CDEPAGE operand stands for. */
const CDEPAGES = {
  '437': { client: '437', server: '037' },
  '932K': { client: '932', server: '930' },
  '932': { client: '932', server: '931' },
  USR: { server: 'USR' },
  USRD: { server: 'USRD' },
} satisfies Record<string, Partial<CodePages>>;

function readPages(macro: Macro, defaults: CodePages): CodePages {
  const old = macro.page('CDEPAGE');
  const pair = Object.entries(CDEPAGES).find(([name]) => name === old)?.[1];
  if (old !== undefined && !pair)
    throw macro.error(`CDEPAGE must be one of ${Object.keys(CDEPAGES).join(', ')}`);
  const { client, server } = { ...defaults, ...pair };
  return { client: macro.page('CLINTCP') ?? client, server: macro.page('SRVERCP') ?? server };
}

function readEntry(macro: Macro, defaults: CodePages): Entry {
  const type = macro.choice('RTYPE', RESOURCE_TYPES);
  const entry: Entry = { ...macro.place, ...readPages(macro, defaults), type, templates: [] };
  const keyword = macro.oneOf('RNAME', 'RPFX', 'XRNAME', 'XRPFX');
  if (keyword === undefined) return entry;
  const most = NAME_LENGTHS[type];
  const inHex = keyword.startsWith('X');
  if (inHex && type !== 'TS') throw macro.error(`${keyword} is only for RTYPE=TS`);
  const text = inHex ? codePage(37).decode(macro.hex(keyword, most)) : macro.text(keyword);
  if (keyword.endsWith('NAME')) return { ...entry, name: text.slice(0, most).replace(/ +$/, '') };
  if (text.length >= most)
    throw macro.error(`${keyword} has at most ${most - 1} characters for RTYPE=${type}`);
  return { ...entry, prefix: text };
}

function readTest(macro: Macro): Template['test'] {
  const keyword = macro.oneOf('DATA', 'XDATA');
  if (macro.choice('OPTION', ['COMPARE', 'DEFAULT']) === 'DEFAULT') {
    if (keyword !== undefined) throw macro.error(`OPTION=DEFAULT takes no ${keyword}`);
    return undefined;
  }
  if (keyword === undefined) throw macro.error('OPTION=COMPARE needs DATA or XDATA');
  const value = keyword === 'DATA' ? macro.text(keyword) : macro.hex(keyword, MOST_XDATA_BYTES);
  if (value.length === 0 || value.length > MOST_DATA_CHARACTERS) {
    throw macro.error(`DATA must have 1 to ${MOST_DATA_CHARACTERS} characters`);
  }
  return { offset: macro.number('OFFSET'), value };
}

function readField(macro: Macro): Field {
  const type = macro.choice('DATATYP', DATA_TYPES);
  const length = macro.number('DATALEN', 1);
  const mixed = macro.choice('SOSI', ['YES', 'NO'], 'NO') === 'YES';
  if (mixed && type !== 'CHARACTER') throw macro.error('SOSI=YES is only for DATATYP=CHARACTER');
  if (type === 'NUMERIC' && length !== 2 && length !== 4)
    throw macro.error('a NUMERIC field has DATALEN 2 or 4');
  return { ...macro.place, offset: macro.number('OFFSET'), length, type: mixed ? 'SOSI' : type };
}

/** The table that TYPE=IVP stands for. */
function ivpEntry({ place }: Macro): Entry {
  const text = (length: number): Template => ({
    ...place,
    fields: [{ ...place, offset: 0, length, type: 'CHARACTER' }],
  });
  return { ...place, ...DEFAULT_PAGES, type: 'FC', name: 'FILEA', key: text(6), templates: [text(80)] };
}

/** Takes the macros in order, and checks that order. */
class TableBuilder {
  readonly entries: Entry[] = [];
  stage: 'before' | 'inside' | 'after' = 'before';
  #pages = DEFAULT_PAGES;
  /** The template that takes the next field. */
  #open?: Template;
  readonly #prefixLines = new Map<string, number>();

  add(macro: Macro): void {
    const { type } = macro;
    if (this.stage === 'after') throw macro.error(`TYPE=${type} comes after the end of the table`);
    if ((this.stage === 'before') !== (type === 'INITIAL' || type === 'IVP')) {
      throw macro.error('TYPE=INITIAL must come first, and only once');
    }
    this.stage = type === 'FINAL' || type === 'IVP' ? 'after' : 'inside';
    if (type === 'FIELD') return this.#addField(macro);
    this.#open = undefined;
    if (type === 'INITIAL') this.#pages = readPages(macro, DEFAULT_PAGES);
    else if (type === 'IVP') this.entries.push(ivpEntry(macro));
    else if (type === 'ENTRY') this.#addEntry(macro);
    else if (type !== 'FINAL') this.#addTemplate(macro);
  }

  #addEntry(macro: Macro): void {
    const entry = readEntry(macro, this.#pages);
    const text = entry.name ?? entry.prefix ?? '';
    for (let length = 1; length <= text.length; length++) {
      const line = this.#prefixLines.get(entry.type + text.slice(0, length));
      if (line !== undefined)
        throw macro.error(`the prefix on line ${line} hides this entry; put this one first`);
    }
    if (entry.prefix !== undefined) this.#prefixLines.set(entry.type + entry.prefix, entry.line);
    this.entries.push(entry);
  }

  #addTemplate(macro: Macro): void {
    const entry = this.entries.at(-1);
    if (!entry) throw macro.error(`TYPE=${macro.type} needs a TYPE=ENTRY before it`);
    const previous = entry.templates.at(-1);
    if (macro.type === 'KEY') {
      if (entry.type !== 'FC' || entry.key || previous) {
        throw macro.error('TYPE=KEY must directly follow a TYPE=ENTRY with RTYPE=FC');
      }
      this.#open = entry.key = { ...macro.place, fields: [] };
      return;
    }
    if (previous && !previous.test)
      throw macro.error('OPTION=DEFAULT must be the last TYPE=SELECT of its entry');
    this.#open = { ...macro.place, test: readTest(macro), fields: [] };
    entry.templates.push(this.#open);
  }

  #addField(macro: Macro): void {
    if (!this.#open) throw macro.error('TYPE=FIELD must follow TYPE=SELECT or TYPE=KEY, before any LAST=YES');
    this.#open.fields.push(readField(macro));
    if (macro.choice('LAST', ['YES', 'NO'], 'NO') === 'YES') this.#open = undefined;
  }
}

/** Reads the assembler source of a CICS conversion table. `file` is for the messages. */
export function parseDfhcnv(source: string | Uint8Array, file = 'DFHCNV'): DfhcnvTable {
  const statements = [...readStatements(sourceLines(source, file), file)];
  const builder = new TableBuilder();
  for (const statement of statements) if (!definesStorage(statement)) builder.add(new Macro(statement));
  if (builder.stage !== 'after') {
    throw new CodecError(
      `${file}: DFHCNV TYPE=${builder.stage === 'before' ? 'INITIAL' : 'FINAL'} is missing`,
    );
  }
  return { file, entries: builder.entries, storage: assemble(statements.filter(definesStorage)) };
}
