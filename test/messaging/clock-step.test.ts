// The system's clock is stepped under a running gateway, and between two of its lives.
import { afterAll, afterEach, beforeAll, expect, test, vi } from 'vitest';
import { KEY } from '../../queues/keys.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { redisClient, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';

const HOUR = 3_600_000;
const trueNow = Date.now;
const step = (by: number) => void (Date.now = () => trueNow() + by);
let rig: Rig;

beforeAll(async () => {
  rig = await startRig({ systems: { CICB: { kind: 'cics', netname: 'CICB' } } });
});
afterEach(() => step(0));
afterAll(() => rig.stop());

const start = (text: string, more = {}) =>
  rig.start({ sysid: 'CICB', transid: 'TALLY', nocheck: true, records: [text], ...more });
const queued = async () =>
  Number(/^lu61_starts_queued\S* (\d+)/m.exec(await (await fetch(`${rig.url}/metrics`)).text())![1]);

test.each([
  ['back', -HOUR, false],
  ['back and a restart', -HOUR, true],
  ['forward', HOUR, false],
])(
  'after a step %s, queued starts are counted and go, and a named time is kept',
  async (name, by, restart) => {
    const prefix = `${name}:`;
    const time = Date.now() + 2 * HOUR;
    let timed = '';
    await rig.whileDown(async () => {
      await start(`${prefix} plain`);
      await start(`${prefix} interval`, { interval: 200 });
      for (const n of [1, 2, 3]) await start(`${prefix} ordered ${n}`, { orderingKey: name });
      timed = await start(`${prefix} timed`, {
        time: new Date(time).toISOString(),
      });
      step(by);
      if (restart) await rig.restart();
      const before = Date.now();
      const { acceptedAt } = await rig.status(await start(`${prefix} after`));
      expect(acceptedAt).toBeGreaterThanOrEqual(before);
      expect(acceptedAt).toBeLessThanOrEqual(Date.now());
      // Of the ordered ones, only the first waits for a session.
      await until(async () => expect(await queued()).toBe(4));
    });
    await until(async () => expect(await rig.tally(prefix)).toHaveLength(6));
    expect(await rig.tally(`${prefix} ordered`)).toEqual([1, 2, 3].map((n) => `${prefix} ordered ${n}`));
    const redis = redisClient(rig.redis);
    expect(await redis.zscore(KEY.ready('CICB'), timed).finally(() => redis.disconnect())).toBe(String(time));
  },
);

test('a deadline is neither put off nor brought forward by a step', async () => {
  const early = vi.fn();
  const [soon, late] = [nodeEnv.now() + 5, nodeEnv.now() + HOUR / 2];
  step(HOUR);
  const cancel = nodeEnv.at(late, early);
  step(-HOUR);
  await new Promise<void>((resolve) => nodeEnv.at(soon, resolve));
  cancel();
  expect(early).not.toHaveBeenCalled();
});
