import { CodecError } from '../errors.js';
import { LIMITS } from './limits.js';
import { EXACT_DIGITS } from './values/digits.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const LONGEST_KEY_SHOWN = 64;
const NUMBER = /-?\d+(?:\.\d+)?(?:e([+-]?\d+))?/iy;

/** The index just past the string that opens at `start`. */
function skipString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at + 1;
}

interface Survey {
  /** The start and end of each number that a double might not hold. */
  longNumbers: [number, number][];
  members: number;
}

/** Also refuses deep nesting. */
function survey(text: string): Survey {
  const found: [number, number][] = [];
  let members = 0;
  let depth = 0;
  for (let at = 0; at < text.length;) {
    const character = text[at] as string;
    if (character === '"') {
      at = skipString(text, at);
    } else if (character === '-' || (character >= '0' && character <= '9')) {
      NUMBER.lastIndex = at;
      const [number = character, exponent = '0'] = NUMBER.exec(text) ?? [];
      const isLong = number.length > EXACT_DIGITS || Math.abs(Number(exponent)) >= EXACT_DIGITS;
      const size = Math.abs(Number(number));
      if (isLong || size > Number.MAX_SAFE_INTEGER) found.push([at, at + number.length]);
      at += number.length;
    } else {
      if (character === ':') members++;
      if (character === ']' || character === '}') depth--;
      if ((character === '[' || character === '{') && ++depth > LIMITS.jsonDepth) {
        throw new CodecError(`the JSON is nested past the limit of ${LIMITS.jsonDepth}`);
      }
      at++;
    }
  }
  return { longNumbers: found, members };
}

function countMembers(value: unknown): number {
  if (typeof value !== 'object' || value === null) return 0;
  const inner = Object.values(value);
  let count = Array.isArray(value) ? 0 : inner.length;
  for (const each of inner) count += countMembers(each);
  return count;
}

/** JSON.parse keeps the last of two equal keys and drops the other. The text is valid JSON. */
function refuseRepeatedKey(text: string): never {
  const open: Set<string>[] = [];
  let key = '';
  for (let at = 0, end; at < text.length; at = end) {
    const character = text[at];
    end = character === '"' ? skipString(text, at) : at + 1;
    if (character === '"') key = JSON.parse(text.slice(at, end)) as string;
    else if (character === '{') open.push(new Set());
    else if (character === '}') open.pop();
    else if (character === ':' && open.at(-1)?.has(key)) break;
    else if (character === ':') open.at(-1)?.add(key);
  }
  throw new CodecError('is given twice', { field: key.slice(0, LONGEST_KEY_SHOWN) });
}

/** Parses with `read`, and refuses deep nesting and repeated keys. */
export function parseStrictJson(
  text: string,
  read: (text: string) => unknown,
  { members } = survey(text),
): unknown {
  const value = read(text);
  return countMembers(value) === members ? value : refuseRepeatedKey(text);
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the data.
    const position = /position (\d+)/.exec((error as Error).message)?.[1];
    throw new CodecError(`not valid JSON${position === undefined ? '' : ` at character ${position}`}`);
  }
}

/** Like JSON.parse, but a number too long for a double comes as a string of its exact text. */
export function parseExactJson(text: string): unknown {
  const surveyed = survey(text);
  const spans = surveyed.longNumbers;
  const value = parseStrictJson(text, parse, surveyed);
  if (spans.length === 0) return value;
  let exact = '';
  let done = 0;
  for (const [start, end] of spans) {
    exact += `${text.slice(done, start)}"${text.slice(start, end)}"`;
    done = end;
  }
  return parse(exact + text.slice(done));
}
