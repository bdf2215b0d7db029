// USAGE SQL TYPE IS, which Db2 turns into plain COBOL before the compiler sees it.
import { quoted } from '../../source-text.js';
import { CopybookError } from '../error.js';
import { tokenizeText, type Token } from './tokens.js';

const UNITS: Readonly<Record<string, number>> = { K: 2 ** 10, M: 2 ** 20, G: 2 ** 30 };
const ROWID_BYTES = 40;

/** The clauses of the entry itself, then the level 49 entries under it. `type` has no blanks. */
function declarations(name: string, type: string): string[] | undefined {
  const varying = (size: number): string[] => [
    '',
    `49 ${name}-LEN PIC S9(4) COMP-5`,
    `49 ${name}-TEXT PIC X(${size})`,
  ];
  const large = (picture: string): string[] => [
    '',
    `49 ${name}-LENGTH PIC S9(9) COMP-5`,
    `49 ${name}-DATA PIC ${picture}`,
  ];
  if (/^(?:(?:B|C|DBC)LOB-LOCATOR|RESULT-SET-LOCATOR(?:VARYING)?)$/.test(type)) return ['PIC S9(9) COMP-5'];
  if (type === 'ROWID') return varying(ROWID_BYTES);

  const [, kind = '', count, unit = ''] = /^(?:XMLAS)?([A-Z]+)\((\d{1,10})([KMG]?)\)$/.exec(type) ?? [];
  const size = Number(count) * (UNITS[unit] ?? 1);
  if (kind === 'BINARY') return [`PIC X(${size})`];
  if (kind === 'VARBINARY' || kind === 'BINARYVARYING') return varying(size);
  if (/^(?:[BC]LOB|(?:BINARY|CHAR|CHARACTER)LARGEOBJECT)$/.test(kind)) return large(`X(${size})`);
  return kind === 'DBCLOB' ? large(`G(${size})`) : undefined;
}

/** The entries that stand for this one. Most stand for themselves. */
export function expandSqlType(entry: Token[]): Token[][] {
  const [level, name] = entry;
  const clauses = entry.slice(2).map(({ kind, text }) => (kind === 'word' ? text : `'${text}'`));
  const type = /^(?:USAGE (?:IS )?)?SQL TYPE (?:IS )?(.+)/.exec(clauses.join(' '))?.[1];
  if (!level || !name || type === undefined) return [entry];
  const [own, ...fields] = declarations(name.text, type.replaceAll(' ', '')) ?? [];
  if (own === undefined) throw new CopybookError(level, `SQL TYPE ${quoted(type)} is not supported`);
  return [[level, name, ...tokenizeText(own, level)], ...fields.map((field) => tokenizeText(field, level))];
}
