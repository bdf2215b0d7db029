// The rules of a log, for every kind that there is.
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../queues/open-store.js';
import { RedisLog } from '../../queues/redis-log.js';
import type { Log } from '../../src/core/log.js';
import { silentLogger } from '../../src/core/logger.js';
import { MemoryLog } from '../../src/core/memory-log.js';
import { FileLog } from '../../src/simulator/state/file-log.js';
import { startRedis } from '../support/messaging.js';
import { scratchDirectory } from '../support/files.js';
import { until } from '../support/waiting.js';

const scratch = scratchDirectory();
const memory = new MemoryLog();
let redis: Awaited<ReturnType<typeof startRedis>>;

beforeAll(async () => {
  redis = await startRedis();
});
afterAll(() => redis.stop().finally(scratch.remove));

/** `crash` loses all that is not durable. */
const KINDS: Record<string, { open(): Promise<Log>; crash?(): Promise<unknown> }> = {
  memory: { open: () => Promise.resolve(memory) },
  file: {
    async open() {
      const log = await FileLog.open(path.join(scratch.path, 'log'));
      onTestFinished(() => log.close());
      return log;
    },
  },
  Redis: {
    async open() {
      const opened = await openStore({ url: redis.url }, scratch.path, silentLogger);
      onTestFinished(() => opened.close());
      await until(() => expect(opened.store.health().up).toBe(true));
      return new RedisLog(opened.store);
    },
    async crash() {
      const pid = redis.pid();
      process.kill(pid, 'SIGKILL');
      await until(() => expect(redis.pid()).not.toBe(pid));
      await redis.client.ping();
    },
  },
};

const entries = (values: Record<string, string | null>) =>
  Object.entries(values).map(([name, value]) => ({ name, value }));

describe.each(Object.entries(KINDS))('the %s log', (_name, kind) => {
  const read = async (log: Log, key: string) => Object.fromEntries(await log.read(key));

  test('holds the latest value of each name, for each key apart', async () => {
    const log = await kind.open();
    const [one, two] = [await log.claim('one'), await log.claim('two')];
    await log.write('one', one, entries({ a: '1', b: '2', c: '3' }));
    await log.write('two', two, entries({ a: 'other' }));
    await log.write('one', one, entries({ a: '4', b: null, never: null }));
    await log.write('one', one, []);
    expect([await read(log, 'one'), await read(log, 'two')]).toEqual([{ a: '4', c: '3' }, { a: 'other' }]);
    expect(await read(log, 'unknown')).toEqual({});
  });

  test('keeps any text', async () => {
    const log = await kind.open();
    const values = { '': '', 'a b\n"': '\0\r\n\\ é 𝄞', '007': '1e3', long: 'x'.repeat(1 << 20) };
    await log.write('text: {x}', await log.claim('text: {x}'), entries(values));
    expect(await read(log, 'text: {x}')).toEqual(values);
  });

  test('takes a write of very many entries', async () => {
    const log = await kind.open();
    const values = Object.fromEntries(Array.from({ length: 10_000 }, (_, n) => [`n${n}`, `${n}`]));
    await log.write('many', await log.claim('many'), entries(values));
    expect(await read(log, 'many')).toEqual(values);
  });

  test('applies writes in the order of the calls', async () => {
    const log = await kind.open();
    const epoch = await log.claim('order');
    await Promise.all(
      Array.from({ length: 1200 }, (_, n) => log.write('order', epoch, entries({ n: `${n}` }))),
    );
    expect(await read(log, 'order')).toEqual({ n: '1199' });
  });

  test('refuses the whole write of an earlier holder, and lets one of several claims win', async () => {
    const log = await kind.open();
    const epochs = await Promise.all([1, 2, 3].map(() => log.claim('fence')));
    const writes = epochs.map((epoch) => log.write('fence', epoch, entries({ [epoch]: 'x' })));
    const reasons = (await Promise.allSettled(writes)).flatMap((each) =>
      each.status === 'rejected' ? each.reason.kind : [],
    );
    expect(reasons).toEqual(['conflict', 'conflict']);
    expect(await read(log, 'fence')).toEqual({ [Math.max(...epochs)]: 'x' });
  });

  test('has what was written, and its fence, for whoever opens it next', async () => {
    const before = await kind.open();
    const old = await before.claim('kept');
    await before.write('kept', old, entries({ a: '1' }));
    await kind.crash?.();
    const after = await kind.open();
    expect(await read(after, 'kept')).toEqual({ a: '1' });
    expect(await after.claim('kept')).toBeGreaterThan(old);
    await expect(after.write('kept', old, entries({ a: '2' }))).rejects.toMatchObject({ kind: 'conflict' });
  });
});
