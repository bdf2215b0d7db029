// npm run proof:programs [-- --work N]: keyed calls and starts over cics-web, while links are cut and each process
// is killed. Every piece of work is repeated under its key until it is answered, and must have committed once.
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { Redis } from 'ioredis';
import { startLu61 } from '../bench/processes.js';
import { Site } from '../bench/site.js';
import { eventually, type Answer } from './soak/rig.js';

const CALLERS = 16;
const WORK_PER_FAULT = 25;
const TALLY = { system: 'CICW', program: 'TALLY' };

/** Each commits its text to the simulator's tally. */
const KINDS: ((text: string) => [route: string, body: object])[] = [
  (commarea) => ['/v1/systems/CICW/link', { program: 'TALLY', commarea }],
  (text) => ['/v1/services/call', { records: [text] }],
  (text) => ['/v1/services/start', { records: [text] }],
  (text) => ['/v1/starts', { sysid: 'CICW', transid: 'TALL', nocheck: true, protect: true, records: [text] }],
  (text) => {
    const write = { command: 'write', file: 'SCRATCH', ridfld: text, data: text };
    return [
      '/v1/systems/CICW/ship',
      { commands: [write, { command: 'link', program: 'TALLY', commarea: text }] },
    ];
  },
];

async function send(url: string, body?: object, key = ''): Promise<Answer> {
  const headers = { 'content-type': 'application/json', 'idempotency-key': key };
  try {
    const response = await fetch(url, body && { method: 'POST', headers, body: JSON.stringify(body) });
    return { status: response.status, body: (await response.json()) as Answer['body'] };
  } catch {
    return { status: 0, body: { outcome: 'no answer' } };
  }
}

async function killRedis(url: string): Promise<void> {
  const redis = new Redis(url).on('error', () => undefined);
  const info = await redis.info('server').finally(() => redis.disconnect());
  process.kill(Number(/process_id:(\d+)/.exec(info)?.[1]), 'SIGKILL');
}

async function prove(site: Site, total: number): Promise<boolean> {
  let simulator = await site.simulator();
  const command = await site.configure(({ systems: { CICW } }) => ({
    systems: { CICW },
    services: { call: TALLY, start: { ...TALLY, mode: 'start' } },
    starts: { timeout: 2000 },
  }));
  let gateway = await site.keep(startLu61(...command));
  const host = (route: string, body?: object): Promise<Answer> =>
    send(`${simulator.ready.simulator}${route}`, body);
  const faults = Object.entries({
    'cut after commit': () => host('/faults', { action: 'drop-after-commit', times: 3 }),
    'gateway killed': async () => {
      await gateway.stop('SIGKILL');
      gateway = await site.keep(startLu61(...command));
    },
    'cut before commit': () => host('/faults', { action: 'drop-before-commit', times: 3 }),
    'simulator killed': async () => {
      await simulator.stop('SIGKILL');
      simulator = await site.simulator();
    },
    'links cut': () => host('/faults', { action: 'drop-links' }),
    'Redis killed': () => killRedis(gateway.ready.redis ?? ''),
  });

  const seen: Record<string, number> = {};
  const note = (what: string): void => void (seen[what] = (seen[what] ?? 0) + 1);
  const texts = Array.from({ length: total }, (_, n) => `W${String(n).padStart(7, '0')}`);
  const starts: string[] = [];
  let [next, answered, struck] = [0, 0, 0];

  async function caller(): Promise<void> {
    for (let n; (n = next++) < total; answered++) {
      // The callers stay near the faults, or they would finish while one process restarts.
      while (n > (struck + 2) * WORK_PER_FAULT) await sleep(5);
      const text = texts[n] as string;
      const [route, request] = (KINDS[n % KINDS.length] as (typeof KINDS)[0])(text);
      await eventually(`${text} is answered`, async () => {
        const { status, body } = await send(`${gateway.ready.url}${route}`, request, text);
        if (status === 202) starts.push(String(body.id));
        if (status === 200 || status === 202) return true;
        if (status < 500 && status !== 0) throw new Error(`${text}: ${JSON.stringify(body)}`);
        note(`repeated after ${String(body.outcome)}`);
        return false;
      });
    }
  }

  async function strike(): Promise<void> {
    for (; (struck + 1) * WORK_PER_FAULT < total; struck++) {
      while (answered < (struck + 1) * WORK_PER_FAULT) await sleep(1, undefined, { ref: false });
      const [name, fault] = faults[struck % faults.length] as (typeof faults)[0];
      await fault();
      note(name);
    }
  }

  await Promise.all([strike(), ...Array.from({ length: CALLERS }, caller)]);
  for (const id of starts) {
    const status = async (): Promise<unknown> =>
      (await send(`${gateway.ready.url}/v1/starts/${id}`)).body.status;
    await eventually(`the start ${id} is delivered`, async () => (await status()) === 'delivered');
  }
  let tally: string[] = [];
  await eventually('the started transactions have run', async () => {
    tally = (await host('/tally')).body.messages as string[];
    return tally.length >= total;
  });
  const once = texts.filter(
    (text) => tally.includes(text) && tally.indexOf(text) === tally.lastIndexOf(text),
  );
  console.log(
    `${once.length} of ${total} ran once, ${starts.length} of them starts; the host committed ${tally.length}`,
  );
  for (const [what, count] of Object.entries(seen).sort()) console.log(`  ${what}: ${count}`);
  return once.length === total && tally.length === total;
}

const { values } = parseArgs({ options: { work: { type: 'string', default: '2000' } } });
if (/^[1-9]\d*$/.test(values.work)) {
  const passed = await Site.run((site) => prove(site, Number(values.work))).catch(console.error);
  // After a failure, callers would go on repeating.
  process.exit(passed ? 0 : 1);
}
console.error('--work takes a whole number from 1');
process.exitCode = 2;
