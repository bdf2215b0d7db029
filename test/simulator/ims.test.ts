// The IMS engine without a listener.
import { describe, expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { MemoryLog } from '../../src/core/memory-log.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { Ims } from '../../src/simulator/ims/ims.js';
import type { Transaction } from '../../src/simulator/ims/transaction.js';
import { Store } from '../../src/simulator/state/store.js';
import { page } from './harness.js';

async function engine(transactions: Transaction[] = []) {
  const ims = new Ims({
    store: await Store.open(new MemoryLog()),
    clock: nodeEnv,
    logger: silentLogger,
    transactions,
  });
  onTestFinished(() => ims.close());
  const run = (text: string) => {
    const segment = page.encode(text);
    return ims.run({ destination: ims.destinationOf(segment), segments: [segment] });
  };
  const call = async (text: string) => {
    const ran = await run(text);
    await ran.commit();
    return ran.output!.segments.map((segment) => page.decode(segment));
  };
  return { run, call };
}

const request = (command, last = '', first = '', extension = '', zip = '') =>
  `IVTNO     ${command.padEnd(8)}${last.padEnd(10)}${first.padEnd(10)}${extension.padEnd(10)}${zip}`;

describe('the phone book', () => {
  test('a reply has the published layout', async () => {
    const { call } = await engine();
    expect(await call(request('DISPLAY', 'LAST1'))).toEqual([
      'ENTRY WAS DISPLAYED                     DISPLAY LAST1     FIRST1    8-111-1111D01/R010001',
    ]);
  });

  test.each([
    [['', 'LAST1'], 'PROCESS CODE IS NOT VALID', ''],
    [['DISPLAY'], 'LAST NAME WAS NOT SPECIFIED', ''],
    [['ADD', 'DOE', 'JANE'], 'DATA IS NOT ENOUGH. PLEASE KEY IN MORE', 'DOE JANE'],
    [['ADD', 'LAST2', 'A', 'B', 'C'], 'ADDITION OF ENTRY HAS FAILED', 'LAST2 A B C'],
    [['ADD', ' DOE', 'A', 'B', 'C'], 'ENTRY WAS ADDED', 'DOE A B C'],
    [['DIS', 'DOE'], 'SPECIFIED PERSON WAS NOT FOUND', 'DOE'],
    [['DELETE', 'DOE'], 'SPECIFIED PERSON WAS NOT FOUND', ''],
    [['UPDATE', 'LAST4'], 'NO DATA WAS INPUT. PLEASE KEY IN MORE', 'LAST4 FIRST4 8-111-4444D02/R04'],
    [['UPDATE', 'LAST6', '', 'X'], 'ENTRY WAS UPDATED', 'LAST6 FIRST6 X D03/R06'],
    [['DELETE', 'LAST3'], 'ENTRY WAS DELETED', 'LAST3 FIRST3 8-111-3333D01/R03'],
    [['END', 'LAST1'], 'PROCESS CODE IS NOT VALID', 'LAST1'],
  ])('%j gives %s', async (fields, message, record) => {
    const [reply = ''] = await (await engine()).call(request(...(fields as [string])));
    expect([reply.slice(0, 40).trim(), reply.slice(48, 85).trim().replace(/ +/g, ' ')]).toEqual([
      message,
      record,
    ]);
  });
});

describe('units of work', () => {
  const ADD = request('ADD', 'DOE', 'A', 'B', 'C');

  test.each([
    ['commit', 'ADDITION OF ENTRY HAS FAILED'],
    ['backout', 'ENTRY WAS ADDED'],
  ] as const)('a changed record is locked until its %s', async (end, message) => {
    const { run, call } = await engine();
    const first = await run(ADD);
    const second = call(ADD);
    await call(request('DISPLAY', 'LAST1'));
    await first[end]();
    expect((await second)[0]).toContain(message);
  });

  test('no update is lost when programs wait between reading and writing', async () => {
    const run = async ({ db, sleep }) => {
      const count = Number(db.get('n') ?? 0) + 1;
      await sleep(0);
      db.set('n', String(count));
      return [String(count)];
    };
    const { call } = await engine([{ code: 'COUNT', run }]);
    const counts = await Promise.all(Array.from({ length: 20 }, () => call('COUNT')));
    expect(new Set(counts.flat()).size).toBe(20);
  });
});

test('/DISPLAY lists what was asked for, and ends with the time', async () => {
  const lines = await (await engine()).call('/dis tran STOPPED NOPE');
  expect(lines.map((line) => line.replace(/ +/g, ' '))).toEqual([
    'TRAN MODE QCT STATUS',
    'STOPPED EITHER 0 STOP',
    'NOPE IS INVALID',
    expect.stringMatching(/^\*\d{5}\/\d{6}\*$/),
  ]);
});

test('a program whose reply no session could carry abends', async () => {
  const { call } = await engine([{ code: 'HUGE', run: () => Array(600).fill(Buffer.alloc(30_000)) }]);
  expect(await call('HUGE')).toEqual([expect.stringMatching(/^DFS555I TRAN HUGE ABEND/)]);
});
