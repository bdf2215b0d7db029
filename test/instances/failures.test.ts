// Gateways as processes of their own, which are killed and frozen, on Redis servers that fail over.
import { expect, test } from 'vitest';
import { KEY } from '../../queues/keys.js';
import { teller } from '../support/bank.js';
import { expectEachOnce, startLoad } from './load.js';
import {
  cable,
  clientOf,
  DURABLE,
  LONG,
  redisCluster,
  redisSentinels,
  redisServer,
  type RedisServer,
} from './redis-servers.js';
import { echo, eventually, openSite, tallied } from './site.js';

const instances = { lease: 3000 };
const TWO_PUS = { IMSA: { pus: [{ idnum: '00101' }, { idnum: '00201' }] } };

async function underLoad(redis: any, systems?: object) {
  const site = await openSite({ redis, instances, systems });
  const way = await cable(site.dlswPort);
  const [a, b] = await Promise.all([
    site.process('a', { everySystem: { address: way.address } }),
    site.process('b'),
  ]);
  await eventually(async () => [(await a.sessions()).length, (await b.sessions()).length]).toEqual([4, 4]);
  const load = startLoad([a.url, b.url]);
  await load.more(100);

  /** At the worst moment: it has sent starts, and has not heard whether the host has them. */
  const killA = async () => {
    const client = clientOf(redis);
    await eventually(() => a.sessions()).toHaveLength(4);
    const logs = (await a.sessions()).slice(0, 2).map((session) => KEY.log(`lu61:IMSA:${session}`));
    const pending = async () =>
      (await Promise.all(logs.map((log) => client.hget(log, 'pending')))).filter(Boolean);
    // A session that was cut off in the middle of the host's output would never get to send a start.
    await load.whilePaused(async () => {
      const sessions = async () => JSON.stringify((await a.get('/v1/systems')).body);
      await eventually(async () => (await a.get('/metrics')).body).toContain(
        'starts_queued{system="IMSA"} 0',
      );
      await eventually(pending).toEqual([]);
      await eventually(async () => (await site.control('/status')).queues).toEqual({});
      await eventually(sessions).not.toContain('"busy"');
      way.dropAnswers();
    });
    await load.more(30);
    await eventually(pending).toHaveLength(2);
    await a.stop('SIGKILL');
    await load.more(30);
    await eventually(() => b.sessions()).toHaveLength(8);
    await load.more(30);
  };
  return { site, a, b, load, killA };
}

/** Whatever the master takes from now on dies with it. */
async function stopReplication(master: RedisServer, replicas: RedisServer[]) {
  for (const replica of replicas) replica.signal('SIGSTOP');
  await master.client.call('CLIENT', 'KILL', 'TYPE', 'replica');
}

/** A frozen master is the harder case, since its connections stay open. */
async function failOver(master: RedisServer, replicas: RedisServer[], how = 'killed') {
  if (how === 'killed') await master.kill();
  else master.signal('SIGSTOP');
  for (const replica of replicas) replica.signal('SIGCONT');
}

test('on a three-node Cluster, killing an instance under load loses and repeats nothing', LONG, async () => {
  const { setting } = await redisCluster();
  const { site, b, load, killA } = await underLoad(setting);
  expect(b.ready.prefix).toBe('{lu61}');
  await killA();
  await expectEachOnce(site, load, b, setting);
});

test.each([
  ['Sentinel', 'killed', redisSentinels],
  ['Cluster', 'frozen', () => redisCluster(2)],
])(
  'with replicas set, a %s failover of a %s master and a killed instance lose and repeat nothing',
  LONG,
  async (_, how, start) => {
    const { master, replicas, setting } = await start();
    const { site, b, load, killA } = await underLoad({ ...setting, replicas: 1 }, TWO_PUS);
    await stopReplication(master, replicas);
    const unreplicated = { outcome: 'unknown', detail: expect.stringContaining('0 of 1 Redis replicas') };
    await eventually(() => load.answers.map(({ body }) => body)).toContainEqual(
      expect.objectContaining(unreplicated),
    );
    await failOver(master, replicas, how);
    await load.more(50);
    await killA();
    await expectEachOnce(site, load, b, setting);
  },
);

test(
  'without replicas set, a failover forgets what the replicas lacked, as the log warns',
  LONG,
  async () => {
    const { master, replicas, setting } = await redisSentinels();
    const site = await openSite({ redis: setting, instances });
    const a = await site.process('a');
    await eventually(a.stderr).toContain('unless redis.replicas is set');
    await a.post('/v1/systems/IMSA/release');
    await stopReplication(master, replicas);
    const { status, body } = await a.post('/v1/starts', tallied('LOST'));
    expect(status).toBe(202);
    await failOver(master, replicas);
    await eventually(async () => (await a.get(`/v1/starts/${body.id}`)).status).toBe(404);
  },
);

test('an instance that was only paused is fenced off, and then gets a PU back', LONG, async () => {
  const { url, client } = await redisServer(DURABLE);
  const { site, a, b, load } = await underLoad({ url }, TWO_PUS);
  const { id: uow } = (await a.post('/v1/uows')).body;
  const [session] = await a.sessions();
  const epoch = async () => Number(await client.get(KEY.epoch(`lu61:IMSA:${session}`)));
  const before = await epoch();

  a.child.kill('SIGSTOP');
  const unanswered = await b.post('/v1/starts', tallied('NEVER', { uow }));
  expect(unanswered.body.outcome).toBe('not-sent');
  await eventually(() => b.pus()).toHaveLength(2);
  await eventually(epoch).toBeGreaterThan(before);
  // The host still has the paused one's circuit, and refuses a second.
  expect(await b.sessions()).toHaveLength(4);
  await load.more(10);

  a.child.kill('SIGCONT');
  await eventually(a.stderr).toContain('the lease of a PU is lost');
  await eventually(async () => [(await a.sessions()).length, (await b.sessions()).length]).toEqual([4, 4]);
  await load.more(50);
  await expectEachOnce(site, load, b, { url });
});

test(
  'over Enterprise Extender, a standby takes the link of a paused or killed holder, and nothing is lost',
  LONG,
  async () => {
    const { url } = await redisServer(DURABLE);
    const site = await openSite({ redis: url, instances, ee: true });
    const a = await site.process('a');
    const b = await site.process('b');
    const counts = async () => [(await a.sessions()).length, (await b.sessions()).length];
    await eventually(counts).toEqual([4, 0]);
    const load = startLoad([a.url, b.url]);
    await load.more(30);

    a.child.kill('SIGSTOP');
    await eventually(() => b.sessions()).toHaveLength(4);
    a.child.kill('SIGCONT');
    await eventually(a.stderr).toContain('is lost');
    await eventually(async () => (await counts()).sort()).toEqual([0, 4]);
    await load.more(30);

    const [holder, standby] = (await a.sessions()).length > 0 ? [a, b] : [b, a];
    await holder.stop('SIGKILL');
    await eventually(() => standby.sessions()).toHaveLength(4);
    await load.more(30);
    await expectEachOnce(site, load, standby, { url });
  },
);

test('an instance that is killed and started again has its PU at once, and no second one', LONG, async () => {
  const site = await openSite({ redis: (await redisServer()).url, instances: { lease: 600_000 } });
  const first = await site.process('a');
  const pus = await first.pus();
  await first.stop('SIGKILL');
  const second = await site.process('a');
  expect(await second.all()).toMatchObject([{ pus: { IMSA: pus } }]);
  expect(await second.sessions()).toEqual(['R001', 'R002', 'S001', 'S002']);
});

test(
  'a forwarded call whose instance dies is unknown, and a unit of work there is backed out',
  LONG,
  async () => {
    const site = await openSite({
      redis: (await redisServer()).url,
      instances,
      systems: { IMSA: { idnum: '00101' } },
    });
    const a = await site.process('a');
    const b = await site.instance('b');
    const { id: uow } = (await b.post('/v1/uows')).body;
    expect((await b.post('/v1/starts', tallied('NEVER', { uow }))).body.status).toBe('held');
    const call = b.post('/v1/systems/IMSA/converse', { attach: { resource: 'SLOW' }, records: ['20000'] });
    await eventually(async () => JSON.stringify((await a.get('/v1/systems')).body)).toContain('busy');
    await a.stop('SIGKILL');
    expect(await call).toMatchObject({ status: 503, body: { outcome: 'unknown' } });

    const converse = async () => (await b.post('/v1/systems/IMSA/converse', echo('MINE'))).body.records;
    await eventually(converse).toEqual(['MINE']);
    expect((await b.post(`/v1/uows/${uow}/syncpoint`)).status).toBe(404);
    await eventually(async () => (await b.get(`/v1/uows/${uow}`)).body.status).toBe('backed-out');
    expect(await site.tally()).toEqual([]);
  },
);

test.each([
  ['CICA', 'CICB'],
  ['CICB', 'CICA'],
])(
  'a unit of work that a killed instance left in doubt on %s is settled by the one that gets its PUs',
  LONG,
  async (first, second) => {
    const systems = { IMSA: { idnum: '00101' }, CICA: { idnum: '00201' }, CICB: { idnum: '00301' } };
    const site = await openSite({ redis: (await redisServer()).url, instances, systems });
    const a = await site.process('a');
    const [b, c] = [await site.instance('b'), await site.instance('c')];
    const bank = teller(a);
    const units: string[] = [];
    for (const sysid of [first, second]) {
      const uow = await bank.begin();
      const conversation = await bank.open(sysid, uow, sysid === 'CICA' ? 'appc' : 'lu61');
      expect(await conversation.ask(`CREDIT ${sysid} 5`)).toBe(`OK ${sysid} 5`);
      await conversation.run('free');
      expect((await c.post('/v1/starts', tallied(sysid, { uow }))).body.status).toBe('held');
      units.push(uow);
    }
    await site.control('/faults', { action: 'refuse-new-links' });
    await site.control('/faults', { action: 'drop-after-commit' });
    // The systems share a connection, so the second unit loses its session before its syncpoint.
    const [inDoubt, cutOff] = units;
    expect((await c.post(`/v1/uows/${inDoubt}/syncpoint`)).body.outcome).toBe('indoubt');
    await a.stop('SIGKILL');
    await site.control('/faults', { action: 'clear' });

    await eventually(async () => (await c.get(`/v1/uows/${inDoubt}`)).body.status).toBe('committed');
    await eventually(async () => (await c.get(`/v1/uows/${cutOff}`)).body.status).toBe('backed-out');
    await eventually(site.tally).toEqual([first]);
    expect((await site.control('/accounts')).accounts).toEqual({ [first]: 5 });
    await eventually(async () => (await b.get('/v1/uows')).body.uows).toEqual([]);
  },
);

test(
  'an instance that loses its PU and lives on passes its units in doubt to the new holder',
  LONG,
  async () => {
    const { url, client } = await redisServer();
    const site = await openSite({
      redis: url,
      instances: { lease: 10_000 },
      systems: { CICA: { idnum: '00201' } },
    });
    const a = await site.instance('a');
    const b = await site.process('b');
    const bank = teller(a);
    const uow = await bank.begin();
    await (await bank.open('CICA', uow)).ask('CREDIT ANN 5');
    await site.control('/faults', { action: 'refuse-new-links' });
    await site.control('/faults', { action: 'drop-after-commit' });
    expect((await bank.syncpoint(uow)).outcome).toBe('indoubt');

    // It is taken for dead, and is back before the other has taken its log.
    b.child.kill('SIGSTOP');
    await client.hdel(KEY.instances, (await a.all())[0].id);
    await eventually(() => a.pus('CICA')).toEqual([]);
    b.child.kill('SIGCONT');
    await site.control('/faults', { action: 'clear' });
    await eventually(async () => (await a.get(`/v1/uows/${uow}`)).body.status).toBe('committed');
  },
);
