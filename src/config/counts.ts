// Limits on how many things an input holds. They are checked first, since each thing costs memory to look at.
import { LIMITS } from '../../codecs/copybook/limits.js';
import { MAX_RECORDS } from '../../codecs/record-limit.js';
import { GatewayError } from '../core/errors.js';

export const MAX_VALUES = 1024 * 1024;
/** More than a copybook has fields. */
const MAX_KEYS = 50_000;
/** Shorter JSON cannot have too many of anything. */
export const COUNTED_FROM = 16 * 1024;

const [QUOTE, BACKSLASH, COMMA, COLON, BRACKET, BRACE, END_BRACKET, END_BRACE] = Buffer.from('"\\,:[{]}');

function tooMany(subject: string, limit: number, things: string, field?: string): GatewayError {
  return new GatewayError('too-large', `${subject} has more than the limit of ${limit} ${things}`, {
    condition: 'LENGERR',
    field,
  });
}

/**
 * Counts the elements and members in JSON text without building them, and refuses more than `most`. By default
 * the limit grows with a body that a site has allowed to be over 8 MiB. Faults of syntax are left to the parser.
 */
export function countValues(text: string, most = Math.max(MAX_VALUES, text.length >> 3)): number {
  const outerKeys: number[] = [];
  let keys = 0;
  let values = 0;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code === QUOTE) {
      while (++at < text.length && text.charCodeAt(at) !== QUOTE) if (text.charCodeAt(at) === BACKSLASH) at++;
    } else if (code === COLON) {
      if (++keys > MAX_KEYS) throw tooMany('an object', MAX_KEYS, 'keys');
    } else if (code === END_BRACKET || code === END_BRACE) {
      keys = outerKeys.pop() ?? 0;
    } else if (code === COMMA || code === BRACKET || code === BRACE) {
      if (++values > most) throw tooMany('the JSON', most, 'values');
      if (code === COMMA) continue;
      if (outerKeys.push(keys) > LIMITS.jsonDepth)
        throw new GatewayError('bad-input', `the JSON is nested past the limit of ${LIMITS.jsonDepth}`);
      keys = 0;
    }
  }
  return values;
}

function checkSize(value: unknown, field?: string): void {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return;
  const subject = field === undefined ? 'the request' : `${field}: it`;
  if (Array.isArray(value)) {
    if (value.length > MAX_RECORDS) throw tooMany(subject, MAX_RECORDS, 'elements', field);
  } else if (Object.keys(value).length > MAX_KEYS) {
    throw tooMany(subject, MAX_KEYS, 'keys', field);
  }
}

/** For a request that is already a value. No request's schema has a list deeper than its members. */
export function checkCounts(request: unknown): void {
  checkSize(request);
  if (typeof request !== 'object' || request === null || ArrayBuffer.isView(request)) return;
  for (const [field, member] of Object.entries(request)) checkSize(member, field.slice(0, 64));
}
