// A fault at each step of one round trip: a protected start to IMS, and its reply.
import { afterAll, beforeAll, expect, test } from 'vitest';
import type { Transaction } from '../../queues/batch-script.js';
import type { ByteStream, Env } from '../../src/core/env.js';
import { GatewayError } from '../../src/core/errors.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { startRedis, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';

/** The gateway's writes to Redis, each known by a part of its text. */
const WRITES = {
  'the start is stored': /"start","\{/,
  'its number is logged': /"pending","\{/,
  'it is claimed': /"state","[^\]]*sending/,
  'the answer is logged': /"HDEL",[^\]]*"pending"/,
  'it is marked delivered': /"state","[^\]]*delivered/,
  'the reply and its number are logged': /"output:[^"]+","\{/,
  'the reply is noted on the start': /"reply","\{/,
  'the reply leaves the log': /"HDEL",[^\]]*"output:/,
};
const JOB = 'the job is added';
/** What passes on the link, known by its RH. */
const FLOWS = {
  'the start is sent': { way: 'out', rh: '0b20c0' },
  'the host answers': { way: 'in', rh: '832000' },
  'the reply arrives': { way: 'in', rh: '0b20c0' },
  'the reply is acknowledged': { way: 'out', rh: '832000' },
};

type Fault = 'the gateway crashes' | 'the link is cut' | 'Redis fails';
let trap: { step: string; when: string; fault: Fault; sprung?: boolean } | undefined;
let dead = false;
let rig: Rig;
let redis: Awaited<ReturnType<typeof startRedis>>;
const streams = new Set<ByteStream>();

function springs(steps: string[]) {
  if (!trap || trap.sprung || !steps.includes(trap.step)) return undefined;
  trap.sprung = true;
  dead = trap.fault === 'the gateway crashes';
  return trap;
}

function cutLink() {
  for (const stream of streams) stream.end();
  streams.clear();
}

function pass(stream: ByteStream, way: string, bytes: Buffer, onward: (bytes: Buffer) => void) {
  if (dead || !streams.has(stream)) return;
  const steps = Object.entries(FLOWS).filter(
    ([, flow]) => flow.way === way && bytes.includes(flow.rh, 0, 'hex'),
  );
  const struck = springs(steps.map(([step]) => step));
  if (struck?.when !== 'before') onward(bytes);
  if (struck) cutLink();
}

const env: Env = {
  ...nodeEnv,
  async dial(address, options) {
    if (dead) throw new Error('the gateway has crashed');
    const stream = await nodeEnv.dial(address, options);
    streams.add(stream);
    return {
      local: stream.local,
      remote: stream.remote,
      write: (bytes) => pass(stream, 'out', bytes, () => stream.write(bytes)),
      onData: (handle) => stream.onData((bytes) => pass(stream, 'in', bytes, handle)),
      onClose: (handle) => stream.onClose(handle),
      end: () => stream.end(),
      destroy: () => stream.destroy(),
    };
  },
};

/** After a crash nothing more leaves the gateway, and it hears no answer. */
async function guard<Result>(steps: string[], write: () => Promise<Result>) {
  const failure = new GatewayError('unavailable', 'the connection was lost', { outcome: 'unknown' });
  if (dead) throw failure;
  const struck = springs(steps);
  if (!struck) return write();
  const done = struck.when === 'after' ? write() : undefined;
  if (struck.fault !== 'Redis fails') cutLink();
  if (struck.fault === 'the link is cut') return done ?? write();
  await done;
  throw failure;
}

function tapRedis() {
  const { store, queues } = rig.gateway.messaging.context;
  const [write, add] = [store.write.bind(store), queues.add.bind(queues)];
  store.write = (transaction: Transaction) => {
    const text = JSON.stringify(transaction.commands);
    const steps = Object.entries(WRITES).filter(([, pattern]) => pattern.test(text));
    return guard(
      steps.map(([step]) => step),
      () => write(transaction),
    );
  };
  queues.add = (...args) => guard([JOB], () => add(...args));
}

async function replaceGateway() {
  rig.gateway.messaging.context.store.close();
  await rig.close();
  dead = false;
  await rig.restart();
  tapRedis();
}

beforeAll(async () => {
  redis = await startRedis();
  const pay = { code: 'PAY', mode: 'non-response', run: ({ tally, text }: any) => (tally(text[0]), text) };
  rig = await startRig(
    { systems: { IMSA: { sessions: 0 } } },
    { env, redis: redis.url, transactions: [pay] },
  );
  tapRedis();
});
afterAll(() => rig.stop().finally(() => redis.stop()));

const STORED = [...Object.keys(WRITES), JOB];
const casesOf = (fault: Fault, steps: string[]) =>
  steps.flatMap((step) => ['before', 'after'].map((when) => ({ fault, when, step })));
const CASES = [
  ...casesOf('the gateway crashes', [...STORED, ...Object.keys(FLOWS)]),
  ...casesOf('the link is cut', [...STORED, ...Object.keys(FLOWS)]),
  ...casesOf('Redis fails', STORED),
];

test.each(CASES.map((each, n) => ({ ...each, n })))('$fault $when $step', async ({ n, ...wanted }) => {
  await rig.links(true);
  const text = `payment ${n}.`;
  const rtransid = `R${n}`;
  const body = { sysid: 'IMSA', termid: 'PAY', rtransid, records: [text] };
  const key = { 'idempotency-key': text };
  trap = { ...wanted };
  const first = await rig.post('/v1/starts', body, key);
  await until(() => expect(trap?.sprung).toBe(true));
  if (dead) await replaceGateway();

  const id = await rig.start(body, key);
  if (first.status === 202) expect(first.body.id).toBe(id);
  else expect(first.body.outcome).toBe('unknown');
  await until(async () => {
    expect(await rig.status(id)).toMatchObject({
      status: 'delivered',
      reply: { startId: id, records: [text] },
    });
    expect((await rig.control('/status')).queues).toEqual({});
    const [log] = await redis.client.keys('{lu61}:log:lu61:IMSA:*');
    expect(await redis.client.hkeys(log!)).toEqual(['numbers']);
  });
  expect(await rig.tally(text)).toEqual([text]);
  expect(await redis.client.llen(`bull:lu61-replies-${rtransid}:wait`)).toBe(1);
});
