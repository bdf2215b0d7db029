import { parseStrictJson } from '../../codecs/copybook/exact-json.js';
import { GatewayError } from '../core/errors.js';
import { COUNTED_FROM, countValues } from './counts.js';

function parsePlain(text: string): unknown {
  return parseStrictJson(text, JSON.parse);
}

/** `parse` may be one that keeps long numbers exact. */
export function parseJson(text: string, parse: (text: string) => unknown = parsePlain): unknown {
  if (text.length > COUNTED_FROM) countValues(text);
  try {
    return parse(text);
  } catch (error) {
    if (!(error instanceof SyntaxError)) throw error;
    // The parser's message quotes the body, which must stay out of logs.
    const position = /at position \d+/.exec(error.message)?.[0];
    throw new GatewayError(
      'bad-input',
      `the body is not JSON${position ? `: it goes wrong ${position}` : ''}`,
    );
  }
}
