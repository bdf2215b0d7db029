import { isObject } from '../../codecs/copybook/record/encoder.js';
import type { Caller } from '../core/caller.js';

/** A claim's own name may have dots, as a URL has. Otherwise they lead into an object. */
export function claimOf({ claims = {} }: Caller, name: string): string | undefined {
  let value: unknown = claims;
  for (const step of Object.hasOwn(claims, name) ? [name] : name.split('.'))
    value = isObject(value) && Object.hasOwn(value, step) ? value[step] : undefined;
  if (typeof value === 'string') return value;
  // A longer number has lost digits in the token's JSON, and may be another person's.
  return typeof value === 'boolean' || Number.isSafeInteger(value) ? JSON.stringify(value) : undefined;
}
