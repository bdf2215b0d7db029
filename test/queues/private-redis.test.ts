import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { describe, expect, onTestFinished, test } from 'vitest';
import { openStore } from '../../queues/open-store.js';
import { isFree } from '../../queues/private/directory-lock.js';
import { bind } from '../../src/core/bind.js';
import { silentLogger } from '../../src/core/logger.js';
import { startSimulator } from '../../src/simulator/index.js';
import { memoryLogger, redisClient, redisPid, startRedis } from '../support/messaging.js';
import { LU61, startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient } from '../support/gateway.js';
import { until } from '../support/waiting.js';

function directory() {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  return scratch.path;
}

async function open(...args: Parameters<typeof openStore>) {
  const opened = await openStore(...args);
  onTestFinished(() => opened.close());
  return opened;
}

function clientOf(url: string | undefined) {
  const client = redisClient(url!);
  onTestFinished(() => client.disconnect());
  return client;
}

async function simulatorConfig() {
  const simulator = await startSimulator({ dataDirectory: directory(), port: 0 });
  onTestFinished(() => simulator.close());
  return simulator.configFile;
}

describe('the private Redis', () => {
  test('is durable, on loopback, and behind a password that only its owner can read', async () => {
    const data = directory();
    const { url } = await open(undefined, data, silentLogger);
    const client = clientOf(url);
    const wanted = {
      appendonly: 'yes',
      appendfsync: 'always',
      'maxmemory-policy': 'noeviction',
      bind: '127.0.0.1',
    };
    for (const [name, value] of Object.entries(wanted))
      expect(await client.config('GET', name)).toEqual([name, value]);
    expect(await client.config('GET', 'requirepass')).toEqual(['requirepass', new URL(url!).password]);
    for (const file of ['identity.json', 'redis.conf']) {
      expect(statSync(path.join(data, 'redis', file)).mode & 0o777).toBe(0o600);
    }
  });

  test('is started again when it dies, and keeps its URL and its data then and over a restart', async () => {
    const data = directory();
    const first = await openStore(undefined, data, silentLogger);
    const client = clientOf(first.url);
    await client.set('kept', 'yes');
    const pid = redisPid(path.join(data, 'redis'));
    process.kill(pid, 'SIGKILL');
    await until(() => expect(redisPid(path.join(data, 'redis'))).not.toBe(pid));
    expect(await until(() => first.store.call((redis) => redis.get('kept')))).toBe('yes');
    await first.close();
    expect((await open(undefined, data, silentLogger)).url).toBe(first.url);
    expect(await client.get('kept')).toBe('yes');
  });

  test('belongs to one of two gateways that start on one data directory', async () => {
    const data = directory();
    const results = await Promise.allSettled([1, 2].map(() => open(undefined, data, silentLogger)));
    const reasons = results.flatMap((each) => (each.status === 'rejected' ? each.reason.message : []));
    expect(reasons).toEqual([expect.stringMatching(/another gateway is using .*--data-dir/)]);
  });

  test('moves when another program has taken its lock port', async () => {
    const data = directory();
    await (await openStore(undefined, data, silentLogger)).close();
    const { lockPort } = JSON.parse(readFileSync(path.join(data, 'redis/identity.json'), 'utf8'));
    const other = createServer((socket) => socket.resume().end('hello'));
    await bind(other, { host: '127.0.0.1', port: lockPort });
    onTestFinished(() => void other.close());
    expect((await open(undefined, data, silentLogger)).store.health()).toEqual({ up: true });
  });

  test('that cannot start says why', async () => {
    const data = directory();
    mkdirSync(path.join(data, 'redis'));
    writeFileSync(path.join(data, 'redis/local.conf'), 'maxmemory plenty\n');
    await expect(openStore(undefined, data, silentLogger)).rejects.toThrow(
      /private Redis .* ended: .*maxmemory plenty/,
    );
  });

  test('ends with a gateway that is killed', async () => {
    const gateway = await startLu61(['serve', '--config', await simulatorConfig()]);
    const port = Number(new URL(gateway.ready.redis).port);
    expect(await isFree(port)).toBe(false);
    await gateway.stop('SIGKILL');
    await until(async () => expect(await isFree(port)).toBe(true));
  });

  test('when none can be had, calls work and starts answer 503 with the command that mends it', async () => {
    const args = [LU61, 'serve', '--config', await simulatorConfig(), '--port', '0', '--json'];
    const child = spawn(process.execPath, args, { env: { PATH: directory(), XDG_CACHE_HOME: directory() } });
    child.stderr.resume();
    const exited = once(child, 'exit');
    onTestFinished(() => void child.kill('SIGKILL'));
    const ready = JSON.parse((await once(createInterface(child.stdout), 'line'))[0]);
    expect(ready).not.toHaveProperty('redis');
    const { post } = await httpClient(ready.url);
    const call = await post('/v1/services/phonebook', { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' });
    expect(call.status).toBe(200);
    const { body } = await post('/v1/starts', { sysid: 'IMSA', termid: 'TALLY', records: ['x'] });
    expect(body).toMatchObject({
      status: 503,
      outcome: 'not-sent',
      detail: expect.stringMatching(/apt-get install/),
    });
    child.kill();
    expect(await exited).toEqual([0, null]);
  });
});

describe("a Redis of the user's own", () => {
  async function own() {
    const redis = await startRedis();
    onTestFinished(() => redis.stop());
    return redis;
  }

  test('gets a warning for each setting that would break the promise', async () => {
    const { url, client } = await own();
    await client.config('SET', 'maxmemory-policy', 'allkeys-lru');
    await client.config('SET', 'appendfsync', 'everysec');
    const logger = memoryLogger();
    await open({ url }, directory(), logger);
    await until(() =>
      expect(logger.lines).toEqual([
        expect.stringMatching(/maxmemory-policy allkeys-lru.*Set it to noeviction/),
        expect.stringMatching(/appendfsync everysec.*Set it to always/),
      ]),
    );
  });

  test('that hides its settings is used all the same', async () => {
    const { url, client } = await own();
    await client.acl('SETUSER', 'default', '-config', '-info');
    const logger = memoryLogger();
    const { store } = await open({ url }, directory(), logger);
    expect(await store.write({ commands: [['SET', 'a', 1]], needsRoom: true })).toBe(true);
    await until(() => expect(logger.lines.join('\n')).toMatch(/does not tell its appendfsync/));
  });

  test('is marked with the format of its data, and is not touched if that is another', async () => {
    const { url, client } = await own();
    const { store } = await open({ url }, directory(), silentLogger);
    await store.write({ commands: [['SET', 'a', 1]] });
    expect(await client.getset('{lu61}:format', '2')).toBe('1');
    const message = expect.stringMatching(/data in format 2, .* only format 1/);
    await expect(store.write({ commands: [['SET', 'a', 2]] })).rejects.toMatchObject({
      message,
      outcome: 'not-sent',
    });
    await expect(openStore({ url }, directory(), silentLogger)).rejects.toMatchObject({ message });
    expect(await client.get('a')).toBe('1');
  });
});
