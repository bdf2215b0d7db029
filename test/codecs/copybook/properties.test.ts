import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseCopybook, parseExactJson, RecordCodec, recordSchema } from '../../../codecs/copybook/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { dice } from '../../support/dice.js';
import { randomRecord } from '../../support/random-record.js';
import { codecFor } from './support.js';

const viaJson = (value: unknown) => parseExactJson(JSON.stringify(value));

function forRandomRecords(count: number, check: (codec: RecordCodec, value: any, copybook: string) => void) {
  for (let seed = 0; seed < count; seed++) {
    const { copybook, value } = randomRecord(dice(seed), 'F');
    check(new RecordCodec(parseCopybook(copybook).record()), value, copybook);
  }
}

test('a value survives its record, and the record survives being decoded in every view', () => {
  forRandomRecords(400, (codec, value, copybook) => {
    const record = codec.encode(viaJson(value));
    const decoded = codec.decode(record);
    expect(decoded, copybook).toMatchObject(value);
    expect(codec.decodeNext(Buffer.concat([Buffer.of(0), record, record]), 1)).toEqual({
      value: decoded,
      length: record.length,
    });
    expect(codec.decode(codec.encode(viaJson(decoded))), copybook).toMatchObject(value);
  });
});

test('values fit their schemas', () => {
  const ajv = new Ajv2020({ allowUnionTypes: true });
  forRandomRecords(40, (codec, value) => {
    const decoded = codec.decode(codec.encode(value));
    expect(ajv.validate(recordSchema(codec.layout, {}, 'encode'), value), ajv.errorsText()).toBe(true);
    expect(ajv.validate(recordSchema(codec.layout), decoded), ajv.errorsText()).toBe(true);
  });
});

test('a decimal is stored exactly or refused, as arithmetic on BigInts says', () => {
  const digits = (most: number) => fc.stringMatching(new RegExp(`^[0-9]{0,${most}}$`));
  const picture = fc.record({
    before: fc.integer({ min: 1, max: 12 }),
    after: fc.nat(6),
    signed: fc.boolean(),
    usage: fc.constantFrom('', 'COMP-3', 'COMP'),
  });
  const property = fc.property(
    picture,
    fc.boolean(),
    digits(13),
    digits(7),
    (pic, minus, whole, fraction) => {
      const { before, after, signed, usage } = pic;
      const codec = codecFor(`05 A PIC ${signed ? 'S' : ''}9(${before})V${'9'.repeat(after)} ${usage}.`);
      const text = `${minus ? '-' : ''}${BigInt(`0${whole}`)}${fraction && `.${fraction}`}`;
      const size = BigInt(`0${whole}${fraction.padEnd(7, '0')}`);
      const unit = 10n ** BigInt(7 - after);
      const fits =
        size % unit === 0n && size < 10n ** BigInt(before + 7) && (signed || !minus || size === 0n);
      for (const A of [text, parseExactJson(text)]) {
        const stored = () => BigInt(String(codec.decode(codec.encode({ A })).A).replace('.', ''));
        if (fits) expect(stored()).toBe((minus ? -size : size) / unit);
        else expect(stored).toThrow(CodecError);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 1500 });
});

test('a double in range survives COMP-2, and COMP-1 keeps six digits of it', () => {
  const codec = codecFor('05 LONG COMP-2. 05 SHORT COMP-1.');
  const property = fc.property(fc.double({ min: 1e-75, max: 1e75, noNaN: true }), (size) => {
    const { LONG, SHORT } = codec.decode(codec.encode({ LONG: -size, SHORT: size }));
    expect(LONG).toBe(-size);
    expect(Math.abs(SHORT / size - 1)).toBeLessThan(1e-6);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
});
