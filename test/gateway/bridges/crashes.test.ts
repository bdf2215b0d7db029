// The bridge is a process of its own, and is killed while work crosses it.
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { startSimulator, type Simulator } from '../../../src/simulator/index.js';
import { startRedis, until } from '../../support/async.js';
import { scratchDirectory, startLu61 } from '../../support/cli.js';
import { FRONTS, linkedSystems, startFrontEnd, type FrontEnd } from '../../support/front-end.js';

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
    stringify({ systems, bridges: Object.fromEntries(bridges), starts: { timeout: 3000 } }),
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
  const starts: { id: string; from: string; text: string }[] = [];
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
        starts.push({ id: (await front.library.start(request)).id, from, text });
      });
    await until(async () => expect((await tally()).length).toBeGreaterThan(before));
    await bridge.stop('SIGKILL');
    await Promise.all([...burst, startBridge()]);
  }
  await until(async () => {
    const statuses = await Promise.all(
      starts.map(async ({ id }) => (await front.library.startStatus(id)).status),
    );
    // LU6.1 between two gateways cannot resynchronise, so there a start may stay in doubt.
    const open = starts.filter(
      ({ from }, index) =>
        statuses[index] !== 'delivered' && !(from === 'LU61' && statuses[index] === 'indoubt'),
    );
    expect(open).toEqual([]);
    expect(await redis.client.keys('{lu61}:ready:*')).toEqual([]);
    expect(await redis.client.exists('{lu61}:sending')).toBe(0);
    const messages = await tally();
    expect(
      starts.filter(({ text }, index) => statuses[index] === 'delivered' && !messages.includes(text)),
    ).toEqual([]);
  });
  const messages = await tally();
  expect(messages.filter((text, index) => messages.indexOf(text) !== index)).toEqual([]);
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
    await startBridge();
    await until(async () => {
      expect((await front.library.unitStatus(unit.id)).status).toBe('committed');
      expect((await ask(`${simulator.url}/accounts`)).accounts).toEqual({ APPC: 7, MRO: 7 });
      expect([await ask(`${simulator.url}/uows`), await ask(`${bridge.ready.url}/v1/uows`)]).toEqual([
        { uows: [] },
        { uows: [] },
      ]);
    });
  },
);
