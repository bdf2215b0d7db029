// The bridge is a process of its own, and is killed while work crosses it.
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { startSimulator, type Simulator } from '../../../src/simulator/index.js';
import { startRedis } from '../../support/messaging.js';
import { startLu61 } from '../../support/cli.js';
import { scratchDirectory } from '../../support/files.js';
import { FRONTS, linkedSystems, startFrontEnd, type FrontEnd } from '../../support/front-end.js';
import { httpClient } from '../../support/gateway.js';
import { until } from '../../support/waiting.js';

const TARGETS = ['CICA', 'CICB', 'CICM'];
const PAIRS = FRONTS.flatMap((from) => TARGETS.map((to) => ({ from, to, letter: to.at(-1) })));
const ROUNDS = 20;
const KILLS = 3;
const scratch = scratchDirectory();
let redis: Awaited<ReturnType<typeof startRedis>>;
let bridge: Awaited<ReturnType<typeof startLu61>>;
let simulator: Simulator;
let front: FrontEnd;

const startBridge = async () =>
  (bridge = await startLu61(['serve', '--config', simulator.configFile, '--redis', redis.url]));
const ask = async (url: string, body?: object): Promise<any> =>
  (await fetch(url, body && { method: 'POST', body: JSON.stringify(body) })).json();

beforeAll(async () => {
  redis = await startRedis();
  simulator = await startSimulator({ dataDirectory: path.join(scratch.path, 'host'), port: 0 });
  const { listening, dialling } = await linkedSystems();
  const sample = parse(readFileSync(simulator.configFile, 'utf8'));
  const bridges = PAIRS.flatMap(({ from, to, letter }) =>
    ['TALLY', 'BANK'].map((remotename) => [
      from + to + remotename,
      { from, to, remotename, transaction: letter + remotename },
    ]),
  );
  const systems = {
    ...Object.fromEntries(TARGETS.map((name) => [name, sample.systems[name]])),
    ...listening,
  };
  writeFileSync(
    simulator.configFile,
    stringify({
      systems,
      bridges: { ...Object.fromEntries(bridges), home: { from: 'CICM', to: 'LU61', transaction: 'HOME' } },
      starts: { timeout: 3000 },
    }),
  );
  await startBridge();
  front = await startFrontEnd(dialling);
}, 120_000);

afterAll(async () => {
  await front.close();
  await bridge.stop();
  await Promise.all([simulator.close(), redis.stop()]);
  scratch.remove();
});

test('no start is lost or done twice, on any pair', { timeout: 180_000 }, async () => {
  const tally = async (): Promise<string[]> => (await ask(`${simulator.url}/tally`)).messages;
  const starts: { id: string; text: string }[] = [];
  for (let kill = 0; kill < KILLS; kill++) {
    const before = (await tally()).length;
    const burst = Array.from({ length: ROUNDS }, () => PAIRS)
      .flat()
      .map(async ({ from, letter }, index) => {
        const text = `${from} ${letter} ${kill} ${index}`;
        const request = {
          sysid: from,
          transid: `${letter}TALLY`,
          nocheck: true,
          protect: true,
          records: [text],
        };
        starts.push({ id: (await front.library.start(request)).id, text });
      });
    await until(async () => expect((await tally()).length).toBeGreaterThan(before));
    await bridge.stop('SIGKILL');
    await Promise.all([...burst, startBridge()]);
  }
  await until(async () => {
    const statuses = await Promise.all(
      starts.map(async ({ id }) => (await front.library.startStatus(id)).status),
    );
    expect(starts.filter((_, index) => statuses[index] !== 'delivered')).toEqual([]);
    expect(await redis.client.keys('{lu61}:ready:*')).toEqual([]);
    expect(await redis.client.exists('{lu61}:sending')).toBe(0);
    expect((await tally()).sort()).toEqual(starts.map(({ text }) => text).sort());
  });
  expect(starts).toHaveLength(KILLS * ROUNDS * PAIRS.length);
});

test(
  "a bridge that dies in doubt settles its front end's unit of work when it is back",
  { timeout: 180_000 },
  async () => {
    await front.idle();
    const unit = await front.library.beginUnit();
    for (const [sysid, transaction] of [
      ['APPC', 'MBANK'],
      ['MRO', 'ABANK'],
    ] as const) {
      const { conversation, opening } = await front.open(sysid, transaction, { uow: unit.id });
      await front.rest(
        conversation,
        await conversation.converse({ ...opening, records: front.bytes(`CREDIT ${sysid} 7`) }),
      );
      await conversation.free();
    }
    for (const action of ['refuse-new-links', 'drop-after-commit'])
      await ask(`${simulator.url}/faults`, { action });
    expect((await unit.syncpoint()).outcome).toBe('indoubt');
    await bridge.stop('SIGKILL');
    await ask(`${simulator.url}/faults`, { action: 'accept-links' });
    const client = await httpClient((await startBridge()).ready.url);
    await until(async () => {
      expect((await front.library.unitStatus(unit.id)).status).toBe('committed');
      expect((await ask(`${simulator.url}/accounts`)).accounts).toEqual({ APPC: 7, MRO: 7 });
      expect([await ask(`${simulator.url}/uows`), (await client.get('/v1/uows')).body]).toEqual([
        { uows: [] },
        { uows: [] },
      ]);
    });
  },
);

test('nor is a start that goes to a gateway whose host is killed', { timeout: 180_000 }, async () => {
  const sent: string[] = [];
  const received: string[] = [];
  const take = async () => received.push(...(await front.retrieve('HOME')).records);
  for (let kill = 0; kill < KILLS; kill++) {
    const texts = Array.from({ length: 2 * ROUNDS }, (_, index) => `${kill} ${index}`);
    sent.push(...texts);
    for (const text of texts)
      await ask(`${simulator.url}/starts`, { sysid: 'CICM', transid: 'HOME', records: [text] });
    await take();
    await bridge.stop('SIGKILL');
    await startBridge();
  }
  while (received.length < sent.length) await take();
  await until(async () => expect(await redis.client.exists('{lu61}:sending', '{lu61}:ready:LU61')).toBe(0));
  expect(received.sort()).toEqual(sent.sort());
  expect((await front.post('/v1/retrieve', { transid: 'HOME' })).body.condition).toBe('ENDDATA');
});
