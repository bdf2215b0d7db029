// CICW: the suite that the COBOL passes too, and what only the simulator has.
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { cicsWebDefinitions, parseReply, type Command } from '../../codecs/cicsweb/index.js';
import { parseCopybook, RecordCodec } from '../../codecs/copybook/index.js';
import { startSimulator, type Program, type Simulator } from '../../src/simulator/index.js';
import { clientOf, ebcdic, hostProgramSuite, link, newId, SITE } from '../support/cicsweb-suite.js';
import { ROOT, scratchDirectory } from '../support/files.js';
import { controlPort, page, scratch, simulate } from './harness.js';

const hostOf = ({ cicsweb, url }: Simulator) => ({ address: cicsweb, tally: controlPort(url).tally });

async function cicw(options?: Parameters<typeof simulate>[0]) {
  const simulator = await simulate(options);
  return { ...simulator, ...clientOf(() => hostOf(simulator)) };
}

describe('as the host program', () => {
  const directory = scratchDirectory();
  let simulator: Simulator;
  beforeAll(async () => {
    simulator = await startSimulator({
      dataDirectory: directory.path,
      port: 0,
      cicsweb: SITE,
      transactions: SITE.programs,
    });
  });
  afterAll(() => simulator.close().finally(directory.remove));
  hostProgramSuite(() => hostOf(simulator));
});

test('the definitions that ship are the default ones', () => {
  expect(readFileSync(path.join(ROOT, 'host/cics/LU61CSD.txt'), 'utf8')).toBe(cicsWebDefinitions());
});

test.each([
  ['drop-before-commit', 0],
  ['drop-after-commit', 1],
])('after %s and a restart, a repeat leaves the work done once', async (fault, done) => {
  const id = newId();
  const first = await cicw();
  await first.fault(fault);
  await expect(first.ask([link('TALLY', 'a')], { id })).rejects.toThrow('fetch failed');
  expect(await first.count('a')).toBe(done);
  await first.close();
  const second = await cicw({ dataDirectory: first.dataDirectory });
  expect(await second.ask([link('TALLY', 'a')], { id })).toMatchObject({
    status: 'committed',
    replayed: done === 1,
  });
  expect(await second.count('a')).toBe(1);
});

test('a fault lets a self-test pass, and strikes a request that changes nothing or fails', async () => {
  const { fault, ask } = await cicw();
  await fault('drop-after-commit', { times: 2 });
  expect((await ask([{ command: 'self-test' }])).status).toBe('committed');
  for (const program of ['REVERSE', 'ABENDER'])
    await expect(ask([link(program)])).rejects.toThrow('fetch failed');
  expect((await ask([link('REVERSE')])).status).toBe('committed');
});

test('each call runs under the user that it signs on as', async () => {
  const who: Program = { program: 'WHO', run: (call) => call.tally(`${call.user} ${call.traceparent}`) };
  const { post, bodyOf, tally } = await cicw({ transactions: [who], cicsweb: { authenticate: true } });
  const statusAs = async (pair?: string) => {
    const headers = pair ? { authorization: `Basic ${btoa(pair)}`, traceparent: 'trace' } : {};
    return (await post(bodyOf([link('WHO')]), headers)).status;
  };
  const statuses = await Promise.all([undefined, 'USER1:WRONG', 'NOBODY', 'USER1:PASSWORD'].map(statusAs));
  expect(statuses).toEqual([401, 401, 401, 200]);
  expect(await tally()).toEqual(['USER1 trace']);
});

test('ACCOUNT follows its copybook, and loses none of many deposits at once', async () => {
  const { send, bodyOf } = await cicw();
  const copybook = readFileSync(path.join(ROOT, 'assets/samples/copybooks/account.cpy'));
  const codec = new RecordCodec(parseCopybook(copybook).record(), { page });
  const call = async (ACTION: string, AMOUNT = '0', ACCOUNT = '10000001') => {
    const commarea = codec.encode({ ACTION, ACCOUNT, AMOUNT });
    const body = bodyOf([{ command: 'link', program: 'ACCOUNT', commarea }, link('SLOW', '1')], {
      id: newId(),
    });
    return codec.decode(parseReply(await send(body)).results[0].data!);
  };
  await Promise.all(Array.from({ length: 10 }, () => call('DEPOSIT', '1.25')));
  expect(await call('WITHDRAW', '2000')).toMatchObject({ RESULT: 'INSUFFICIENT FUNDS' });
  expect(await call('INQUIRE', '0', '1')).toMatchObject({ RESULT: 'NO SUCH ACCOUNT' });
  const { HOLDER, BALANCE } = await call('INQUIRE');
  expect([HOLDER, Number(BALANCE)]).toEqual(['ADA LOVELACE', 1012.5]);
});

describe('a user’s own programs', () => {
  function filesWith(files: Record<string, string>) {
    const directory = scratch();
    for (const [name, text] of Object.entries(files)) writeFileSync(path.join(directory, name), text);
    return Object.keys(files).map((name) => path.join(directory, name));
  }

  test('canned, and as a module', async () => {
    const [yaml, module] = filesWith({
      'own.yaml': `programs:
        GETCUST:
          copybook: name.cpy
          replies:
            - { when: ^BAD, abend: U100 }
            - { when: ^IN, containers: { NOTE: GOOD, OUT: { copybook: name.cpy, json: { NAME: BO } } } }
            - json: { NAME: ADA }`,
      'own.mjs': `export default { program: 'FILL', run: ({ commarea }) => void commarea.fill(1) };`,
      'name.cpy': '       01  R.\n           05  NAME PIC X(4).\n',
    });
    const { ask } = await cicw({ transactions: [yaml, module] });
    const channel: Command = {
      command: 'link',
      program: 'GETCUST',
      channel: 'C',
      containers: [{ name: 'Q', data: ebcdic('IN') }],
      returns: ['NOTE', 'OUT'],
    };
    expect((await ask([link('GETCUST', '123456'), link('FILL', 'AB'), channel])).results).toMatchObject([
      { data: ebcdic('ADA 56') },
      { data: Buffer.of(1, 1) },
      { containers: [{ data: ebcdic('GOOD') }, { data: ebcdic('BO  ') }] },
    ]);
    expect((await ask([link('GETCUST', 'BAD')])).failure).toMatchObject({ abcode: 'U100' });
    expect((await ask([link('GETCUST', '12')])).failure).toMatchObject({ abcode: 'ASRA' });
  });

  test.each([
    ['programs: { lower: { replies: [{}] } }', /programs\.lower.*capitals/],
    ['programs: { A: { replies: [{ json: { X: 1 } }] } }', /programs\.A\.replies\.0: json needs a copybook/],
    ['programs: { A: { replies: [{ records: [X] }] } }', /records/],
  ])('%s is refused', async (text, message) => {
    await expect(simulate({ transactions: filesWith({ 'own.yaml': text }) })).rejects.toThrow(message);
  });
});
