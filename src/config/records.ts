// A message as JSON: one string for each record, as text or as base64.
import { z } from 'zod';
import type { CodePage } from '../../codecs/ebcdic/index.js';
import { CodecError } from '../../codecs/errors.js';
import { buildHeaders, findHeader, type Header } from '../../codecs/fmh/index.js';
import { GatewayError } from '../core/errors.js';

export const encodingField = z
  .enum(['text', 'base64'])
  .optional()
  .describe("How records are written: text in the system's code page (the default), or raw bytes");

export const recordsField = z.array(z.string()).describe('One string for each record (IMS segment)');

export type Encoding = z.output<typeof encodingField>;

function fromBase64(text: string): Buffer {
  const bytes = Buffer.from(text, 'base64');
  // Node skips what is not base64, which would send other bytes than the caller meant.
  const canonical = bytes.toString('base64');
  if (canonical !== text.padEnd(canonical.length, '=')) throw new CodecError('this is not base64');
  return bytes;
}

export function encodeData(text: string, encoding: Encoding, page: CodePage, field: string): Buffer {
  try {
    return encoding === 'base64' ? fromBase64(text) : page.encode(text);
  } catch (cause) {
    if (!(cause instanceof CodecError)) throw cause;
    throw new GatewayError('bad-input', `${field}: ${cause.message}`, { field, cause });
  }
}

export function encodeRecords(
  records: readonly string[],
  encoding: Encoding,
  page: CodePage,
  option = 'records',
): Buffer[] {
  return records.map((record, index) => encodeData(record, encoding, page, `${option}[${index}]`));
}

export function toBase64(records: readonly Buffer[]): string[] {
  return records.map((record) => record.toString('base64'));
}

/** For what a host has sent: bytes that are not text fail with the bytes attached, so that they are not lost. */
export function decodeRecords(records: readonly Buffer[], encoding: Encoding, page: CodePage): string[] {
  if (encoding === 'base64') return toBase64(records);
  try {
    return records.map((record) => page.decode(record));
  } catch (cause) {
    throw unreadableReply(cause, records);
  }
}

export function unreadableReply(cause: unknown, records: readonly Buffer[]): unknown {
  if (!(cause instanceof CodecError || cause instanceof GatewayError)) return cause;
  return new GatewayError('host', `the reply cannot be read: ${cause.message}`, {
    outcome: 'completed',
    field: cause.field,
    extra: { base64: toBase64(records) },
    cause,
  });
}

export const attachFields = z.strictObject({
  process: z.string().optional().describe('To IMS the editor, ISCEDT by default; to CICS the transaction'),
  resource: z.string().optional().describe('The IMS transaction or LTERM; without it, the start of the data'),
  rprocess: z.string().optional(),
  rresource: z.string().optional(),
  queue: z.string().optional(),
  iutype: z.int().optional(),
  datastr: z.int().optional().describe('0 to 3 for IMS components 1 to 4'),
  recfm: z.int().optional().describe('1 for VLVB, 4 for a chain of RUs'),
});

export const headersField = z.array(z.looseObject({ kind: z.string(), hex: z.string() }));

/** The fields of the attach header, if there is one. */
export function attachIn(headers: readonly Header[]): z.output<typeof attachFields> | undefined {
  const header = findHeader(headers, 'attach');
  if (!header) return undefined;
  const { kind: _kind, ...fields } = header;
  return fields;
}

/** Each header's fields, and its bytes in hex. */
export function headersAsJson(headers: readonly Header[]): z.output<typeof headersField> {
  return headers.map((header) => ({
    ...header,
    bytes: undefined,
    hex: buildHeaders([header]).toString('hex'),
  }));
}
