// Reads assets/code-pages, whose README gives the format.
import { readFileSync } from 'node:fs';
import { MIXED } from './ccsids.js';
import { Table, type Mappings } from './table.js';

// The built file lies one level deeper, under dist/.
const ROOT = new URL(import.meta.url.endsWith('.ts') ? '../../' : '../../../', import.meta.url);
export const TABLE_DIRECTORY = new URL('assets/code-pages/', ROOT);

const NEW_LINE = 0x15;
const LINE_FEED = 0x25;

const fromHex = (digits: string): number => parseInt(digits, 16);
const parseText = (word: string): string => String.fromCodePoint(...word.split('+').map(fromHex));

function fillRow(texts: Mappings['texts'], firstCode: number, words: string[]): void {
  let code = firstCode;
  for (const word of words) {
    if (word === '-') texts[code++] = undefined;
    else if (word.includes('+')) texts[code++] = parseText(word);
    else {
      const [first = 0, last = first] = word.split('..').map(fromHex);
      for (let point = first; point <= last; point++) texts[code++] = String.fromCodePoint(point);
    }
  }
}

function readMappings(ccsid: number): Mappings {
  const texts = new Array<string | undefined>(MIXED.includes(ccsid) ? 0x10000 : 0x100);
  const mappings: Mappings = { texts, decodeOnly: [], encodeOnly: [] };
  for (const line of readFileSync(new URL(`${ccsid}.txt`, TABLE_DIRECTORY), 'utf8').split(/\r?\n/)) {
    const [keyword = '', ...words] = line.split(' ');
    const [first = '', second = ''] = words;
    if (keyword === 'base') mappings.texts = readMappings(Number(first)).texts;
    else if (keyword === 'decode-only') mappings.decodeOnly.push(fromHex(first));
    else if (keyword === 'encode-only') mappings.encodeOnly.push([parseText(first), fromHex(second)]);
    else if (keyword.endsWith(':')) fillRow(mappings.texts, fromHex(keyword), words);
  }
  return mappings;
}

export function readTable(ccsid: number, swapNewline: boolean): Table {
  const mappings = readMappings(ccsid);
  const { texts } = mappings;
  if (swapNewline) [texts[NEW_LINE], texts[LINE_FEED]] = [texts[LINE_FEED], texts[NEW_LINE]];
  return new Table(`CCSID ${ccsid}`, MIXED.includes(ccsid), mappings);
}
