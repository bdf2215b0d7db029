// Real processes, killed while they work.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { plainWorker, redisClient, redisPid } from '../support/messaging.js';
import { startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient } from '../support/gateway.js';

const STARTS = 2000;
const CALLERS = 16;
const PAY = `export default { code: 'PAY', mode: 'non-response', run: ({ tally, text }) => (tally(text[0]), text) };`;

async function send(url: string, body?: object, headers = {}) {
  const options = {
    method: 'POST',
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json', ...headers },
  };
  const response = await fetch(url, body && options);
  return {
    status: response.status,
    type: response.headers.get('content-type')!,
    body: (await response.json()) as any,
  };
}

const until = (check: () => unknown) => vi.waitFor(check, { timeout: 60_000, interval: 5 });

test(
  `${STARTS} protected starts and their replies each arrive once`,
  { timeout: 300_000 },
  async ({ annotate }) => {
    const scratch = scratchDirectory();
    const file = (name: string) => path.join(scratch.path, name);
    writeFileSync(file('pay.mjs'), PAY);
    const simulate = () =>
      startLu61(['simulate', '--transactions', file('pay.mjs'), '--data-dir', scratch.path]);
    const serve = () => startLu61(['serve', '--config', file('lu61.yaml'), '--data-dir', file('gateway')]);
    let simulator = await simulate();
    let gateway = await serve();
    const { check } = await httpClient(gateway.ready.url);
    const redis = redisClient(gateway.ready.redis);
    // Short locks, so that a job that Redis handed out as it died comes back soon.
    const consumer = plainWorker(gateway.ready.redis, 'lu61-replies-PAID', undefined, {
      concurrency: 8,
      lockDuration: 2000,
      stalledInterval: 500,
      maxStalledCount: 100,
      runRetryDelay: 100,
    });
    let ended = false;
    onTestFinished(async () => {
      ended = true;
      redis.disconnect();
      await consumer.close();
      await Promise.all([gateway.stop(), simulator.stop()]);
      scratch.remove();
    });
    const host = (route: string, body?: object) => send(simulator.ready.simulator + route, body);
    const tally = async (): Promise<string[]> => (await host('/tally')).body.messages;

    const faults: Record<string, () => Promise<unknown>> = {
      async 'gateway killed'() {
        await gateway.stop('SIGKILL');
        gateway = await serve();
      },
      async 'simulator killed'() {
        await simulator.stop('SIGKILL');
        simulator = await simulate();
      },
      async 'Redis killed'() {
        const pid = redisPid(file('gateway/redis'));
        process.kill(pid, 'SIGKILL');
        await until(() => expect(redisPid(file('gateway/redis'))).not.toBe(pid));
      },
      'links cut': () => host('/faults', { action: 'drop-links' }),
      async 'gateway drained'() {
        expect(await gateway.stop('SIGTERM')).toBe(0);
        gateway = await serve();
      },
    };
    const ARMED = ['drop-before-commit', 'drop-after-commit', 'drop-before-dequeue'];
    const plan = [...Object.keys(faults).slice(0, 4), ...Object.keys(faults)];

    // The callers are let go a share at a time, so that every fault finds work under way on any machine.
    const share = STARTS / (plan.length + 1);
    let allowed = share;
    const ids: string[] = [];
    const texts = Array.from({ length: STARTS }, (_, n) => `payment ${n}`);
    const isOrdered = (n: number) => n % CALLERS === 0;
    const pay = async (n: number) => {
      const orderingKey = isOrdered(n) ? 'account' : undefined;
      const start = { sysid: 'IMSA', termid: 'PAY', rtransid: 'PAID', orderingKey, records: [texts[n]] };
      const answer = await send(`${gateway.ready.url}/v1/starts`, start, { 'idempotency-key': n }).catch(
        () => undefined,
      );
      if (answer) check('post', '/v1/starts', answer.status, answer.type, answer.body);
      if (answer?.status === 202) ids[n] = answer.body.id;
      else expect(answer?.status ?? 503).toBe(503);
      return answer?.status === 202;
    };
    const callers = Array.from({ length: CALLERS }, async (_, first) => {
      for (let n = first; n < STARTS; n += CALLERS)
        while (!ended && !(n < allowed && (await pay(n)))) await sleep(20);
    });

    const resumed: Record<string, number> = {};
    for (const [round, name] of plan.entries()) {
      await until(() => expect(ids.filter(Boolean).length).toBeGreaterThan(allowed - share / 2));
      await faults[name]!();
      const restartedAt = Date.now();
      const [delivered, replied] = [(await tally()).length, consumer.jobs.length];
      allowed += share;
      await until(async () => expect((await tally()).length).toBeGreaterThan(delivered));
      resumed[name] = Math.max(resumed[name] ?? 0, Date.now() - restartedAt);
      await until(() => expect(consumer.jobs.length).toBeGreaterThan(replied));
      await host('/faults', { action: ARMED[round % ARMED.length] });
    }
    await Promise.all(callers);
    await until(() => expect(new Set(consumer.jobs.map(({ startId }) => startId)).size).toBe(STARTS));
    await until(async () => expect((await host('/status')).body.queues).toEqual({}));
    await annotate(`the longest wait for delivery to resume, in ms: ${JSON.stringify(resumed)}`);

    const arrived = await tally();
    expect(arrived.toSorted()).toEqual(texts.toSorted());
    const ordered = texts.filter((_, n) => isOrdered(n));
    expect(arrived.filter((text) => ordered.includes(text))).toEqual(ordered);
    // A consumer may see a job twice, but only under the same id.
    const replies = [...new Map(consumer.jobs.map((reply) => [reply.id, reply])).values()];
    const pairs = replies.map(({ startId, records }) => `${startId} ${records[0]}`);
    expect(pairs.toSorted()).toEqual(texts.map((text, n) => `${ids[n]} ${text}`).toSorted());
    await until(async () => expect(await redis.zcard('bull:lu61-replies-PAID:completed')).toBe(STARTS));
    expect(await redis.llen('bull:lu61-replies-PAID:wait')).toBe(0);
    expect(await redis.exists('{lu61}:sending', '{lu61}:ready:IMSA', '{lu61}:dead')).toBe(0);
    expect((await host('/violations')).body.violations).toEqual([]);
  },
);
