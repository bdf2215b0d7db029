// Callers that send starts to any instance and repeat them under the same key, as a careful application would.
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'bullmq';
import { expect, onTestFinished } from 'vitest';
import { clientOf } from './redis-servers.js';
import { eventually, tallied, type Site } from './site.js';

const CALLERS = 12;
/** Between a caller's requests, so that a fast machine does not build a backlog that takes long to check. */
const PAUSE_MS = 50;
const TIMEOUT_MS = 3000;

/** Every other start asks for a reply. */
const startOf = (number: number) =>
  tallied(`N${number}`, number % 2 ? { termid: 'AECHO', rtransid: 'RPLY' } : {});

export function startLoad(urls: string[]) {
  /** The id of each start that got its 202, by number. */
  const accepted = new Map<number, string>();
  const answers: { status: number; type?: string; body: any }[] = [];
  let made = 0;
  let turn = 0;
  let sending = 0;
  let paused = false;
  let state: 'running' | 'finishing' | 'abandoned' = 'running';

  async function send(number: number) {
    const response = await fetch(`${urls[turn++ % urls.length]}/v1/starts`, {
      method: 'POST',
      headers: { 'idempotency-key': String(number) },
      body: JSON.stringify(startOf(number)),
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const body: any = await response.json();
    if (response.status === 202) accepted.set(number, body.id);
    answers.push({ status: response.status, type: response.headers.get('content-type')!, body });
  }
  async function caller() {
    while (state === 'running') {
      const number = made++;
      while (!accepted.has(number) && (state as string) !== 'abandoned') {
        if (!paused) {
          sending++;
          await send(number).catch(() => undefined);
          sending--;
        }
        await sleep(PAUSE_MS);
      }
    }
  }
  const callers = Promise.all(Array.from({ length: CALLERS }, caller));
  const end = async (how: typeof state) => {
    state = how;
    await callers;
  };
  onTestFinished(() => end('abandoned'));
  return {
    accepted,
    answers,
    /** Resolves when this many more have been accepted. */
    more: (count: number) => eventually(() => accepted.size).toBeGreaterThanOrEqual(accepted.size + count),
    /** No request is made while `work` runs. */
    async whilePaused(work: () => Promise<void>) {
      paused = true;
      await eventually(() => sending).toBe(0);
      await work();
      paused = false;
    },
    finish: () => end('finishing'),
  };
}

/** A plain BullMQ worker, which lists the replies that it gets. */
function consumeReplies(setting: any, prefix?: string) {
  const connection = clientOf(setting);
  const replies: any[] = [];
  const take = ({ data }) => Promise.resolve(replies.push(data));
  const worker = new Worker('lu61-replies-RPLY', take, {
    connection,
    concurrency: 16,
    ...(prefix && { prefix }),
  });
  onTestFinished(() => worker.close(true));
  return { replies, waiting: () => connection.llen(`${prefix ?? 'bull'}:lu61-replies-RPLY:wait`) };
}

/** The host's own tally and the reply queue each have every accepted start once, and nothing else. */
export async function expectEachOnce(
  site: Site,
  load: ReturnType<typeof startLoad>,
  survivor: Awaited<ReturnType<Site['process']>>,
  redis: object,
) {
  await load.finish();
  const numbers = [...load.accepted.keys()];
  const texts = numbers.filter((number) => number % 2 === 0).map((number) => `N${number}`);
  const answers = numbers
    .filter((number) => number % 2)
    .map((number) => `N${number} ${load.accepted.get(number)}`);
  for (const id of load.accepted.values()) {
    const status = async () => (await survivor.get(`/v1/starts/${id}`)).body.status;
    await eventually(status).toBe('delivered');
  }
  const { replies, waiting } = consumeReplies(redis, survivor.ready.prefix);
  await eventually(() => replies.length).toBeGreaterThanOrEqual(answers.length);
  await eventually(async () => (await site.control('/status')).queues).toEqual({});
  expect(await survivor.stop()).toBe(0);

  expect(await waiting()).toBe(0);
  expect(replies.map(({ records, startId }) => `${records[0]} ${startId}`).sort()).toEqual(answers.sort());
  expect((await site.tally()).sort()).toEqual(texts.sort());
  expect(load.answers.filter(({ status }) => status !== 202 && status !== 503)).toEqual([]);
  for (const { status, type, body } of load.answers) survivor.check('post', '/v1/starts', status, type, body);
  expect((await site.control('/violations')).count).toBe(0);
}
