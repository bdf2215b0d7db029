import ts from 'typescript';
import { expect, test } from 'vitest';
import { parseCopybook, RecordCodec, recordSchema, recordTypes } from '../../../codecs/copybook/index.js';

const copybook = parseCopybook(`
01 ORDER.
  05 STATE PIC X. 88 OPEN VALUE 'O'. 88 CLOSED VALUES 'C' 'X'. 88 ODD VALUE '"'.
  05 GRADE PIC 99. 88 LOW VALUES 1 THRU 5,7. 88 GONE VALUE DFHRESP(NOTFND).
  05 TOTAL PIC S9(3)V99 COMP-3.
  05 RAW REDEFINES TOTAL PIC X(3).
  05 LINE-COUNT PIC 9.
  05 LINES OCCURS 1 TO 3 DEPENDING ON LINE-COUNT. 10 PRICE PIC **/**9.
01 2ND$RECORD PIC X.
01 2ND#RECORD PIC X.`);
const order = copybook.record('ORDER');

test('the schema has types, limits and level 88s as named values', () => {
  const { properties, required } = recordSchema(order) as any;
  expect(required).toEqual(['STATE', 'GRADE', 'TOTAL', 'RAW', 'LINE-COUNT', 'LINES']);
  expect(properties.STATE).toMatchObject({ type: 'string', maxLength: 1 });
  expect(properties.STATE.anyOf.slice(0, 2)).toEqual([
    { title: 'OPEN', const: 'O' },
    { title: 'CLOSED', enum: ['C', 'X'] },
  ]);
  expect(properties.GRADE).toMatchObject({ type: 'integer', minimum: 0, maximum: 99 });
  expect(properties.GRADE.anyOf).toEqual([
    { title: 'LOW', description: '7, 1 to 5' },
    { title: 'Any other value' },
  ]);
  expect(properties.TOTAL).toMatchObject({ type: ['string', 'null'], pattern: '^-?[0-9]{1,3}\\.[0-9]{2}$' });
  expect(properties.LINES).toMatchObject({ type: 'array', maxItems: 3 });
});

test('the schema for encoding requires nothing, and follows the shaping', () => {
  const schema = recordSchema(order, { camelCase: true, hide: ['RAW'], fix: { STATE: 'O' } }, 'encode');
  expect(schema.required).toBeUndefined();
  expect(Object.keys(schema.properties ?? {})).toEqual(['grade', 'total', 'lineCount', 'lines']);
});

function compilerErrors(source: string) {
  const options = { strict: true, noEmit: true, lib: ['lib.es5.d.ts'], types: [], skipLibCheck: true };
  const host = ts.createCompilerHost(options);
  const read = host.readFile.bind(host);
  host.readFile = (name) => (name === 'types.ts' ? source : read(name));
  return ts
    .getPreEmitDiagnostics(ts.createProgram(['types.ts'], options, host))
    .map(({ messageText }) => messageText);
}

test('the types compile, fit a decoded record and refuse a wrong one', () => {
  const options = { rename: { RAW: '*/ "; evil()' } };
  const codec = new RecordCodec(order, options);
  const source = `${recordTypes(copybook.records(), options)}
    export const order: Order = ${JSON.stringify(codec.decode(codec.encode({})))};
    export const named: ['O', readonly ['C', 'X'], '"'] = [StateValues.OPEN, StateValues.CLOSED, StateValues.ODD];
    order.GRADE = 'ten';`;
  expect(compilerErrors(source)).toEqual(["Type 'string' is not assignable to type 'number'."]);
});
