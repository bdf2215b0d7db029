// Values that the gateway puts into a request by itself: a field's `from`.
import { isUtf8 } from 'node:buffer';
import { randomBytes } from 'node:crypto';
import type { Caller } from '../../core/caller.js';
import { claimOf } from '../../security/claims.js';

/** By source, such as `claim.sub`. One that the request lacks is undefined. */
export type Supplied = Readonly<Record<string, string | undefined>>;

export interface Sender {
  caller: Caller;
  requestId?: string;
  header?: (name: string) => string | undefined;
}

const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const CREDENTIALS = ['authorization', 'proxy-authorization', 'x-api-key', 'cookie'];

export const SOURCE_HINT =
  'expected caller, requestId, claim.NAME or header.NAME, of a header that holds no credential';

/** A credential must reach neither the host nor another instance. */
export function isReadableHeader(name: string): boolean {
  return HEADER_NAME.test(name) && !CREDENTIALS.includes(name.toLowerCase());
}

/** The header that a source names, if it names one. */
export function headerOf(source: string): string | undefined {
  return source.startsWith('header.') ? source.slice('header.'.length) : undefined;
}

export function isSource(source: string): boolean {
  const header = headerOf(source);
  return header === undefined ? /^(caller|requestId|claim\..+)$/.test(source) : isReadableHeader(header);
}

/** Node gives a header's bytes as Latin-1, and most clients send UTF-8. */
export function headerText(value: string): string {
  if (!/[\x80-\xff]/.test(value)) return value;
  const bytes = Buffer.from(value, 'latin1');
  return isUtf8(bytes) ? bytes.toString() : value;
}

function valueOf(source: string, { caller, requestId, header }: Sender): string | undefined {
  if (source === 'caller') return caller.id;
  if (source === 'requestId') return requestId ?? randomBytes(8).toString('hex');
  const name = headerOf(source);
  if (name === undefined) return claimOf(caller, source.slice('claim.'.length));
  const value = header?.(name);
  return value && headerText(value);
}

export function supply(sources: readonly string[], sender: Sender): Supplied {
  const supplied: Record<string, string | undefined> = {};
  for (const source of sources) supplied[source] = valueOf(source, sender);
  return supplied;
}
