// A write that missed the replicas is still on the master, where a second try finds it and has nothing to do.
import { expect, onTestFinished, test } from 'vitest';
import { newId } from '../../queues/ids.js';
import { KEY } from '../../queues/keys.js';
import { at } from '../../queues/start-record.js';
import { StartStore } from '../../queues/start-store.js';
import { Store } from '../../queues/store.js';
import { DURABLE, linkedReplicas, LONG, redisServer } from './redis-servers.js';
import { eventually, openSite } from './site.js';

const UNREPLICATED = 'a write reached 0 of 1 Redis replicas';

async function replicatedRedis() {
  const master = await redisServer(DURABLE);
  const replica = await redisServer(DURABLE);
  const attach = async () => {
    await replica.client.replicaof('127.0.0.1', master.port);
    await eventually(() => linkedReplicas(master)).toBe(1);
  };
  await attach();
  return {
    setting: { url: master.url, replicas: 1 },
    client: master.client,
    attach,
    detach: () => replica.client.replicaof('NO', 'ONE'),
  };
}

test('a verdict does not count as handed over while only the master has it', LONG, async () => {
  const { setting, attach, detach } = await replicatedRedis();
  const store = new Store(setting);
  onTestFinished(() => store.close());
  await eventually(() => store.write({ commands: [] })).toBe(true);
  const starts = new StartStore(store, { now: Date.now } as any, {
    retention: 600_000,
    deadLetterRetention: 600_000,
  });
  const id = newId();
  await starts.add({
    messages: [{ start: { id, sysid: 'IMSA', due: 0 } as any, records: [] }],
    state: { stage: { status: 'sending', attempt: `${id}/1`, doubtAt: 0 }, attempts: 1 },
  });
  const deliver = () =>
    starts.change(id, ({ state }) =>
      state.stage.status === 'sending' ? at(state, { status: 'delivered' }) : undefined,
    );

  await detach();
  await expect(deliver()).rejects.toThrow(UNREPLICATED);
  expect((await starts.startGroup(id))!.state.stage.status).toBe('delivered');
  await expect(deliver()).rejects.toThrow(UNREPLICATED);
  await attach();
  await eventually(async () => (await deliver())!.state.stage.status).toBe('delivered');
});

test('a start is not called cancelled while a failover could still send it', LONG, async () => {
  const { setting, client, attach, detach } = await replicatedRedis();
  const a = await (await openSite({ redis: setting, systems: { CICB: {} } })).instance('a');
  const delayed = { sysid: 'CICB', transid: 'ECHO', records: ['LATER'], interval: 600_000 };
  const start = () => a.post('/v1/starts', delayed, { 'idempotency-key': 'once' });
  await eventually(async () => (await start()).status).toBe(202);
  const { id } = (await start()).body;

  await detach();
  // The gateway's own writes wait for the replica too, so a request can fail before it has reached Redis.
  const answered: string[] = [];
  const refusal = async (method: string) => {
    const { status, body } = await a.request(method, `/v1/starts/${id}`);
    if (status !== 503) answered.push(body.status);
    return body.detail ?? 'answered';
  };
  await eventually(() => refusal('delete').then(() => client.hget(KEY.start(id), 'state'))).toContain(
    'cancelled',
  );
  for (const method of ['delete', 'get']) await eventually(() => refusal(method)).toMatch(/0 of 1|answered/);
  expect(answered).toEqual([]);
  await attach();
  await eventually(async () => (await a.delete(`/v1/starts/${id}`)).body.status).toBe('cancelled');
});
