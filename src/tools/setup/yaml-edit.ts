// Adds an entry to a YAML file that a person keeps, and leaves the rest of its text alone.
import { readFile } from 'node:fs/promises';
import { isDeepStrictEqual } from 'node:util';
import { Document, isMap, isScalar, parseDocument, type Node, type Pair } from 'yaml';
import { GatewayError } from '../../core/errors.js';
import { parseYaml, toText } from '../../config/yaml-file.js';

const STYLE = { singleQuote: true, lineWidth: 0 };

const indentOf = (line: string): number => line.search(/\S/);
const isComment = (line: string): boolean => line.trimStart().startsWith('#');
const nest = (keys: readonly string[], value: unknown): unknown =>
  keys.reduceRight((inner, key) => ({ [key]: inner }), value);

/** The last of these keys that the file has, one inside the other, and the keys that it lacks. */
function deepest(document: Document, keys: readonly string[]): { pair?: Pair; missing: string[] } {
  let pair: Pair | undefined;
  for (const [index, wanted] of keys.entries()) {
    const map = pair ? pair.value : document.contents;
    const inner = isMap(map) && map.items.find(({ key }) => isScalar(key) && String(key.value) === wanted);
    if (!inner) return { pair, missing: keys.slice(index) };
    pair = inner;
  }
  return { pair, missing: [] };
}

/** The text with `entry` at the end of the block under the key that starts at this offset, or of the file. */
function withBlock(text: string, offset: number | undefined, entry: unknown): string {
  const lines = text.trimEnd().split('\n');
  const start = offset === undefined ? 0 : text.slice(0, offset).split('\n').length;
  const outer = offset === undefined ? -1 : indentOf(lines[start - 1] ?? '');
  let end = start;
  let inner: number | undefined;
  for (const [index, line] of lines.entries()) {
    if (index < start || line.trim() === '') continue;
    if (indentOf(line) > outer) end = index + 1;
    if (isComment(line)) continue;
    if (indentOf(line) <= outer) break;
    inner ??= indentOf(line);
  }
  const indent = offset === undefined ? 0 : (inner ?? outer + 2);
  const block = new Document(entry).toString(STYLE).trimEnd().split('\n');
  const gap = end > start ? [''] : [];
  lines.splice(end, 0, ...gap, ...block.map((line) => ' '.repeat(indent) + line));
  return `${lines.join('\n')}\n`;
}

interface EditedYaml {
  text: string;
  value: unknown;
}

/** The file as it would be with `value` at this path, or undefined if the path is taken. Nothing is written. */
export async function withEntry(
  file: string,
  keys: readonly string[],
  value: unknown,
): Promise<EditedYaml | undefined> {
  const bytes = await readFile(file);
  parseYaml(bytes, file);
  const original = toText(bytes, file);
  const text = original.replace(/\r\n?/g, '\n');
  const document: Document = parseDocument(text, { merge: true });
  const { pair, missing } = deepest(document, keys);
  if (missing.length === 0) return undefined;

  const present = keys.slice(0, keys.length - missing.length);
  const inserted = withBlock(text, (pair?.key as Node | undefined)?.range?.[0], nest(missing, value));
  const parent = pair ? pair.value : document.contents;
  if (isMap(parent)) parent.add(document.createPair(missing[0], nest(missing.slice(1), value)));
  else if (parent === null || (isScalar(parent) && parent.value === null))
    document.setIn(present, document.createNode(nest(missing, value)));
  else throw new GatewayError('bad-input', `${file}: cannot add to ${present.join('.') || 'this file'}`);

  // Lines cannot be put into a map in braces, as in JSON, so the library writes that file anew.
  const wanted: unknown = document.toJS();
  const check = parseDocument(inserted, { merge: true });
  const fits = check.errors.length === 0 && isDeepStrictEqual(check.toJS(), wanted);
  const edited = fits ? inserted : document.toString(STYLE);
  return { text: original.includes('\r\n') ? edited.replaceAll('\n', '\r\n') : edited, value: wanted };
}
