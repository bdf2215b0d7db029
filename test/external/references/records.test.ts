// Other projects' copybooks and data files, through the command.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { expect, test } from 'vitest';
import { RecordCodec, recordSchema } from '../../../codecs/copybook/index.js';
import { readCopybook } from '../../../src/core/copybook-file.js';
import { lu61 } from '../../support/cli.js';
import { SHARED } from '../../support/files.js';

const at = (file: string) => path.join(SHARED, 'records', file);
const { copybooks, datasets } = JSON.parse(readFileSync(at('expected.json'), 'utf8'));

/** Elementary names to values, with subscripts as COBOL writes them. */
function flatten(value: any, name = '', subscripts: number[] = []): [string, unknown][] {
  if (Array.isArray(value)) return value.flatMap((each, i) => flatten(each, name, [...subscripts, i + 1]));
  if (typeof value === 'object' && value !== null) {
    return Object.entries(value).flatMap(([key, each]) => flatten(each, key, subscripts));
  }
  return [[subscripts.length > 0 ? `${name}(${subscripts.join()})` : name, String(value)]];
}

test.each(copybooks as any[])('$file is $maxLength bytes', ({ file, record, maxLength }) => {
  const layout = readCopybook(at(file)).record(record ?? undefined);
  expect(layout.maxLength).toBe(maxLength);
  // Its default record decodes, fits its schema and encodes again to the same bytes.
  const codec = new RecordCodec(layout);
  const bytes = codec.encode({});
  const value = codec.decode(bytes);
  const ajv = new Ajv2020({ allowUnionTypes: true });
  expect(ajv.validate(recordSchema(layout), value), ajv.errorsText()).toBe(true);
  expect(ajv.validate(recordSchema(layout, {}, 'encode'), value), ajv.errorsText()).toBe(true);
  expect(codec.encode(value)).toEqual(bytes);
});

test.each(datasets as any[])('$data has the known values', ({ copybook, record, data, ccsid, ...known }) => {
  const options = ['--ccsid', `${ccsid}`, '--record-length', `${known.recordLength}`];
  if (record) options.push('--record', record);
  const decoded = lu61(['copybook', 'decode', at(copybook), at(data), ...options]);
  expect(decoded).toMatchObject({ status: 0, stderr: '' });
  const lines = decoded.stdout.trimEnd().split('\n');
  expect(lines).toHaveLength(readFileSync(at(data)).length / known.recordLength);
  const records = lines.map((line) => Object.fromEntries(flatten(JSON.parse(line))));
  expect(records.slice(0, known.records.length)).toMatchObject(known.records);

  const encoded = lu61(['copybook', 'encode', at(copybook), ...options], decoded.bytes);
  expect(encoded).toMatchObject({ status: 0, stderr: '' });
  const again = lu61(['copybook', 'decode', at(copybook), ...options], encoded.bytes);
  expect(again.stdout).toBe(decoded.stdout);
});
