// npm run proof:ims-output [-- --rounds N]: IMS makes every kind of output while links are cut, and the gateway is
// killed in each round. Each message that the host committed must then be in a queue, and no hold queue have any.
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { Queue } from 'bullmq';
import { startLu61, type Child } from '../../bench/processes.js';
import { Site } from '../../bench/site.js';
import { eventually } from '../soak/rig.js';
import { LATE_MS } from './emit.js';

const INDIRECT = ['alternate', 'descriptor', 'switch', 'switched-alternate', 'abend'];
const FAULTS = ['drop-before-send', 'drop-before-dequeue', 'drop-after-commit', 'drop-links'];
const QUEUES = ['lu61-unrouted', 'lu61-replies-RPLY', 'lu61-replies-NOTES'];

async function post(url: string, body: object): Promise<unknown> {
  const request = {
    method: 'POST',
    body: JSON.stringify(body),
    headers: { 'content-type': 'application/json' },
  };
  return fetch(url, request).then(
    (answer) => answer.text(),
    () => undefined,
  );
}

const get = async <Body>(url: string): Promise<Body> => (await fetch(url)).json() as Promise<Body>;

/** One of each kind, by a call in each commit mode and by a start. A failure is as good as a success here. */
async function sendAll({ ready: { url } }: Child, batch: string): Promise<void> {
  const input = (kind: string, way: string): string[] => [`EMIT ${kind} ${way}.${batch};`];
  const call = (sysid: string, kind: string, timeout = 5000): Promise<unknown> =>
    post(`${url}/v1/systems/${sysid}/converse`, { records: input(kind, sysid), timeout });
  const start = (kind: string, rtransid?: string): Promise<unknown> =>
    post(`${url}/v1/starts`, {
      sysid: 'MODE1',
      rtransid,
      records: input(kind, `start-${rtransid ?? 'only'}`),
    });
  await Promise.all([
    ...INDIRECT.flatMap((kind) => [call('MODE1', kind), call('MODE0', kind), start(kind, 'RPLY')]),
    start('reply', 'RPLY'),
    start('reply'),
    call('MODE0', 'late', LATE_MS / 3),
  ]);
}

async function storedTexts(redis: string | undefined): Promise<string[]> {
  const texts = [];
  for (const name of QUEUES) {
    const queue = new Queue<{ records: string[]; error?: { detail: string } }>(name, {
      connection: { url: redis },
    });
    for (const { data } of await queue.getJobs()) texts.push(JSON.stringify([data.records, data.error]));
    await queue.close();
  }
  return texts;
}

async function prove(site: Site, rounds: number): Promise<boolean> {
  const emit = fileURLToPath(new URL('emit.js', import.meta.url));
  const host = await site.keep(startLu61('simulate', '--data-dir', site.directory, '--transactions', emit));
  const control = host.ready.simulator;
  const command = await site.configure(({ systems: { IMSC } }) => ({
    systems: { MODE1: { ...IMSC, replyTransids: ['NOTES'] }, MODE0: { ...IMSC, commitMode: 0 } },
  }));
  let gateway = await site.keep(startLu61(...command));
  for (let round = 0; round < rounds; round++) {
    for (const action of FAULTS) {
      await Promise.all([
        sendAll(gateway, `${round}.${action}`),
        sleep(50).then(() => post(`${control}/faults`, { action })),
      ]);
    }
    await sendAll(gateway, `${round}.kill`);
    await gateway.stop('SIGKILL');
    gateway = await site.keep(startLu61(...command));
  }
  await post(`${control}/faults`, { action: 'clear' });
  let [committed, missing, held]: string[][] = [[], [], []];
  const settled = eventually('all output is in the queues', async () => {
    await sleep(LATE_MS);
    committed = (await get<{ messages: string[] }>(`${control}/tally`)).messages;
    const stored = (await storedTexts(gateway.ready.redis)).join('\n');
    missing = committed.filter((text) => !stored.includes(text));
    held = Object.keys((await get<{ queues: object }>(`${control}/status`)).queues);
    return missing.length + held.length === 0;
  });
  const passed = await settled.then(
    () => true,
    () => false,
  );
  const kinds = [...new Set(committed?.map((text) => text.split(' ')[0]))].sort();
  console.log(JSON.stringify({ kills: rounds, committed: committed?.length, kinds, missing, held }));
  return passed;
}

const { rounds } = parseArgs({ options: { rounds: { type: 'string', default: '10' } } }).values;
if (/^[1-9]\d*$/.test(rounds)) {
  process.exitCode = (await Site.run((site) => prove(site, Number(rounds)))) ? 0 : 1;
} else {
  console.error('--rounds takes a whole number from 1');
  process.exitCode = 2;
}
