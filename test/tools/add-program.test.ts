import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeEach, expect, test } from 'vitest';
import { parse } from 'yaml';
import { loadTransactions } from '../../src/simulator/programs/user-transactions.js';
import { addService } from '../../src/tools/setup/add.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
afterAll(() => scratch.remove());
const at = (name: string) => path.join(scratch.path, name);
const CONFIG = `systems:
  CICE: { protocol: elm, address: '127.0.0.1:8065' }
  CICA: { protocol: appc, address: '127.0.0.1:2065' }
  IMSA: { protocol: imsconnect, address: '127.0.0.1:9999', datastore: IMS1 }
`;
beforeEach(() => {
  writeFileSync(at('lu61.yaml'), CONFIG);
  rmSync(at('canned.yaml'), { force: true });
});

const FIELDS = ['    05 ACCT PIC X(8).', '    05 AMOUNT PIC S9(7) COMP-3.'];
const BYTES = ['01 DFHCOMMAREA.', '    05 LK-AREA PIC X OCCURS 1 TO 99 DEPENDING ON EIBCALEN.'];
const cobol = (linkage: string[], ...statements: string[]) =>
  [
    ...['IDENTIFICATION DIVISION.', 'PROGRAM-ID.', '    PAY.', 'DATA DIVISION.', 'WORKING-STORAGE SECTION.'],
    ...['01 WS-IN.', ...FIELDS, '01 WS-OUT.', ...FIELDS, 'LINKAGE SECTION.', ...linkage],
    ...['PROCEDURE DIVISION.', ...statements, '    EXEC CICS RETURN END-EXEC.'],
  ]
    .map((line, index) => `${String(index).padStart(6, '0')}${line.startsWith('*') ? '' : ' '}${line}\n`)
    .join('');
const PLI = ` PAY: PROC(CA_PTR) OPTIONS(MAIN);
   DCL CA_PTR POINTER;
   DCL 1 WORK, 2 A CHAR(1);
   /* DCL 1 OLD BASED(CA_PTR), */
   DCL 1 CA UNALIGNED BASED(CA_PTR), 2 ACCT CHAR(8), 2 AMOUNT FIXED DEC(7);
 END PAY;
`;

async function add(source: string, given: object = {}) {
  writeFileSync(at('pay.txt'), source);
  const added = await addService(at('lu61.yaml'), 'pay', {
    system: 'CICE',
    program: at('pay.txt'),
    ...given,
  });
  return { ...added, entry: parse(readFileSync(at('lu61.yaml'), 'utf8')).services.pay };
}

const record = (name: string) => ({ copybook: 'pay.txt', record: name });

test.each<[string, string, object]>([
  ['declared', cobol(['01 DFHCOMMAREA.', ...FIELDS]), { commarea: record('DFHCOMMAREA') }],
  [
    'moved',
    cobol(BYTES, '*   MOVE DFHCOMMAREA TO WS-OUT', '    MOVE DFHCOMMAREA (1:EIBCALEN)', '      TO WS-IN'),
    { commarea: record('WS-IN') },
  ],
  [
    'moved in and out',
    cobol(['01 DFHCOMMAREA PIC X(12).'], '    MOVE DFHCOMMAREA TO WS-IN', '    MOVE WS-OUT TO DFHCOMMAREA'),
    { request: record('WS-IN'), reply: record('WS-OUT') },
  ],
  [
    'overlaid',
    cobol([...BYTES, '01 CA.', ...FIELDS], '    SET ADDRESS OF CA TO ADDRESS OF DFHCOMMAREA'),
    { commarea: record('CA') },
  ],
  ['based, in PL/I', PLI, { commarea: record('CA') }],
])('a COMMAREA that is %s', async (_, source, layouts) => {
  const { entry, request } = await add(source);
  expect(entry).toEqual({ system: 'CICE', program: 'PAY', ...layouts });
  expect(Object.keys(request as object)).toEqual(['ACCT', 'AMOUNT']);
  expect((await loadTransactions([at('canned.yaml')])).programs).toMatchObject([{ program: 'PAY' }]);
});

test.each<[string, object, string]>([
  [
    cobol(BYTES, '    MOVE DFHCOMMAREA TO WS-IN', '    MOVE DFHCOMMAREA TO WS-OUT'),
    {},
    'any of WS-IN, WS-OUT',
  ],
  [cobol([], "    EXEC CICS GET CONTAINER('A') INTO(WS-IN) END-EXEC"), {}, 'uses containers'],
  [cobol(['01 DFHCOMMAREA PIC X(40000).']), {}, 'at most 32767'],
  [cobol(['01 DFHCOMMAREA.', ...FIELDS]), { system: 'IMSA' }, 'cannot link'],
  [cobol([]), { program: undefined, transaction: 'PAY' }, 'use --program'],
])('refusal %#, which leaves the file as it was', async (source, given, message) => {
  await expect(add(source, given)).rejects.toThrow(message);
  expect(readFileSync(at('lu61.yaml'), 'utf8')).toBe(CONFIG);
});

test.each<[string, string, number]>([
  ['PAY1', cobol(['01 DFHCOMMAREA.', ...FIELDS]), 1],
  ['PAYMENTS', cobol([]), 1],
  ['PAY1', cobol(BYTES, '    EXEC CICS RECEIVE INTO(WS-IN) END-EXEC'), 0],
])('the warning for a transaction, case %#', async (transaction, source, count) => {
  const given = {
    system: 'CICA',
    program: undefined,
    transaction,
    request: at('pay.txt'),
    requestRecord: 'WS-IN',
  };
  expect((await add(source, given)).warnings).toHaveLength(count);
});
