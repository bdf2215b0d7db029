import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { LU61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { closedAddress, startTestGateway, type TestGateway } from '../support/gateway.js';

const PATIENT = { timeout: 20_000 };
const ECHOES: Record<string, object> = {
  IMSA: { records: ['ECHO X'] },
  IMSC: { records: ['ECHO X'] },
  CICA: { attach: { process: 'ECHO' }, records: ['X'] },
  CICB: { attach: { process: 'ECHO' }, records: ['X'] },
  CICM: { attach: { process: 'ECHO' }, records: ['X'] },
};

let gateway: TestGateway;
const act = (sysid: string, action: string, body?: object) =>
  gateway.post(`/v1/systems/${sysid}/${action}`, body);
const echo = (sysid: string) => gateway.post(`/v1/systems/${sysid}/converse`, ECHOES[sysid]);
const view = async (sysid: string) => (await gateway.get(`/v1/systems/${sysid}`)).body;
const statesOf = ({ sessions }: any) => [...new Set(sessions.map(({ state }: any) => state))];

describe('a running gateway', () => {
  const onePu = { idblk: '05D', idnum: '00777' };
  beforeAll(async () => {
    gateway = await startTestGateway({ systems: { CICA: onePu, CICB: { ...onePu, locaddr: 10 } } });
  });
  afterAll(() => gateway.close());

  test.each(Object.keys(ECHOES))('%s is released and acquired, again and again', async (sysid) => {
    for (let round = 0; round < 3; round++) {
      const released = (await act(sysid, 'release')).body;
      expect([released.state, statesOf(released)]).toEqual(['released', ['down']]);
      expect((await echo(sysid)).body).toMatchObject({
        status: 503,
        condition: 'SYSIDERR',
        outcome: 'not-sent',
        detail: `the connection to ${sysid} has been released by an operator`,
      });
      for (const other of Object.keys(ECHOES))
        if (other !== sysid) expect((await echo(other)).status).toBe(200);
      expect((await act(sysid, 'acquire')).body.state).toBe('up');
      expect((await echo(sysid)).status).toBe(200);
    }
  });

  test('a system comes back on a shared PU whose circuit was lost meanwhile', async () => {
    await act('CICB', 'release');
    await gateway.fault('drop-links');
    for (const sysid of ['IMSA', 'IMSC', 'CICA'])
      await expect.poll(async () => (await echo(sysid)).status, PATIENT).toBe(200);
    expect((await act('CICB', 'acquire')).body.state).toBe('up');
    expect((await echo('CICB')).status).toBe(200);
  });

  test('a release waits for a conversation, and force does not', async () => {
    const { id } = (await gateway.post('/v1/conversations', { sysid: 'CICA' })).body;
    const step = (command: string, body: object) => gateway.post(`/v1/conversations/${id}/${command}`, body);
    await step('connect-process', { procname: 'ECHO', synclevel: 0 });
    const patient = act('CICA', 'release');
    await expect.poll(async () => (await view('CICA')).state, PATIENT).toBe('freeing');
    expect((await echo('CICA')).status).toBe(503);
    expect((await step('converse', { records: ['STILL HERE'] })).body.records).toEqual(['STILL HERE']);

    expect(statesOf((await act('CICA', 'release', { force: true })).body)).toEqual(['down']);
    expect((await patient).status).toBe(200);
    expect((await step('converse', { records: ['GONE'] })).body.condition).toBe('TERMERR');
    await act('CICA', 'acquire');
  });

  test.each(['IMSA', 'IMSC'])('starts wait while %s is released, and their replies come', async (sysid) => {
    const rtransid = `R${sysid}`;
    const start = (text: string) =>
      gateway.post('/v1/starts', { sysid, termid: 'AECHO', rtransid, records: [text] });
    const reply = async () => {
      const { body } = await gateway.post('/v1/retrieve', { transid: rtransid, wait: 20_000 });
      await gateway.post(`/v1/retrieve/${body.receipt}/ack`);
      return body.records;
    };
    await start('BEFORE');
    expect(await reply()).toEqual(['BEFORE']);
    await act(sysid, 'release');
    const { id } = (await start('MEANWHILE')).body;
    expect((await gateway.get(`/v1/starts/${id}`)).body).toMatchObject({ status: 'queued', attempts: 0 });
    await act(sysid, 'acquire');
    expect(await reply()).toEqual(['MEANWHILE']);
  });

  test('starts are neither lost nor repeated by forced releases under load', async () => {
    const texts = Array.from({ length: 150 }, (_, index) => `LOAD ${index}`);
    for (const [index, text] of texts.entries()) {
      await gateway.post('/v1/starts', { sysid: 'IMSA', termid: 'TALLY', records: [text] });
      if (index % 30 === 10) await act('IMSA', 'release', { force: true });
      if (index % 30 === 25) void act('IMSA', 'acquire');
    }
    const tally = async () => (await gateway.control('/tally')).body.messages.toSorted();
    await expect.poll(tally, PATIENT).toEqual(texts.toSorted());
  });

  test('/readyz counts a released system, but not one that is out of service', async () => {
    const ready = async (query = '') => (await gateway.get(`/readyz${query}`)).status;
    await act('IMSC', 'release');
    expect([await ready(), await ready('?systems=imsa,CICA'), await ready('?systems=')]).toEqual([
      503, 200, 200,
    ]);
    expect(await ready('?systems=NONE')).toBe(404);
    await act('IMSC', 'out-of-service');
    expect((await gateway.get('/readyz')).body).toMatchObject({
      ready: true,
      systems: { IMSC: 'out-of-service' },
    });
    expect((await act('IMSC', 'acquire')).body).toMatchObject({ status: 409, condition: 'INVREQ' });
    expect((await act('IMSC', 'in-service')).body.state).toBe('up');
  });

  test('lu61 systems and lu61 reload', async () => {
    const lu61 = (...args: string[]) =>
      new Promise<any>((resolve) =>
        execFile(process.execPath, [LU61, ...args, '--url', gateway.url], (error, stdout, stderr) =>
          resolve({ status: error?.code ?? 0, stdout, stderr }),
        ),
      );
    expect((await lu61('systems')).stdout).toMatch(/^IMSA +ims +lu61 +up +16\/16 +0 +0$/m);
    expect((await lu61('systems', 'release', 'cicb', '--force')).stdout).toMatch(/^CICB .* released +0\/6/m);
    expect((await lu61('systems', 'CICB')).stdout).toMatch(/^R001 +down +yes$/m);
    expect(JSON.parse((await lu61('systems', 'acquire', 'CICB', '--json')).stdout).state).toBe('up');
    expect(await lu61('systems', 'release', 'IMSAA')).toMatchObject({
      status: 1,
      stderr: 'lu61: no system IMSAA is defined; did you mean IMSA?\n',
    });
    expect((await lu61('reload')).stdout).toContain('phonebook, phonebook-tcp');
  });
});

test('out of service outlasts a restart, and a release does not', async () => {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const restart = () => startTestGateway({}, { dataDirectory: scratch.path });
  gateway = await restart();
  await act('IMSA', 'out-of-service');
  await act('IMSC', 'release');
  await gateway.close();

  gateway = await restart();
  expect((await gateway.get('/readyz')).body.systems).toMatchObject({ IMSA: 'out-of-service', IMSC: 'up' });
  expect(statesOf(await view('IMSA'))).toEqual(['down']);
  await act('IMSA', 'in-service');
  expect((await echo('IMSA')).status).toBe(200);
  await gateway.close();

  writeFileSync(path.join(scratch.path, 'gateway/out-of-service.json'), '{"format": 2}');
  await expect(restart()).rejects.toThrow(/out-of-service.json: its format is unknown; remove it/);
});

test.each([
  ['lu61', {}, { netname: 'BACK', recoverableSessions: 0 }],
  ['mro', { applid: 'BACK', netname: 'FRNT' }, { applid: 'FRNT', netname: 'BACK' }],
])('a system that listens for %s stops and starts listening', async (protocol, back, front) => {
  const address = await closedAddress();
  const systems = {
    BACK: { kind: 'cics', protocol, listen: address, ...back },
    FRNT: { kind: 'cics', protocol, address, sessions: 2, ...front },
  };
  gateway = await startTestGateway({ systems });
  onTestFinished(() => gateway.close());
  const frontState = async () => (await view('FRNT')).state;
  await expect.poll(frontState, PATIENT).toBe('up');
  await act('BACK', 'release');
  await expect
    .poll(() => view('FRNT'), PATIENT)
    .toMatchObject({
      state: 'down',
      failure: { layer: 'tcp', detail: expect.stringContaining(address) },
    });
  await act('BACK', 'acquire');
  await expect.poll(frontState, PATIENT).toBe('up');
  await act('FRNT', 'release');
  await expect.poll(async () => (await view('BACK')).state, PATIENT).toBe('listening');
});

test('a reload says what it leaves for a restart, and a faulty file changes nothing', async () => {
  gateway = await startTestGateway(null);
  onTestFinished(() => gateway.close());
  const file = gateway.simulator.configFile;
  const text = readFileSync(file, 'utf8');
  expect((await gateway.post('/v1/reload')).body.needsRestart).toEqual([]);
  writeFileSync(file, text.replace('phonebook-tcp:', 'renamed:').replace('sessions: 8', 'sessions: 9'));
  expect((await gateway.post('/v1/reload')).body).toEqual({
    services: expect.arrayContaining(['renamed']),
    needsRestart: ['systems.IMSA.sessions'],
  });
  writeFileSync(file, text.replace('transaction:', 'transacton:'));
  expect((await gateway.post('/v1/reload')).body).toMatchObject({
    status: 400,
    detail: expect.stringContaining('did you mean transaction?'),
  });
  expect((await gateway.post('/v1/services/renamed', {})).status).toBe(200);
});
