import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../../src/gateway/config/load.js';
import { openGateway } from '../../../src/gateway/gateway.js';
import { silentLogger } from '../../../src/core/logger.js';
import { checkSettings } from '../../../src/tools/check/settings.js';
import { closedAddress, startTestGateway, type TestGateway } from '../../support/gateway.js';
import { recordingLogger } from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

const directory = mkdtempSync(path.join(tmpdir(), 'lu61-callouts-'));
const file = (name: string, text: string) => (
  writeFileSync(path.join(directory, name), text),
  path.join(directory, name)
);
const layouts = {
  request: file('in.cpy', '01 ASK.\n 05 ITEM PIC X(4).\n 05 QTY PIC 9(3).'),
  reply: file('out.cpy', '01 TOLD.\n 05 TOTAL PIC 9(5).'),
};

/** A back end whose answers wait until the test lets them go. */
function holding() {
  const held: (() => void)[] = [];
  const answer = async ({ records }: any) => (await new Promise<void>((go) => held.push(go)), { records });
  return {
    held,
    backend: { answer },
    release: () =>
      held
        .splice(0)
        .reverse()
        .forEach((go) => go()),
  };
}

const endpoint = createServer((request, response) => {
  void json(request).then(({ json: { ITEM, QTY } }: any) => {
    response.statusCode = ITEM === 'NONE' ? 404 : 200;
    response.end(JSON.stringify({ json: { TOTAL: ITEM === 'HUGE' ? 1e9 : QTY * 2 } }));
  });
});
const hold = holding();
const { logger, lines } = recordingLogger();
const impatient = {
  code: 'HURRY',
  run: async ({ ical, text }: any) => [(await ical('HOLD', text[0], { timeout: 1000 })).status],
};
const big = {
  code: 'BIG',
  async run({ ical }: any) {
    const bytes = Buffer.from(Array.from({ length: 300_000 }, (_, i) => i % 251));
    return [String((await ical('SAME', bytes)).data.equals(bytes))];
  },
};
const payThenFail = { code: 'PAY', run: ({ tally, switchTo }: any) => (tally('PAID'), switchTo('ABEND')) };
let rig: TestGateway;
const ical = async (text: string, code = 'CALLOUT') =>
  (await rig.post('/v1/systems/IMSC/converse', { records: [`${code} ${text}`] })).body.records[0];
const counted = async (series: string) =>
  Number(new RegExp(`^lu61_${series} (\\d+)`, 'm').exec((await rig.get('/metrics')).body)?.[1]);

beforeAll(async () => {
  await once(endpoint.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(endpoint.address() as any).port}/`;
  const canned = file('canned.yaml', 'transactions:\n  QUOTE:\n    replies: [{ ical: WEB }]');
  rig = await startTestGateway(
    {
      systems: { IMSC: { callout: ['WEB', 'OWN', 'GONE', 'HOLD', 'SAME'], calloutTimeout: 60_000 } },
      backends: { WEB: { url, ...layouts }, GONE: { url: `http://${await closedAddress()}/` } },
    },
    {
      logger,
      transactions: [impatient, big, canned, payThenFail],
      backends: {
        HOLD: hold.backend,
        SAME: { answer: ({ records }: any) => ({ records }) },
        OWN: {
          ...layouts,
          answer({ json: { ITEM, QTY } }: any) {
            if (ITEM === 'NONE') throw new Error('no such item');
            return { json: { TOTAL: ITEM === 'HUGE' ? 1e9 : QTY * 2 } };
          },
        },
      },
    },
  );
});

afterAll(async () => {
  await rig.close();
  endpoint.close();
  rmSync(directory, { recursive: true });
});

test.each(['WEB', 'OWN'])(
  '%s has copybooks both ways, and each failure reaches the program with its own code',
  async (tpipe) => {
    expect(await ical(`${tpipe} BOLTXYZ`)).toBe('ICAL FAILED 0100/0108 2001');
    expect(await ical(`${tpipe} BOLT021`)).toBe('00042');
    expect(await ical(`${tpipe} NONE001`)).toMatch(/^ICAL FAILED 0100\/0100 2003 .*(404|no such item)/);
    expect(await ical(`${tpipe} HUGE001`)).toMatch(/^ICAL FAILED 0100\/0100 2004 /);
    for (const result of ['ok', 'refused', 'failed', 'indoubt'])
      await until(async () =>
        expect(await counted(`callouts_total{program="${tpipe}",system="IMSC",result="${result}"}`)).toBe(1),
      );
  },
);

test('an endpoint that cannot be reached is told from one that may have run', async () => {
  expect(await ical('GONE X')).toBe('ICAL FAILED 0100/0100 2002 The endpoint of GONE cannot be reached');
});

test("users' transactions call out, with binary data longer than a segment, and from LU6.1 too", async () => {
  expect([await ical('', 'BIG'), await ical('BOLT002', 'QUOTE')]).toEqual(['true', '00004']);
  expect(
    (await rig.post('/v1/systems/IMSA/converse', { records: ['CALLOUT SAME HI'] })).body.records,
  ).toEqual(['HI']);
});

test('an abend after a program switch does not invite a repeat of the program that has committed', async () => {
  const outcome = async (code: string) =>
    (await rig.post('/v1/systems/IMSC/converse', { records: [code] })).body.outcome;
  expect([await outcome('PAY'), await outcome('ABEND')]).toEqual(['unknown', 'rejected']);
  expect((await rig.control('/tally')).body.messages).toEqual(['PAID']);
});

test('an answer that IMS refuses is reported as done but not delivered', async () => {
  expect(await ical('LATE', 'HURRY')).toBe('0100/0104');
  hold.release();
  await until(async () =>
    expect(await counted('callouts_total{program="HOLD",system="IMSC",result="undelivered"}')).toBe(1),
  );
  expect(lines).toContainEqual(expect.stringMatching(/HOLD.*done, but its answer was not delivered/));
});

test('a release waits for the callouts under way, and leaves the next with IMS until the acquire', async () => {
  const viaIsc = async (text: string) =>
    (await rig.post('/v1/systems/IMSA/converse', { records: [text] })).body.records;
  const first = viaIsc('CALLOUT HOLD ONE');
  await until(() => expect(hold.held).toHaveLength(1));
  const released = rig.post('/v1/systems/IMSC/release', {});
  await until(async () => expect(await counted('callouts_fetching{program="SAME",system="IMSC"}')).toBe(0));
  const second = viaIsc('CALLOUT SAME TWO');
  hold.release();
  expect([await first, (await released).status]).toEqual([['ONE'], 200]);
  await until(async () => expect((await rig.control('/status')).body.queues).toEqual({ 'ical/SAME': 1 }));
  await rig.post('/v1/systems/IMSC/acquire', {});
  expect(await second).toEqual(['TWO']);
});

/** Another gateway on the same simulator. */
async function another(backends: any, settings: object = {}) {
  const system = {
    protocol: 'imsconnect',
    address: rig.simulator.imsconnect,
    sessions: 1,
    callout: Object.keys(backends),
    ...settings,
  };
  const dataDirectory = mkdtempSync(path.join(directory, 'gateway-'));
  const gateway = await openGateway(await loadConfig({ systems: { IMSC: system } }), {
    backends,
    dataDirectory,
    logger: silentLogger,
  });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= gateway.close());
  onTestFinished(close);
  return { close };
}

test("a back end that hangs gives the program an error before the host's time-out", async () => {
  await another({ HANG: holding().backend }, { calloutTimeout: 50 });
  expect(await ical('HANG X')).toBe('ICAL FAILED 0100/0100 2004 HANG did not answer within 50 ms');
});

test('a gateway that stops answers what it has fetched, and another takes the rest', async () => {
  const slow = holding();
  const first = await another({ BOTH: slow.backend }, { calloutConcurrency: 2 });
  const texts = ['A', 'B', 'C', 'D', 'E'];
  const answers = Promise.all(texts.map((text) => ical(`BOTH ${text}`)));
  await until(async () =>
    expect([slow.held.length, (await rig.control('/status')).body.queues]).toEqual([2, { 'ical/BOTH': 3 }]),
  );
  const closed = first.close();
  slow.release();
  await closed;
  expect([slow.held.length, (await rig.control('/status')).body.queues]).toEqual([0, { 'ical/BOTH': 3 }]);
  await another({ BOTH: { answer: ({ records }: any) => ({ records }) } });
  expect(await answers).toEqual(texts);
});

test('1,000 callouts that are all at work at once each get their own answer', async () => {
  const many = holding();
  const fan = {
    code: 'FAN',
    run: ({ ical }: any) =>
      Promise.all(
        Array.from({ length: 1000 }, async (_, i) => (await ical('MANY', `N${i}`, { timeout: 60_000 })).text),
      ),
  };
  const own = await startTestGateway(
    { systems: { IMSC: { callout: ['MANY'], calloutTimeout: 60_000 } } },
    { transactions: [fan], backends: { MANY: many.backend } },
  );
  onTestFinished(() => own.close());
  const reply = own.post('/v1/systems/IMSC/converse', { records: ['FAN'] });
  await until(() => expect(many.held).toHaveLength(1000));
  many.release();
  expect((await reply).body.records).toEqual(Array.from({ length: 1000 }, (_, i) => `N${i}`));
});

test.each([
  [{}, 'systems.IMSC.callout: IMSC has no back end PRICE'],
  [{ PRICE: { url: 'http://127.0.0.1/', users: { ANN: 'PW' } } }, 'PRICE cannot have users'],
])('a tpipe needs a back end that can take its callouts', async (backends, message) => {
  const systems = { IMSC: { protocol: 'imsconnect', address: rig.simulator.imsconnect, callout: ['PRICE'] } };
  await expect(checkSettings(await loadConfig({ systems, backends }))).rejects.toThrow(message);
});
