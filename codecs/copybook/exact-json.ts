import { CodecError } from '../errors.js';
import { LIMITS } from './limits.js';
import { EXACT_DIGITS } from './values/digits.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const NUMBER = /-?\d+(?:\.\d+)?(?:e([+-]?\d+))?/iy;

/** The index just past the string that opens at `start`. */
function skipString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at + 1;
}

/** The start and end of each number that a double might not hold. Also refuses deep nesting. */
function longNumbers(text: string): [number, number][] {
  const found: [number, number][] = [];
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
      if (character === ']' || character === '}') depth--;
      if ((character === '[' || character === '{') && ++depth > LIMITS.jsonDepth) {
        throw new CodecError(`the JSON is nested past the limit of ${LIMITS.jsonDepth}`);
      }
      at++;
    }
  }
  return found;
}

export function checkNesting(text: string): void {
  longNumbers(text);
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
  const spans = longNumbers(text);
  const value = parse(text);
  if (spans.length === 0) return value;
  let exact = '';
  let done = 0;
  for (const [start, end] of spans) {
    exact += `${text.slice(done, start)}"${text.slice(start, end)}"`;
    done = end;
  }
  return parse(exact + text.slice(done));
}
