import { parseStrictJson } from '../../codecs/copybook/exact-json.js';
import { GatewayError } from '../core/errors.js';

function parsePlain(text: string): unknown {
  return parseStrictJson(text, JSON.parse);
}

/** `parse` may be one that keeps long numbers exact. */
export function parseJson(text: string, parse: (text: string) => unknown = parsePlain): unknown {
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
