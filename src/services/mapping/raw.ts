// A request or reply that has no copybook: {records, encoding}.
import path from 'node:path';
import { z } from 'zod';
import { dfhcnvConversion, parseDfhcnv } from '../../../codecs/dfhcnv/index.js';
import { decodeRecords, encodeRecords, encodingField, recordsField, toBase64 } from '../../config/records.js';
import { validate } from '../../config/validate.js';
import { readSource } from '../../core/copybook-file.js';
import type { MappingContext } from './segment.js';
import type { MappingSettings } from './settings.js';

export interface RawRecords {
  requestSchema: object;
  replySchema: object;
  encode(body: unknown): Buffer[];
  /** `request` is the body that this answers. */
  decode(records: readonly Buffer[], request: unknown): { records: string[] };
}

function schemaOf(schema: z.ZodType): object {
  const { $schema, ...rest } = z.toJSONSchema(schema);
  return rest;
}

const reply = z.strictObject({ records: recordsField });

function plainRecords({ page }: MappingContext): RawRecords {
  const request = z.strictObject({ records: recordsField.default([]), encoding: encodingField });
  return {
    requestSchema: schemaOf(request.partial()),
    replySchema: schemaOf(reply),
    encode(body) {
      const { records, encoding } = validate(request, body);
      return encodeRecords(records, encoding, page);
    },
    decode(records, body) {
      const isBase64 = (body as { encoding?: unknown } | undefined)?.encoding === 'base64';
      return { records: decodeRecords(records, isBase64 ? 'base64' : 'text', page) };
    },
  };
}

function convertedRecords(
  settings: NonNullable<MappingSettings['dfhcnv']>,
  context: MappingContext,
): RawRecords {
  const { page, baseDirectory } = context;
  const { table, ...options } = settings;
  const file = path.resolve(baseDirectory, table);
  const conversion = dfhcnvConversion(parseDfhcnv(readSource(file), file), {
    ...options,
    systemCcsid: page.ccsid,
  });
  const request = z.strictObject({
    records: recordsField.describe(`Base64 of each record, in ${conversion.clientPage}`),
    encoding: z.literal('base64').optional(),
  });
  return {
    requestSchema: schemaOf(request),
    replySchema: schemaOf(reply),
    encode: (body) =>
      encodeRecords(validate(request, body).records, 'base64', page).map((record) =>
        conversion.toServer(record),
      ),
    decode: (records) => ({ records: toBase64(records.map((record) => conversion.toClient(record))) }),
  };
}

export function rawRecords({ dfhcnv }: MappingSettings, context: MappingContext): RawRecords {
  return dfhcnv ? convertedRecords(dfhcnv, context) : plainRecords(context);
}
