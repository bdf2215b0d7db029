// What would fill Redis, or keep a session down.
import { Queue } from 'bullmq';
import { describe, expect, onTestFinished, test } from 'vitest';
import { memoryLogger, plainWorker, startRedis } from '../support/messaging.js';
import { startTestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

async function open(config = {}, rule?: string) {
  const redis = await startRedis();
  if (rule) await redis.client.acl('SETUSER', 'lu61', 'on', '>PASSWORD', '~*', '&*', '+@all', rule);
  const url = rule ? redis.url.replace(/\/\/(.*@)?/, '//lu61:PASSWORD@') : redis.url;
  const logger = memoryLogger();
  const gateway = await startTestGateway(config, { redis: url, logger });
  onTestFinished(async () => {
    const { body } = await gateway.control('/violations');
    await gateway.close().finally(() => redis.stop());
    expect(body.violations).toEqual([]);
  });
  const start = async (body: object) => {
    const answer = await gateway.post('/v1/starts', body);
    expect(answer.status, JSON.stringify(answer.body)).toBe(202);
    return answer.body.id as string;
  };
  const take = async (names: object) => {
    const { status, body } = await gateway.post('/v1/retrieve', { wait: 30_000, ...names });
    expect(status, JSON.stringify(body)).toBe(200);
    expect((await gateway.post(`/v1/retrieve/${body.receipt}/ack`)).status).toBe(204);
    return body;
  };
  const used = async () => Number(/used_memory:(\d+)/.exec(await redis.client.info('memory'))?.[1]);
  return { ...gateway, redis, logger, start, take, used };
}

const echo = (sysid: string, rtransid: string, records: string[], more = {}) => ({
  sysid,
  ...(sysid.startsWith('IMS') ? { termid: 'AECHO' } : { transid: 'ECHO', nocheck: true, protect: true }),
  rtransid,
  records,
  ...more,
});
const texts = (count: number) => Array.from({ length: count }, (_, at) => `${at} `.padEnd(20_000, 'x'));

describe('a Redis with little memory', () => {
  test.each(['IMSA', 'IMSC', 'CICM'])('leaves output with %s, and then drains', async (sysid) => {
    const { redis, logger, start, take, used, gateway, get } = await open();
    await gateway.systems.get(sysid).link.hold('released');
    const sent = texts(120);
    for (const text of sent) await start(echo(sysid, 'FULL', [text]));
    await redis.client.config('SET', 'maxmemory', '8mb');
    await until(async () => expect((await get('/metrics')).body).toMatch(/redis_memory_ratio 0\.\d/));
    await gateway.systems.get(sysid).link.resume('released');
    await until(() => expect(logger.lines.join()).toContain(`${sysid} keeps it until replies are consumed`));

    const taken = [];
    while (taken.length < sent.length) taken.push(...(await take({ transid: 'FULL' })).records);
    expect(taken.sort()).toEqual(sent.sort());
    await until(async () => expect(await used()).toBeLessThan(0.8 * 8 * 2 ** 20));
    expect(await redis.client.info('errorstats')).not.toContain('OOM');
  });

  test('and no INFO gives up its reserve, refuses starts, and drains', async () => {
    const { redis, logger, start, take, post, gateway, used } = await open({}, '-@dangerous');
    await gateway.systems.get('IMSA').link.hold('released');
    const sent = texts(100);
    for (const text of sent) await start(echo('IMSA', 'FULL', [text]));
    await until(async () => expect(await redis.client.strlen('{lu61}:reserve')).toBeGreaterThan(2e6));
    await redis.client.config('SET', 'maxmemory', (await used()) + 1_000_000);
    await gateway.systems.get('IMSA').link.resume('released');
    await until(() => expect(logger.lines.join()).toContain('IMSA keeps it until replies are consumed'));
    const late = await post('/v1/starts', echo('IMSA', 'FULL', ['LATE']));
    expect(late.body).toMatchObject({ status: 503, outcome: 'not-sent' });

    const taken = [];
    while (taken.length < 10) taken.push(...(await take({ transid: 'FULL' })).records);
    await redis.client.config('SET', 'maxmemory', '64mb');
    while (taken.length < sent.length) taken.push(...(await take({ transid: 'FULL' })).records);
    expect(taken.sort()).toEqual(sent.sort());
  });

  test('that is full already gives up the copies that starts have', async () => {
    const { redis, start, take, used, get } = await open();
    const ids = [];
    for (const text of texts(60)) ids.push(await start(echo('IMSA', 'FULL', [text])));
    for (const id of ids)
      await until(async () => expect((await get(`/v1/starts/${id}`)).body.reply).toBeDefined());
    const limit = (await used()) - 1_000_000;
    await redis.client.config('SET', 'maxmemory', limit);
    await until(async () => expect(await used()).toBeLessThan(limit - 500_000));
    const { records, startId } = await take({ transid: 'FULL' });
    expect(records[0]).toHaveLength(20_000);
    expect((await get(`/v1/starts/${startId}`)).body.status).toBe('delivered');
  });
});

describe('an empty queue', () => {
  test('goes, and comes back for a worker that stayed; one with a reply or a pause stays', async () => {
    const { redis, start, take } = await open({ replies: { retention: 300 } });
    const worker = plainWorker(redis.url, 'lu61-replies-R-LIVE');
    const paused = new Queue('lu61-replies-R-T0', { connection: redis.client });
    onTestFinished(async () => void (await Promise.all([worker.close(), paused.close()])));
    const left = async () => ({
      keys: (await redis.client.keys('bull:lu61-replies-R-T*')).filter((key) => !key.endsWith('-check')),
      listed: (await redis.client.smembers('{lu61}:queues')).filter((name) => !name.endsWith('LIVE')),
    });
    const wanted = { keys: ['bull:lu61-replies-R-T0:meta'], listed: ['lu61-replies-R-UNREAD'] };
    await paused.setGlobalConcurrency(3);
    for (const rtermid of ['UNREAD', 'LIVE', 'T0', 'T1']) await start(echo('IMSA', 'R', ['A'], { rtermid }));
    await until(() => expect(worker.jobs).toHaveLength(1));
    for (const termid of ['T0', 'T1']) await take({ transid: 'R', termid });
    await until(async () => expect(await left()).toEqual(wanted));
    await until(async () => expect(await redis.client.exists('bull:lu61-replies-R-LIVE:id')).toBe(0));
    expect(await paused.getGlobalConcurrency()).toBe(3);

    for (const rtermid of ['LIVE', 'T1']) await start(echo('IMSA', 'R', ['B'], { rtermid }));
    await until(() => expect(worker.jobs.map(({ records }) => records)).toEqual([['A'], ['B']]));
    await until(async () => expect((await left()).listed).toContain('lu61-replies-R-T1'));
    expect((await take({ transid: 'R', termid: 'UNREAD' })).records).toEqual(['A']);
  });

  test('over IMS Connect is looked at seldom, until a start names it again', async () => {
    const { redis, start, take, gateway } = await open({ replies: { retention: 300 } });
    await redis.client.sadd('{lu61}:returns:IMSC', 'OLD');
    const names = Array.from({ length: 40 }, (_, at) => `R${at}`);
    for (const name of names) await start(echo('IMSC', name, [name]));
    for (const transid of names) await take({ transid });
    await until(async () => {
      const { kept } = gateway.systems.get('IMSC').link.forgetReplies(Infinity)!;
      const listed = await redis.client.smembers('{lu61}:returns:IMSC');
      expect([...kept, ...listed].filter((name) => /^(R\d|OLD)/.test(name ?? ''))).toEqual([]);
      expect(await redis.client.keys('bull:lu61-replies-*')).toEqual([]);
    });
    expect(await redis.client.scard('{lu61}:quiet-returns:IMSC')).toBe(41);
    await start(echo('IMSC', 'R1', ['AGAIN']));
    expect((await take({ transid: 'R1' })).records).toEqual(['AGAIN']);
  });
});

describe('maxMessage', () => {
  const limited = { maxMessage: 2000 };

  test('refuses a start over it, with its headers, and lets the longest that fits arrive', async () => {
    const { post, get } = await open({ systems: { IMSA: limited, CICA: limited, CICB: limited } });
    for (const sysid of ['IMSA', 'CICA', 'CICB']) {
      const names =
        sysid === 'IMSA' ? { termid: 'TALLY' } : { transid: 'TALLY', nocheck: true, protect: true };
      const send = async (length: number) =>
        (await post('/v1/starts', { sysid, ...names, records: ['x'.repeat(length)] })).body;
      const refusal = await send(2000);
      expect(refusal).toMatchObject({ status: 413, condition: 'LENGERR', outcome: 'not-sent' });
      const most = 2 * 2000 - Number(/takes (\d+) bytes/.exec(refusal.detail)?.[1]);
      expect((await send(most + 1)).status).toBe(413);
      const { id } = await send(most);
      await until(async () => expect((await get(`/v1/starts/${id}`)).body.status).toBe('delivered'));
    }
  });

  test('shows the sessions that output over it keeps down', async () => {
    const { control, get, logger } = await open({
      systems: { IMSA: { ...limited, recoverableSessions: 2 } },
    });
    for (let count = 0; count < 3; count++)
      await control('/starts', { transid: 'BIG', records: ['x'.repeat(3000)] });
    await until(async () => {
      const { status, body } = await get('/readyz');
      expect([status, body.blocked?.IMSA.length > 1]).toEqual([503, true]);
    });
    expect((await get('/metrics')).body).toMatch(/lu61_sessions_blocked\{system="IMSA"\} [1-9]/);
    expect(logger.lines.join()).toMatch(/keeps a session down.*Raise maxMessage/);
  });
});
