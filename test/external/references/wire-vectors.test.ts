import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { buildPiu, negativeResponse, parsePiu, positiveResponse } from '../../../codecs/sna/index.js';
import { SnaDecoder } from '../../../src/trace/sna-decoder.js';
import { SHARED } from '../../support/files.js';
import { checkVector, type Vector } from '../../support/wire-vectors.js';
import { bytes, hex } from '../../support/wire.js';

const vectors: Vector[] = JSON.parse(readFileSync(path.join(SHARED, 'wire/vectors.json'), 'utf8'));
const hexOf = (id: string) => vectors.find((vector) => vector.id === id)!.hex;
const piu = (id: string) => parsePiu(bytes(hexOf(id)));
const describe = (frame: string) =>
  new SnaDecoder({ page: codePage(37), recordBytes: 100 }).describe(0, bytes(frame));

test.each(vectors)('$id parses to its fields and builds back', checkVector);

test('our responses are those that real systems sent', () => {
  expect(hex(buildPiu(positiveResponse(piu('term-self-format0'))))).toBe(hexOf('term-self-rsp'));
  expect(hex(buildPiu(negativeResponse(piu('bind-lu62-dependent-cics'), '08350026')))).toBe(
    hexOf('bind-negative-0835'),
  );
  const stsn = piu('stsn-rsp-positive-negative');
  expect(positiveResponse(piu('stsn-set-settest'), stsn.ru)).toEqual(stsn);
});

test('the trace reads every PIU without a problem', () => {
  const whole = vectors.filter(({ layer, id }) => layer === 'piu' && !id.startsWith('segment'));
  expect(whole.map((vector) => describe(vector.hex).problem).filter(Boolean)).toEqual([]);
});

test("the trace shows a real CICS abend's sense code and message", () => {
  expect(describe(hexOf('fmh7-lu62-cics-abend'))).toMatchObject({
    indicators: ['only', 'FI', 'RQD1', 'CEB'],
    details: [
      expect.stringMatching(/^FMH-7 sense=08640000 \(function abort/),
      expect.stringContaining('failed with abend ASRA'),
    ],
  });
});
