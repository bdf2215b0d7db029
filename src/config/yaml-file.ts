import { isUtf8 } from 'node:buffer';
import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, type YAMLError } from 'yaml';
import { GatewayError, messageOf } from '../core/errors.js';
import { pathText, type Fault } from './validate.js';

export interface YamlFile {
  value: unknown;
  /** The fault as an error that names file, line and key. */
  locate: (fault: Fault) => GatewayError;
  /** How many steps of the path the file has. */
  depthOf: (path: readonly PropertyKey[]) => number;
  /** The key is followed by `null` or `~`, and not by nothing. */
  saysNull: (path: readonly PropertyKey[]) => boolean;
}

export function toText(bytes: Buffer, file: string): string {
  // Windows tools save UTF-16, with a byte order mark.
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder('utf-16le').decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder('utf-16be').decode(bytes);
  if (isUtf8(bytes)) return new TextDecoder().decode(bytes);
  const line =
    bytes
      .toString()
      .split('\n')
      .findIndex((text) => text.includes('\uFFFD')) + 1;
  throw new GatewayError('bad-input', `${file}:${line}: this is not UTF-8; save the file as UTF-8`);
}

/** The deepest step of the path that the file has: where it begins, and its value. */
function follow(
  root: unknown,
  path: readonly PropertyKey[],
): { offset: number; depth: number; node: unknown } {
  let node = root;
  let offset = 0;
  let depth = 0;
  for (const step of path) {
    let start: unknown;
    if (isMap(node)) {
      const wanted = String(step).toUpperCase();
      const pair = node.items.find(({ key }) => isScalar(key) && String(key.value).toUpperCase() === wanted);
      [start, node] = [pair?.key, pair?.value];
    } else if (isSeq(node)) {
      start = node = node.items[Number(step)];
    }
    if (!isNode(start)) break;
    offset = start.range?.[0] ?? offset;
    depth++;
  }
  return { offset, depth, node };
}

/** The library's messages speak to a programmer where a user's slip is likelier. */
function explain({ code, message, pos }: YAMLError, text: string): string {
  if (code === 'DUPLICATE_KEY') return `${/[^:\n]*/.exec(text.slice(pos[0]))?.[0]}: this key is given twice`;
  if (code === 'BAD_ALIAS') return `${message}; a * that is a scope needs quotes`;
  if (code === 'MULTIPLE_DOCS') return 'a second document starts here; take out the ---';
  if (code === 'BLOCK_AS_IMPLICIT_KEY' || code === 'MULTILINE_IMPLICIT_KEY')
    return `${message}; check the indentation here and below, and that a blank follows each colon`;
  return message;
}

export function parseYaml(bytes: Buffer, file: string): YamlFile {
  const lineCounter = new LineCounter();
  const text = toText(bytes, file)
    .replace(/\r\n?/g, '\n')
    // Text copied from a web page has no-break spaces, and DOS tools end a file with Ctrl-Z.
    .replace(/^[ \u00a0]+/gm, (indent) => ' '.repeat(indent.length))
    .replaceAll(':\u00a0', ': ')
    .replace(/\p{Cc}$/u, '\n');
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false });
  const errorAt = (offset: number, message: string, field?: string): GatewayError =>
    new GatewayError('bad-input', `${file}:${lineCounter.linePos(offset).line}: ${message}`, { field });

  const [syntax] = [...document.errors, ...document.warnings];
  if (syntax) throw errorAt(syntax.pos[0], explain(syntax, text));
  let value: unknown;
  try {
    value = document.toJS();
  } catch (error) {
    throw errorAt(0, messageOf(error));
  }
  return {
    value,
    depthOf: (path) => follow(document.contents, path).depth,
    saysNull(path) {
      const { node } = follow(document.contents, path);
      return path.length > 0 && isScalar(node) && Boolean(node.source);
    },
    locate({ path, message }) {
      const key = pathText(path) || undefined;
      return errorAt(follow(document.contents, path).offset, key ? `${key}: ${message}` : message, key);
    },
  };
}
