// What a caller is told of a unit of work that did not commit, held against what the simulator committed.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { RedisLog } from '../../queues/redis-log.js';
import { startSimulator } from '../../src/simulator/index.js';
import { startRedis } from '../support/messaging.js';
import { startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient, startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';
import { manualClock } from '../support/manual-clock.js';

let gateway: TestGateway;
let messages = 0;

beforeAll(async () => {
  gateway = await startTestGateway();
});
afterAll(() => gateway.close());

const tally = async () => (await gateway.control('/tally')).body.messages.join(' ').split(' ');

async function begin(client, sysid: string) {
  const uow = (await client.post('/v1/uows')).body.id;
  const at = `/v1/conversations/${(await client.post('/v1/conversations', { sysid, uow })).body.id}`;
  return {
    uow,
    text: `M${++messages}`,
    run: async (command: string, body?: object) => (await client.post(`${at}/${command}`, body)).body,
    end: async (how: string) => (await client.post(`/v1/uows/${uow}/${how}`)).body,
    abandon: () => client.delete(at),
  };
}

async function expectAsp8(client, uow: string) {
  const view = { status: 'backed-out', reason: expect.stringMatching(/^ASP8/) };
  await until(async () => expect((await client.get(`/v1/uows/${uow}`)).body).toMatchObject(view));
  for (const again of ['syncpoint', 'rollback']) {
    const { body } = await client.post(`/v1/uows/${uow}/${again}`);
    expect(body).toMatchObject({ status: 404, outcome: 'unknown', detail: expect.stringContaining('ASP8') });
  }
}

const lastWait = ({ run, text }) => run('send', { records: [`TALLY ${text}`], last: true, wait: true });
const SENDS = {
  IMSA: lastWait,
  IMSC: lastWait,
  CICB: lastWait,
  CICM: lastWait,
  async CICA({ run, text }) {
    await run('connect-process', { procname: 'TALLY', synclevel: 1 });
    await run('send', { records: [text], confirm: true });
  },
};

describe.each(Object.entries(SENDS))('after %s has committed by itself', (sysid, send) => {
  test.each([
    ['a rollback', () => undefined],
    ['FREE and a rollback', (unit) => unit.run('free')],
    ['DELETE and a rollback', (unit) => unit.abandon()],
  ])('%s is ASP8', async (_, leave) => {
    const unit = await begin(gateway, sysid);
    await send(unit);
    await until(async () => expect(await tally()).toContain(unit.text));
    await leave(unit);
    expect(await unit.end('rollback')).toMatchObject({ reason: expect.stringMatching(`^ASP8: ${sysid}`) });
    await expectAsp8(gateway, unit.uow);
    await unit.abandon();
  });
});

test.each(['IMSA', 'IMSC', 'CICB', 'CICM'])(
  'what %s was not sent, or undoes, is safe to repeat',
  async (sysid) => {
    const unit = await begin(gateway, sysid);
    await unit.run('send', { records: [`TALLY ${unit.text}`] });
    expect(await unit.end('rollback')).toEqual({ id: unit.uow, outcome: 'backed-out' });
    expect(await unit.end('rollback')).toMatchObject({ outcome: 'rejected' });
    await unit.abandon();
    expect(await tally()).not.toContain(unit.text);
  },
);

test.each(['syncpoint', 'syncpoint-rollback'])('%s on another conversation raises ASP8', async (command) => {
  const unit = await begin(gateway, 'IMSA');
  await lastWait(unit);
  const allocate = async () =>
    `/v1/conversations/${(await gateway.post('/v1/conversations', { sysid: 'CICM', uow: unit.uow })).body.id}`;
  const [other, failed] = [await allocate(), await allocate()];
  for (const each of [other, failed]) await gateway.post(`${each}/converse`, { records: ['ECHO A'] });
  await gateway.delete(failed);
  const { body } = await gateway.post(`${other}/${command}`);
  expect(body).toMatchObject({ condition: 'ASP8', outcome: 'unknown' });
  await expectAsp8(gateway, unit.uow);
  await Promise.all([unit.abandon(), gateway.delete(other)]);
});

test('a start without PROTECT goes whatever the unit does, so its backout is ASP8', async () => {
  const uow = (await gateway.post('/v1/uows')).body.id;
  const start = { sysid: 'CICB', transid: 'TALLY', records: ['LOOSE'], nocheck: true, uow };
  expect((await gateway.post('/v1/starts', start)).status).toBe(202);
  await gateway.post(`/v1/uows/${uow}/rollback`);
  await until(async () => expect(await tally()).toContain('LOOSE'));
  await expectAsp8(gateway, uow);
});

test('data that cannot be logged first does not leave', async () => {
  const unit = await begin(gateway, 'IMSA');
  const write = vi.spyOn(RedisLog.prototype, 'write').mockRejectedValue(new Error('no room'));
  const answer = await lastWait(unit).finally(() => write.mockRestore());
  expect(answer).toMatchObject({ outcome: 'not-sent' });
  expect(await unit.end('syncpoint')).toMatchObject({ outcome: 'backed-out' });
  await unit.abandon();
  expect(await tally()).not.toContain(unit.text);
});

test('a unit that is only looked at idles out, with ASP8', async () => {
  const { env, advance, runningFor } = manualClock();
  const idle = await startTestGateway({ limits: { idleTimeout: 1000 } }, { env });
  onTestFinished(() => runningFor(idle.close()));
  const unit = await begin(idle, 'IMSA');
  await lastWait(unit);
  await until(async () => {
    advance(400);
    expect((await idle.get(`/v1/uows/${unit.uow}`)).body.status).not.toBe('open');
  });
  await expectAsp8(idle, unit.uow);
});

test.each(['SIGKILL', 'SIGTERM'] as const)('ASP8 outlives %s', async (signal) => {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const [redis, host] = await Promise.all([
    startRedis(),
    startSimulator({ dataDirectory: scratch.path, port: 0 }),
  ]);
  onTestFinished(async () => void (await Promise.all([redis.stop(), host.close()])));
  const config = path.join(scratch.path, 'lu61.json');
  const IMSC = { protocol: 'imsconnect', address: host.imsconnect, datastore: 'IMS1' };
  writeFileSync(config, JSON.stringify({ redis: redis.url, systems: { IMSC } }));
  const serve = async () => {
    const node = await startLu61(['serve', '--config', config]);
    onTestFinished(async () => void (await node.stop()));
    return { ...node, ...(await httpClient(node.ready.url)) };
  };
  const first = await serve();
  const [sent, unsent] = [await begin(first, 'IMSC'), await begin(first, 'IMSC')];
  await lastWait(sent);
  await until(async () => expect(await (await fetch(`${host.url}/tally`)).text()).toContain(sent.text));
  await first.stop(signal);
  const second = await serve();
  await expectAsp8(second, sent.uow);
  expect((await second.post(`/v1/uows/${unsent.uow}/syncpoint`)).body).toMatchObject({ outcome: 'rejected' });
});
