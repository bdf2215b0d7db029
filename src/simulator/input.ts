// What users give the simulator: control requests and their own transactions.
import { z } from 'zod';
import type { CodePage } from '../../codecs/ebcdic/index.js';
import { GatewayError, messageOf } from '../core/errors.js';
import { MAX_SEGMENT } from './programs/region.js';

export const recordFields = {
  records: z.array(z.string()).default([]),
  encoding: z.enum(['text', 'base64']).default('text'),
};

function badInput(field: string, why: string, source?: string): GatewayError {
  return new GatewayError('bad-input', [source, field, why].filter(Boolean).join(': '), {
    field: field || undefined,
  });
}

/** `source` names the file, if the value came from one. */
export function parseInput<Schema extends z.ZodType>(
  schema: Schema,
  value: unknown,
  source?: string,
): z.output<Schema> {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  throw badInput(issue?.path.join('.') ?? '', issue?.message ?? 'invalid', source);
}

export function toRecords(
  { records, encoding }: { records: readonly string[]; encoding: 'text' | 'base64' },
  codePage: CodePage,
  maxLength = MAX_SEGMENT,
): Buffer[] {
  return records.map((record, index) => {
    const field = `records.${index}`;
    if (encoding === 'base64' && !z.base64().safeParse(record).success) throw badInput(field, 'not base64');
    let bytes: Buffer;
    try {
      bytes = encoding === 'base64' ? Buffer.from(record, 'base64') : codePage.encode(record);
    } catch (error) {
      throw badInput(field, messageOf(error));
    }
    if (bytes.length > maxLength) throw badInput(field, `longer than ${maxLength} bytes`);
    return bytes;
  });
}
