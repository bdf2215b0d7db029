// The limits on what callers hold: how many, for how long, and who.
import { expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { startSandbox } from '../../src/library.js';
import { wholeDocument } from '../support/openapi.js';
import { startTestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';
import { manualClock } from '../support/manual-clock.js';

async function sandbox(config: object, options = {}) {
  const gateway = await startSandbox({ logger: silentLogger, config, ...options });
  onTestFinished(() => gateway.close());
  return gateway;
}

async function twoOfFifty<Thing>(open: () => Promise<Thing>, condition = 'SYSBUSY') {
  const results = await Promise.allSettled(Array.from({ length: 50 }, open));
  const refusals = results.flatMap((each) => (each.status === 'rejected' ? each.reason.condition : []));
  expect(refusals).toEqual(Array(48).fill(condition));
  return results.flatMap((each) => (each.status === 'fulfilled' ? [each.value] : []));
}

test('limits.conversations holds when fifty ask at once, and what ends makes room', async () => {
  const talk = { system: 'CICA', transaction: 'ECHO', mode: 'conversation' };
  const gateway = await sandbox({ limits: { conversations: 2 }, services: { talk } });
  for (let round = 0; round < 2; round++) {
    await expect(gateway.allocate({ sysid: 'NONE' })).rejects.toMatchObject({ condition: 'SYSIDERR' });
    for (const unit of await twoOfFifty(() => gateway.beginUnit())) await unit.rollback();
    for (const each of await twoOfFifty(() => gateway.allocate({ sysid: 'CICM' }))) each.abandon();
  }
  await twoOfFifty(() => gateway.call('talk', { records: ['HELLO'] }));
});

test('looking keeps nothing from idling out', async () => {
  const { env, advance, runningFor } = manualClock();
  const gateway = await sandbox({ limits: { idleTimeout: 1000 } }, { env });
  onTestFinished(() => runningFor(gateway.close()));
  const post = (path: string, body = {}) =>
    fetch(`${gateway.url}/v1/conversations${path}`, { method: 'POST', body: JSON.stringify(body) });
  const unit = await gateway.beginUnit();
  const own = await gateway.allocate({ sysid: 'CICA' });
  const { id } = await (await post('', { sysid: 'CICA' })).json();
  await until(async () => {
    advance(400);
    const looks = await Promise.all([
      gateway.unitStatus(unit.id).then(({ status }) => status),
      own.extractAttributes().then(
        ({ state }) => state,
        () => own.state,
      ),
      post(`/${id}/extract-attributes`).then(({ status }) => status),
    ]);
    expect(looks).toEqual(['backed-out', 'ended', 404]);
  });
});

test('a caller with only metrics can begin no unit of work, and change nothing else', async () => {
  const keyOf = (name: string) => name.repeat(6);
  const scopes = { watcher: ['metrics'], starter: ['system:IMSA'] };
  const callers = Object.entries(scopes).map(([name, granted]) => [
    name,
    { apiKey: keyOf(name), scopes: granted },
  ]);
  const headers = { authorization: `Bearer ${keyOf('watcher')}` };
  const gateway = await startTestGateway({ security: { callers: Object.fromEntries(callers) } }, { headers });
  onTestFinished(() => gateway.close());
  expect((await gateway.post('/v1/uows')).status).toBe(403);
  expect((await gateway.post('/v1/uows', {}, { authorization: `Bearer ${keyOf('starter')}` })).status).toBe(
    201,
  );
  const { paths } = wholeDocument(gateway.gateway);
  const allowed = [];
  for (const [path, methods] of Object.entries<object>(paths).filter(([each]) => each.startsWith('/v1/'))) {
    for (const method of Object.keys(methods)) {
      const { status } = await fetch(gateway.url + path.replace(/\{\w+\}/g, 'IMSA'), {
        method: method.toUpperCase(),
        headers,
      });
      if (status < 400) allowed.push(`${method} ${path}`);
    }
  }
  expect(allowed).toEqual([]);
});

test('queuelimit holds when fifty starts come at once', async () => {
  const gateway = await sandbox({
    systems: { CICB: { sessions: 1, recoverableSessions: 0, queuelimit: 2, localq: false } },
  });
  const busy = await gateway.allocate({ sysid: 'CICB' });
  const start = () => gateway.start({ sysid: 'CICB', transid: 'TALLY', records: ['A'], nocheck: true });
  await twoOfFifty(start, 'SYSIDERR');
  busy.abandon();
});
