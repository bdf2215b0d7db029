import { expect, test } from 'vitest';
import { parseCopybook, RecordCodec } from '../../../codecs/copybook/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import pli from '../../../fixtures/pli.json' with { type: 'json' };
import cases from '../../../fixtures/records.json' with { type: 'json' };
import more from '../../../fixtures/records-2.json' with { type: 'json' };

test.each([...cases, ...more, ...pli] as any[])('$id: $why', (row) => {
  const records = parseCopybook(Buffer.from(row.copybook ?? row.include)).records();
  const [layout] = records.sort((a, b) => b.maxLength - a.maxLength);
  const codec = new RecordCodec(layout, { page: codePage(row.ccsid) });
  const decode = () => codec.decode(Buffer.from(row.hex, 'hex'));
  const encode = () => codec.encode(row.value).toString('hex').toUpperCase();
  if (row.direction === 'layout') {
    expect(layout.maxLength).toBe(row.maxLength);
  } else if (row.error) {
    expect(row.direction === 'decode' ? decode : encode).toThrow(expect.objectContaining(row.error));
  } else {
    if (row.direction !== 'encode') expect(decode()).toStrictEqual(row.expect ?? row.value);
    if (row.direction !== 'decode') expect(encode()).toBe(row.expectHex ?? row.hex);
  }
});
