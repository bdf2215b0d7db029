import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { conform } from '../../../src/tools/conform/index.js';
import { lu61, startLu61 } from '../../support/cli.js';
import { ROOT, scratchDirectory } from '../../support/files.js';

const scratch = scratchDirectory();
afterAll(() => scratch.remove());

function write(name: string, text: string) {
  const file = path.join(scratch.path, name);
  writeFileSync(file, text);
  return file;
}

/** The first step is on line 3. */
const fixture = (...steps: string[]) =>
  `name: mine\nsteps:\n${steps.map((step) => `  - ${step}\n`).join('')}`;

async function failures(file: string, options = {}) {
  const found = [];
  for await (const verdicts of conform([file], { timeout: 20_000, ...options })) found.push(...verdicts);
  return found.filter(({ failure }) => failure !== undefined);
}

const ALLOCATE = 'allocate: { partner: B, protocol: lu61 }';
const SEND = 'send: { records: [HI], invite: true, wait: true }';

test.each([[[]], [['--transport', 'ee']]])(
  'the shipped fixtures pass, and account for every cell of the state tables %j',
  { timeout: 600_000 },
  (flags) => {
    const { status, stdout, stderr } = lu61(['conform', ...flags]);
    expect(stdout).not.toContain('FAILED');
    expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
    expect(stdout).toMatch(/state-tables\.json \(2833\)/);
    expect(stdout.match(/^ {2}not run /gm)).toHaveLength(2);
    const total = [...stdout.matchAll(/^\S.* \((\d+)\)$/gm)].reduce(
      (sum, [, count]) => sum + Number(count),
      0,
    );
    expect(stdout.trimEnd().split('\n').at(-1)).toBe(`${total - 2} passed, 0 failed`);
  },
);

test('a wrong expectation fails, with its line and both values', () => {
  const file = write('wrong.yaml', fixture(ALLOCATE, `{ ${SEND}, expect: { state: free } }`));
  const { status, stdout, stderr } = lu61(['conform', file, write('right.yaml', fixture(ALLOCATE, SEND))]);
  expect(status).toBe(1);
  expect(stdout).toContain(`${file}:4: send: state\n      expected  'free'\n      got       'receive'`);
  expect(stdout).toMatch(/\n1 passed, 1 failed\n$/);
  expect(stderr).toBe('lu61: 1 failed, the first being "mine"\n');
});

describe('a fixture fails', () => {
  test.each([
    ['on other bytes', `{ ${SEND}, wire: ["out 0390A0 'HO'"] }`, /:4: .*\n.*'HO'\n.*out 0390A0 C8C9$/],
    ['on bytes left over', `{ ${SEND}, wire: ["out 0390A0 'H'"] }`, /got +out 0390A0 C8C9$/],
    ['on the other direction', `{ ${SEND}, wire: [in 0390A0 *] }`, /got +out /],
    ['on a unit where none was to be', `{ ${SEND}, wire: [] }`, /nothing to be sent/],
    ['on a flag that is not set', `{ ${SEND}, expect: { eib: [EIBSIG] } }`, /eib\n/],
    ['on a failure that was not expected', 'receive', /the command failed[^]*ATCV/],
    ['on a success that was not expected', `{ ${SEND}, fails: {} }`, /did not fail/],
    ['on a command that does not wait', `{ ${SEND}, suspends: true }`, /the command returned/],
    ['on a command that is never resumed', '{ converse: { records: [X] }, suspends: true }', /:4: no later/],
    ['on a program with no conversation', '{ by: C, free: {} }', /:4: free: C has no conversation/],
    ['on a second LU6.1 partner', 'allocate: { partner: C, protocol: lu61 }', /:4: .*one LU6.1 session/],
  ])('%s', async (_, step, message) => {
    const [verdict] = await failures(write('failing.yaml', fixture(ALLOCATE, step)));
    expect(verdict?.failure).toMatch(message);
  });

  test('on a unit that never comes', async () => {
    const file = write('late.yaml', fixture(ALLOCATE, 'wire: [in 832000]'));
    expect((await failures(file, { timeout: 2000 }))[0]?.failure).toMatch(/:4: .*\n.*832000\n.*nothing/);
  });
});

test.each([
  ['recieve', /:4: .*did you mean receive/],
  ['send: { invite: yes please }', /:4: steps\[1\]\.send\.invite: /],
  ['{ free: {}, receive: {} }', /:4: .*one command/],
  ['{ free: {}, expect: { state: fre } }', /:4: .*did you mean free/],
  ['{ free: {}, expect: { eiberrcd: 10086021 } }', /:4: .*in quotes/],
  ['{ free: {}, expect: { error: { matches: "(" } } }', /:4: .*regular expression/],
  ['wire: [out 0B3]', /:4: steps\[1\]\.wire\[0\]: expected pairs of hex digits/],
  ['wire: [0B30A0]', /:4: .*expected out or in/],
  ['send: { encoding: hex, records: [XY] }', /:4: .*records\[0\]: expected pairs/],
  ['cancel: { id: $nobody.id }', /:4: .*no earlier step has as: nobody/],
  ['send: [', /:[45]: /],
])('the faulty step "%s" is named by file and line', async (step, message) => {
  const file = write('faulty.yaml', fixture(ALLOCATE, step));
  await expect(failures(file)).rejects.toThrow(new RegExp(`^${file}${message.source}`));
});

test('a path with no fixture in it is an error, not a pass', async () => {
  await expect(failures(write('empty.yaml', '[]'))).rejects.toThrow(/no fixture in/);
  await expect(failures(path.join(scratch.path, 'absent'))).rejects.toThrow(/no such file/);
});

test('the outcome of a cell comes from the file', async () => {
  const tables = JSON.parse(readFileSync(path.join(ROOT, 'fixtures/conform/state-tables.json'), 'utf8'));
  const row = (table: string, command: string) => tables[table].findLast((each) => each.command === command);
  const changed = {
    lu61: [
      { ...row('lu61', 'SEND LAST'), from: { allocated: 'pendfree', send: 'free', receive: 'pendfree' } },
    ],
    mro: [{ ...row('mro', 'SYNCPOINT'), from: { allocated: 'invalid', receive: 'invalid:ASP2' } }],
    'basic-sync2': [{ command: 'GDS ISSUE PREPARE', flags: ['CDBERR'], from: { send: 'syncsend' } }],
  };
  const found = await failures(write('changed.json', JSON.stringify(changed)));
  expect(found.map(({ name }) => name)).toEqual([
    'lu61: SEND LAST in send',
    'lu61: SEND LAST in receive',
    'mro: SYNCPOINT in allocated',
    'mro: SYNCPOINT in receive',
    'basic-sync2: GDS ISSUE PREPARE with CDBERR in send',
  ]);
});

test('with --config a fixture runs against that host, whoever may call the gateway', async () => {
  const directory = path.join(scratch.path, 'host');
  const host = await startLu61(['simulate', '--data-dir', directory]);
  onTestFinished(() => host.stop());
  const config = write(
    'site.yaml',
    `systems: { PROD: { address: '${host.ready.dlsw}', netname: IMSA, sessions: 1 } }
security: { callers: { app: { apiKey: a-key-that-the-runner-never-uses, scopes: [] } } }`,
  );
  const file = write(
    'site-fixture.yaml',
    fixture(
      'allocate: { sysid: PROD }',
      '{ converse: { records: [TALLY SEEN] }, expect: { state: free }, wire: [out 0B30A0 *] }',
      'free',
    ),
  );
  expect(lu61(['conform', '--config', config, file]).stdout).toMatch(/1 passed, 0 failed\n$/);
  const tally = async () => (await fetch(`${host.ready.simulator}/tally`)).json();
  await expect.poll(tally, { timeout: 30_000 }).toEqual({ messages: ['SEEN'] });
  expect(lu61(['conform', '--config', config]).status).toBe(2);
});

test("the manual's examples pass, and its report is the one that is printed", async () => {
  const page = readFileSync(path.join(ROOT, 'docs/host/conformance.md'), 'utf8');
  const blocks = (kind: string) =>
    [...page.matchAll(new RegExp(`\`\`\`${kind}\n([^\`]*)`, 'g'))].map(([, text]) => text);
  const examples = blocks('yaml');
  expect(examples).toHaveLength(2);
  for (const example of examples) expect(await failures(write('example.yaml', example))).toEqual([]);
  const file = write('echo.yaml', examples[0].replace('832000', '838000'));
  expect(lu61(['conform', file]).stdout.replaceAll(file, 'echo.yaml')).toBe(blocks('text')[0]);
});

test('a folder of mixed test data stands for its conform folder', async () => {
  expect(await failures(path.join(ROOT, 'fixtures'), { only: 'figure 44' })).toEqual([]);
});
