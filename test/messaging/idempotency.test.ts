import { afterAll, beforeAll, expect, test } from 'vitest';
import type { Transaction } from '../../src/simulator/index.js';
import { startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';
import { heldTransaction } from '../support/held-transaction.js';

const held = heldTransaction();
const runs: string[] = [];
const count: Transaction = {
  code: 'COUNT',
  async run(call) {
    const [text = ''] = call.text;
    runs.push(text);
    if (text.startsWith('slow')) await held.transaction.run(call);
    return [`RUN ${runs.length}`];
  },
};
let rig: Rig;

beforeAll(async () => {
  const config = {
    systems: { IMSA: { sessions: 2 }, CICB: { kind: 'cics' } },
    services: {
      count: { system: 'IMSA', transaction: 'COUNT' },
      later: { system: 'IMSA', transaction: 'COUNT', mode: 'start', rtransid: 'LATE' },
    },
  };
  rig = await startRig(config, { transactions: [count] });
});
afterAll(() => rig.stop());

const CONVERSE = '/v1/systems/IMSA/converse';
const ROUTES = [
  ['/v1/starts', { sysid: 'IMSA', termid: 'COUNT' }, 202],
  ['/v1/services/later', {}, 202],
  ['/v1/services/count', {}, 200],
  [CONVERSE, { attach: { resource: 'COUNT' } }, 200],
] as const;

async function send(path: string, body: object, key: string) {
  const answer = await rig.post(path, body, { 'idempotency-key': key });
  return { status: answer.status, body: answer.body };
}
const timesRun = (text: string) => runs.filter((run) => run === text).length;

test.each(ROUTES)(
  '%s: one key is one run, at the same time and after a restart',
  async (path, fields, status) => {
    const body = { ...fields, records: [path] };
    const answers = await Promise.all(Array.from({ length: 8 }, () => send(path, body, 'the:same/key')));
    await rig.restart();
    answers.push(await send(path, { records: body.records, ...fields }, 'the:same/key'));
    expect(answers).toEqual(answers.map(() => ({ status, body: answers[0]?.body })));
    expect((await send(path, { ...body, records: ['other'] }, 'the:same/key')).status).toBe(409);

    await send(path, { ...body, records: [`${path} next`] }, 'another key');
    await until(() => expect(timesRun(`${path} next`)).toBe(1));
    expect(timesRun(path)).toBe(1);
  },
);

test('a call whose outcome was unknown stays unknown, and does not run again', async () => {
  const body = { attach: { resource: 'COUNT' }, records: ['slow'], timeout: 200 };
  const first = await send(CONVERSE, body, 'unknown');
  expect(first).toMatchObject({ status: 504, body: { outcome: 'unknown' } });
  expect(await send(CONVERSE, body, 'unknown')).toEqual(first);
  await held.release();
  await rig.take({ unrouted: true });
  expect(timesRun('slow')).toBe(1);
});

test('a call whose gateway died before it could record the answer is unknown, and does not run again', async () => {
  const call = () => send('/v1/services/count', { records: ['slow orphan'] }, 'orphan');
  const first = call();
  await until(() => expect(timesRun('slow orphan')).toBe(1));
  rig.gateway.messaging.context.store.close();
  await held.release();
  await first;
  await rig.restart();
  expect((await call()).body).toMatchObject({ status: 503, outcome: 'unknown' });
  expect(timesRun('slow orphan')).toBe(1);
});

test('what had no effect runs when its key comes again', async () => {
  const call = () => send('/v1/services/count', { records: ['retried'] }, 'call');
  const start = () => send('/v1/starts', { sysid: 'CICB', transid: 'TALLY', records: ['retried'] }, 'start');
  await rig.whileDown(async () => {
    for (const { body } of [await call(), await start()]) expect(body.outcome).toBe('not-sent');
  });
  expect([(await call()).status, (await start()).status, (await start()).status]).toEqual([200, 202, 202]);
  await until(async () => expect(await rig.tally('retried')).toHaveLength(1));
  expect(timesRun('retried')).toBe(1);
});

test('a start in a unit of work is held once, and its key still answers after the syncpoint', async () => {
  const uow = (await rig.post('/v1/uows', {})).body.id;
  const start = () => send('/v1/starts', { sysid: 'IMSA', termid: 'TALLY', records: ['unit'], uow }, 'unit');
  const [first, twin] = await Promise.all([start(), start()]);
  await rig.post(`/v1/uows/${uow}/syncpoint`, {});
  expect([twin, await start()]).toEqual([first, first]);
  await until(async () => expect(await rig.tally('unit')).toHaveLength(1));
});

test('a key that is too long is refused', async () => {
  const { body } = await send('/v1/services/count', { records: ['x'] }, 'k'.repeat(256));
  expect(body).toMatchObject({ status: 400, field: 'Idempotency-Key' });
});
