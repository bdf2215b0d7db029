// Writes assets/code-pages from ICU's uconv: npm run build && node dist/scripts/generate-code-pages.js
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { CCSIDS, MIXED } from '../codecs/ebcdic/ccsids.js';
import { TABLE_DIRECTORY } from '../codecs/ebcdic/table-file.js';
import { SHIFT_IN, SHIFT_OUT } from '../codecs/ebcdic/table.js';
import { hexOf } from '../codecs/hex.js';

interface Page {
  origin: string;
  texts: Map<number, string>;
  codes: Map<string, number>;
}

/** Pages that are written as their differences from a relative. */
const BASES: Readonly<Record<number, number>> = {
  ...{ 1140: 37, 1141: 273, 1142: 277, 1143: 278, 1144: 280, 1145: 284, 1146: 285, 1147: 297 },
  ...{ 1148: 500, 1149: 871, 1153: 870, 1154: 1025, 1155: 1026, 1156: 1112, 1157: 1122, 1158: 1123 },
  ...{ 1160: 9030, 1164: 1130, 4899: 803, 4971: 875, 12712: 424, 16804: 420, 924: 1047 },
  ...{ 939: 930, 931: 939, 1390: 930, 1399: 1390, 1364: 933, 1371: 937, 1388: 935, 9127: 935 },
};

/** The pages that ICU lacks, as changes to their base. assets/code-pages/README.md gives the reasons. */
const DERIVED: Readonly<Record<number, Record<number, string>>> = {
  924: {
    ...{ 0x9f: '€', 0x6a: 'Š', 0xbb: 'š', 0xbe: 'Ž', 0x9d: 'ž', 0xb7: 'Œ', 0xb8: 'œ', 0xb9: 'Ÿ' },
    ...{ 0x4a: 'Ý', 0xb0: '¢', 0xba: '¬' },
  },
  9127: {},
};

const LINE_FEED = 0x25;
const ROW_CODES = 16;

const range = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

const DOUBLE_CODES = [
  0x4040,
  ...range(0x41, 0xfe).flatMap((lead) => range((lead << 8) | 0x41, (lead << 8) | 0xfe)),
];
const CHARACTERS = [...range(0, 0xd7ff), ...range(0xe000, 0x10ffff)]
  .map((point) => String.fromCodePoint(point))
  .filter((character) => character !== '\n');

function uconv(args: string[], input?: Buffer | string): Buffer {
  return execFileSync('uconv', args, { input, maxBuffer: 2 ** 26 });
}

/** Pairs each probe with its line of the answer. What ICU cannot convert leaves its line empty. */
function answered<Probe>(probes: Probe[], lines: string[]): [Probe, string][] {
  if (lines.length !== probes.length + 1) throw new Error('uconv did not answer one line for each probe');
  return probes.flatMap((probe, index): [Probe, string][] => (lines[index] ? [[probe, lines[index]]] : []));
}

function probeTexts(converter: string, mixed: boolean): Page['texts'] {
  const codes = [...range(0, 0xff).filter((byte) => byte !== LINE_FEED), ...(mixed ? DOUBLE_CODES : [])];
  const bytes = codes.flatMap((code) => [
    ...(code > 0xff ? [SHIFT_OUT, code >> 8] : []),
    code & 0xff,
    ...(mixed ? [SHIFT_IN] : []),
    LINE_FEED,
  ]);
  const answer = uconv(['-f', converter, '-t', 'utf-8', '--callback', 'skip'], Buffer.from(bytes));
  return new Map([...answered(codes, answer.toString().split('\n')), [LINE_FEED, '\n']]);
}

function probeCodes(converter: string, pairs: string[]): Page['codes'] {
  const texts = [...CHARACTERS, ...pairs];
  const answer = uconv(['-f', 'utf-8', '-t', converter, '--callback', 'skip'], `${texts.join('\n')}\n`);
  const lines = answer.toString('latin1').split(String.fromCharCode(LINE_FEED));
  const codes = answered(texts, lines).map(([text, line]): [string, number] => [
    text,
    line.length === 1 ? line.charCodeAt(0) : Buffer.from(line, 'latin1').readUInt16BE(1),
  ]);
  return new Map([...codes, ['\n', LINE_FEED]]);
}

function probe(ccsid: number): Page {
  const converter = uconv(['--list-code', `ibm-${ccsid}`])
    .toString()
    .trim();
  const version = /ICU [\d.]+/.exec(uconv(['--version']).toString())?.[0];
  const texts = probeTexts(converter, MIXED.includes(ccsid));
  const pairs = [...texts.values()].filter((text) => [...text].length > 1);
  return { origin: `${converter} of ${version}`, texts, codes: probeCodes(converter, pairs) };
}

function derive(base: Page, changes: Record<number, string>): Page {
  const changed = Object.entries(changes).map(([code, text]): [number, string] => [Number(code), text]);
  const kept = [...base.codes].filter(([, code]) => !(code in changes));
  return {
    origin: `derived from ${base.origin}`,
    texts: new Map([...base.texts, ...changed]),
    codes: new Map([...kept, ...changed.map(([code, text]): [string, number] => [text, code])]),
  };
}

const pages = new Map<number, Page>();

function pageOf(ccsid: number): Page {
  const [changes, base] = [DERIVED[ccsid], BASES[ccsid]];
  const page = pages.get(ccsid) ?? (changes && base ? derive(pageOf(base), changes) : probe(ccsid));
  pages.set(ccsid, page);
  return page;
}

const formatCode = (code: number): string => hexOf(code, 2);
const formatText = (text: string): string =>
  [...text].map((character) => hexOf(character.codePointAt(0) ?? 0, 4)).join('+');

/** Splits a list wherever an item does not follow on from the one before. */
function runsOf<Item>(items: Item[], follows: (item: Item, before: Item) => boolean): Item[][] {
  const runs: Item[][] = [];
  for (const item of items) {
    const run = runs.at(-1);
    const before = run?.at(-1);
    if (run && before !== undefined && follows(item, before)) run.push(item);
    else runs.push([item]);
  }
  return runs;
}

function formatRow(codes: number[], texts: Page['texts']): string {
  const words = codes.map((code) => formatText(texts.get(code) ?? '') || '-');
  const runs = runsOf(words, (word, before) => Number(`0x${word}`) === Number(`0x${before}`) + 1);
  const shortened = runs.map((run) => (run.length > 2 ? `${run[0]}..${run.at(-1)}` : run.join(' ')));
  return `${formatCode(codes[0] ?? 0)}: ${shortened.join(' ')}`;
}

function formatPage(ccsid: number): string {
  const { origin, texts, codes } = pageOf(ccsid);
  const base = BASES[ccsid];
  const inherited = base === undefined ? undefined : pageOf(base).texts;
  const own = range(0, 0xffff).filter((code) => texts.get(code) !== inherited?.get(code));
  const rows = runsOf(own, (code, before) => code === before + 1 && code % ROW_CODES !== 0);
  const decodeOnly = [...texts].filter(([code, text]) => codes.get(text) !== code);
  const encodeOnly = [...codes].filter(([text, code]) => texts.get(code) !== text);
  return [
    `# CCSID ${ccsid}: ${origin}. Written by scripts/generate-code-pages.ts.`,
    ...(base === undefined ? [] : [`base ${base}`]),
    ...rows.map((row) => formatRow(row, texts)),
    ...decodeOnly.map(([code]) => `decode-only ${formatCode(code)}`),
    ...encodeOnly.map(([text, code]) => `encode-only ${formatText(text)} ${formatCode(code)}`),
    '',
  ].join('\n');
}

for (const ccsid of CCSIDS) writeFileSync(new URL(`${ccsid}.txt`, TABLE_DIRECTORY), formatPage(ccsid));
