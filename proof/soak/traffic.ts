// Calls and protected starts under faults, in rounds. Each round must leave the gateway as the first one did.
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { CALL_KINDS, type CallKind } from './calls.js';
import type { Holdings } from './probe.js';
import { eventually, RETENTION_MS, type Answer, type Rig } from './rig.js';
import { Counts, type Verdicts } from './verdicts.js';

const ROUNDS = 4;
const FAULT_EVERY_MS = 3000;
/** On a slow machine, faults would otherwise come faster than the links recover, and the run would never end. */
const WORK_BETWEEN_FAULTS = 200;
const MEMORY_SLACK_MB = 4;
/** A socket that a fault has closed may be reopened only when it is next needed. */
const DESCRIPTOR_SLACK = 12;
/** A queue's own keys appear with its first job. */
const KEY_SLACK = 20;
const TRUTHFUL = [
  'answered',
  'told of a failure',
  '503 not-sent',
  '503 unknown',
  '502 unknown',
  '504 unknown',
];
const LINK_FAULTS = ['drop-links', 'drop-before-commit', 'drop-after-commit', 'drop-before-dequeue'];

export function describeAnswer({ status, body }: Answer): string {
  return status < 300 && status > 0 ? 'answered' : `${status} ${String(body.outcome ?? body.detail)}`;
}

async function inParallel(
  workers: number,
  first: number,
  count: number,
  work: (n: number) => Promise<void>,
): Promise<void> {
  let next = first;
  const loop = async (): Promise<void> => {
    while (next < first + count) await work(next++);
  };
  await Promise.all(Array.from({ length: workers }, loop));
}

class Traffic {
  readonly calls = new Map(CALL_KINDS.map((kind) => [kind, new Counts()]));
  readonly faults = new Counts();
  /** By start: the ids of its replies. A consumer may see one reply twice, but under one id. */
  readonly replies = new Map<string, Set<string>>();
  #struck = 0;
  #begunSinceFault = 0;

  constructor(
    private readonly rig: Rig,
    private readonly redis: Redis,
  ) {}

  /** What was not sent is asked again, so that every call counted reached a session. */
  async call(n: number): Promise<void> {
    this.#begunSinceFault++;
    const name = `N${n}`;
    const kind = CALL_KINDS[n % CALL_KINDS.length] as CallKind;
    for (;;) {
      const answer = await this.rig.post(kind.route, kind.request(name));
      const wrong = answer.status === 200 && kind.nameIn(answer.body) !== name;
      const failure = kind.failedIn?.(answer.body) ? 'told of a failure' : 'WRONG REPLY';
      this.calls.get(kind)?.add(wrong ? failure : describeAnswer(answer));
      if (answer.status !== 503 || answer.body.outcome !== 'not-sent') return;
      await sleep(100);
    }
  }

  async start(n: number): Promise<void> {
    this.#begunSinceFault++;
    const start = { sysid: 'IMSA', termid: 'AECHO', rtransid: 'SOAK', records: [`S${n}`] };
    await eventually(`start ${n} is accepted`, async () => {
      return (await this.rig.post('/v1/starts', start, { 'idempotency-key': `S${n}` })).status === 202;
    });
  }

  async withFaults(work: Promise<unknown>): Promise<void> {
    const done = work.then(() => true);
    while (!(await Promise.race([done, sleep(FAULT_EVERY_MS, false)]))) {
      if (this.#begunSinceFault < WORK_BETWEEN_FAULTS) continue;
      this.#begunSinceFault = 0;
      const faults = [...LINK_FAULTS, 'simulator killed', 'Redis killed'];
      const fault = faults[this.#struck++ % faults.length] ?? '';
      this.faults.add(fault);
      if (fault === 'simulator killed') await this.rig.killSimulator();
      else if (fault === 'Redis killed') await this.#killRedis();
      else await this.rig.fault(fault);
    }
    await this.rig.fault('clear');
  }

  /** It is the private server of the gateway that this run started. */
  async #killRedis(): Promise<void> {
    process.kill(Number(/process_id:(\d+)/.exec(await this.redis.info('server'))?.[1]), 'SIGKILL');
  }
}

async function liveKeys(redis: Redis): Promise<number> {
  return (await redis.keys('*')).length;
}

export async function soak(rig: Rig, verdicts: Verdicts, calls: number, starts: number): Promise<void> {
  const redis = new Redis(rig.gateway.ready.redis ?? '', { maxRetriesPerRequest: null }).on(
    'error',
    () => undefined,
  );
  const traffic = new Traffic(rig, redis);
  const { replies } = traffic;
  const consumer = new Worker<{ id: string; records: string[] }>(
    'lu61-replies-SOAK',
    ({ data: { id, records } }) =>
      Promise.resolve(
        void replies.set(String(records), (replies.get(String(records)) ?? new Set<string>()).add(id)),
      ),
    { connection: redis, concurrency: 32 },
  ).on('error', () => undefined);
  // A reply that a fault has parted from its caller is kept until somebody takes it.
  const unsolicited = new Worker('lu61-unrouted', () => Promise.resolve(), { connection: redis }).on(
    'error',
    () => undefined,
  );
  try {
    const [callsEach, startsEach] = [Math.ceil(calls / ROUNDS), Math.ceil(starts / ROUNDS)];
    const rests: (Holdings & { keys: number })[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const calling = inParallel(48, round * callsEach, callsEach, (n) => traffic.call(n));
      const starting = inParallel(16, round * startsEach, startsEach, (n) => traffic.start(n));
      const replied = (): boolean => replies.size >= (round + 1) * startsEach;
      await traffic.withFaults(Promise.all([calling, starting]));
      await eventually('every start has its reply', replied);
      // The last replies expire after one retention, and the sweep that removes them comes once in each.
      await sleep(2 * RETENTION_MS + 5000);
      const rest = { ...(await rig.holdingsAtRest()), keys: await liveKeys(redis) };
      rests.push(rest);
      console.log(
        `round ${round + 1}: ${rest.memory.toFixed(1)} MB, ${rest.descriptors} descriptors, ${rest.keys} keys`,
      );
    }
    console.log(`faults: ${traffic.faults.toString()}`);
    for (const [{ kind }, counts] of traffic.calls) {
      const truthful = counts.only(...TRUTHFUL) && (calls === 0 || counts.of('answered') > 0);
      verdicts.expect(truthful, `calls, ${kind}: ${counts.toString()}`);
    }
    const twice = [...replies.values()].filter(({ size }) => size > 1).length;
    verdicts.expect(
      replies.size === ROUNDS * startsEach && twice === 0,
      `starts: ${replies.size} replied to, ${twice} twice`,
    );
    const flat = (what: keyof (typeof rests)[number], slack: number): void => {
      const [first = NaN, last = NaN] = [rests[0]?.[what], rests.at(-1)?.[what]];
      verdicts.expect(
        last <= first + slack,
        `${what}: ${Math.round(first)} after the first round, ${Math.round(last)} at the end`,
      );
    };
    flat('memory', MEMORY_SLACK_MB);
    flat('descriptors', DESCRIPTOR_SLACK);
    flat('keys', KEY_SLACK);
  } finally {
    await Promise.all([consumer.close(true), unsolicited.close(true)]);
    redis.disconnect();
  }
}
