// The simulator as a whole: its directory, its control port and users' own transactions.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, expect, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { startSimulator } from '../../src/simulator/index.js';
import { connect, page, PATIENT, scratch, simulate, textOf } from './harness.js';

function fileWith(name: string, text: string, directory = scratch()): string {
  const file = path.join(directory, name);
  writeFileSync(file, text);
  return file;
}

describe('the data directory', () => {
  test('a restart keeps the ports and the committed state', async () => {
    const first = await simulate();
    const { call, link } = await connect(first);
    await call(['IVTNO     DELETE  LAST1']);
    await call(['TALLY a']);
    await link.close();
    await first.close();

    const second = await simulate({ dataDirectory: first.dataDirectory });
    expect([second.url, second.dlsw, second.imsconnect]).toEqual([first.url, first.dlsw, first.imsconnect]);
    expect(await second.tally()).toEqual(['a']);
    expect(textOf(await (await connect(second)).call(['IVTNO     DISPLAY LAST1']))[0]).toMatch(/NOT FOUND/);
  });

  test('an inquiry writes nothing', async () => {
    const simulator = await simulate();
    const { call } = await connect(simulator);
    const log = () => readFileSync(path.join(simulator.dataDirectory, 'simulator/state.jsonl'), 'utf8');
    const before = log();
    for (const text of ['IVTNO     DISPLAY LAST1', 'ECHO a', 'ECHO b']) await call([text]);
    expect(log()).toBe(before);
    await call(['IVTNO     DELETE  LAST1']);
    expect(log()).not.toBe(before);
  });

  test('the configuration points at the simulator, and an edited one is kept', async () => {
    const first = await simulate();
    const { configFile, dataDirectory } = first;
    expect(readFileSync(configFile, 'utf8')).toContain(`address: ${first.dlsw}`);
    await first.close();
    writeFileSync(configFile, '# mine\n');
    const warnings: string[] = [];
    const logger = { ...silentLogger, warn: (_, message) => void warnings.push(message) };
    await (await simulate({ dataDirectory, logger })).close();
    expect([readFileSync(configFile, 'utf8'), warnings]).toEqual(['# mine\n', []]);

    rmSync(path.join(dataDirectory, 'simulator/directory.json'));
    const moved = await simulate({ dataDirectory, logger });
    expect([readFileSync(configFile, 'utf8'), warnings]).toEqual([
      '# mine\n',
      [expect.stringContaining('.sample')],
    ]);
    expect(readFileSync(`${configFile}.sample`, 'utf8')).toContain(`address: ${moved.dlsw}`);
  });

  test('a second simulator on it is refused, and does the first no harm', async () => {
    const first = await simulate();
    await expect(startSimulator({ dataDirectory: first.dataDirectory, port: 0 })).rejects.toThrow(
      /another simulator/,
    );
    const { call, link } = await connect(first);
    await call(['TALLY a']);
    await link.close();
    await first.close();
    expect(await (await simulate({ dataDirectory: first.dataDirectory })).tally()).toEqual(['a']);
  });
});

describe('the control port', () => {
  test.each([
    ['/faults', { action: 'explode' }, /^action: expected one of .*drop-links/],
    ['/faults', {}, /^action: /],
    ['/faults', { action: 'drop-links', times: 2 }, /times/],
    ['/faults', { action: 'stop-transaction', transaction: 'NOPE' }, /^transaction: /],
    ['/starts', { records: ['a'] }, /^transid: /],
    ['/starts', { transid: 'MUCHTOOLONG' }, /^transid: /],
    ['/starts', { transid: 'A', records: ['a', '€'] }, /^records\.1: /],
    ['/starts', { transid: 'A', records: ['!'], encoding: 'base64' }, /^records\.0: not base64/],
    ['/starts', undefined, /not JSON/],
  ])('POST %s %j is 400', async (route, body, detail) => {
    const response = await (await simulate()).post(route, body);
    expect([response.status, ((await response.json()) as any).detail]).toEqual([
      400,
      expect.stringMatching(detail),
    ]);
  });

  test('an unknown route lists the known ones', async () => {
    expect(await (await simulate()).get('/')).toMatchObject({
      status: 404,
      detail: expect.stringContaining('GET /tally'),
    });
  });

  test('refuse-links keeps the link down until accept-links', async () => {
    const simulator = await simulate();
    const { link, call } = await connect(simulator);
    await simulator.fault('refuse-links');
    await expect.poll(() => link.status().sessions[0]?.state, PATIENT).toBe('down');
    expect((await simulator.get('/status')).systems.IMSA).toEqual([]);
    await simulator.fault('accept-links');
    expect(textOf(await call(['ECHO a']))).toEqual(['a']);
  });
});

describe("users' transactions", () => {
  test('a module keeps data, and an abend backs its change out', async () => {
    const module = fileWith(
      'count.mjs',
      `export default { code: 'COUNT', run({ db, text }) {
        db.set('n', String(Number(db.get('n') ?? 0) + 1));
        if (text[0] === 'fail') throw new Error('asked to');
        return [db.get('n')];
      } };`,
    );
    const { call } = await connect(await simulate({ transactions: [module] }));
    expect(textOf(await call(['COUNT']))).toEqual(['1']);
    expect(page.decode((await call(['COUNT fail'])).text)).toContain('DFS555I TRAN COUNT ABEND S000,U4038');
    expect(textOf(await call(['COUNT']))).toEqual(['2']);
  });

  test('canned replies are text, bytes, JSON by a copybook, or an abend', async () => {
    const directory = scratch();
    fileWith(
      'out.cpy',
      '       01 R.\n         02 LLZZ PIC X(4).\n         02 AMOUNT PIC S9(3)V99 COMP-3.\n',
      directory,
    );
    const canned = fileWith(
      'bank.yaml',
      `transactions:
        BALINQ:
          copybook: out.cpy
          prefix: 4
          replies:
            - { when: '^1', json: { AMOUNT: '-12.50' } }
            - { when: '^2', records: [AAE=], encoding: base64 }
            - { when: '^3', abend: U0100 }
            - { records: [NO SUCH ACCOUNT], delay: 1 }`,
      directory,
    );
    const { call } = await connect(await simulate({ transactions: [canned] }));
    expect((await call(['BALINQ 1'])).records).toEqual([Buffer.from('01250D', 'hex')]);
    expect((await call(['BALINQ 2'])).records).toEqual([Buffer.of(0, 1)]);
    expect(page.decode((await call(['BALINQ 3'])).text)).toContain('ABEND U0100');
    expect(textOf(await call(['BALINQ 4']))).toEqual(['NO SUCH ACCOUNT']);
  });

  test.each([
    [
      'a.yaml',
      'transactions: { lower: { replies: [{}] } }',
      /a\.yaml: transactions\.lower: expected 1 to 8 capitals/,
    ],
    ['a.yaml', 'transactions: { A: { replies: [{ when: "(" }] } }', /transactions\.A\.replies\.0\.when: /],
    ['a.yaml', 'transactions: { A: { replies: [{ json: {} }] } }', /replies\.0: json needs a copybook/],
    ['a.yaml', 'transactions: [', /a\.yaml: .*line 1/],
    ['a.json', '{"transactions": {"A": {"replies": [{"records": ["€"]}]}}}', /replies\.0: records\.0: /],
    ['a.mjs', 'export const code = 1', /default export/],
    ['a.mjs', 'export default { code: "A" }', /a\.mjs: run: expected a function/],
  ])('a fault in %s is named: %s', async (name, text, message) => {
    await expect(simulate({ transactions: [fileWith(name, text)] })).rejects.toThrow(message);
  });
});
