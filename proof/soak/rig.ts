import { readFile, rm } from 'node:fs/promises';
import { Agent, request } from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { startChild, type Child } from '../../bench/processes.js';
import type { Site } from '../../bench/site.js';
import { BACKEND } from './calls.js';
import type { Holdings } from './probe.js';

/** Short, so that a run can see finished work expire. */
export const RETENTION_MS = 20_000;

export interface Answer {
  /** 0 when the connection failed. */
  status: number;
  body: Record<string, unknown>;
}

/** Tries for two minutes. */
export async function eventually(what: string, holds: () => boolean | Promise<boolean>): Promise<void> {
  for (const end = Date.now() + 120_000; !(await holds()); await sleep(100)) {
    if (Date.now() > end) throw new Error(`gave up waiting until ${what}`);
  }
}

/** One gateway that runs from the first call to the last, and a simulator that need not. */
export class Rig {
  readonly #agent = new Agent({ keepAlive: true, maxFreeSockets: 4096 });

  private constructor(
    private readonly site: Site,
    public simulator: Child,
    readonly gateway: Child,
  ) {}

  static async start(site: Site): Promise<Rig> {
    const simulator = await site.simulator();
    const backend = await site.keep(startChild('../proof/soak/backend.js'));
    const kept = { retention: RETENTION_MS };
    const command = await site.configure((sample) => ({
      ...sample,
      systems: { ...sample.systems, IMSC: { ...sample.systems.IMSC, callout: [BACKEND] } },
      backends: { [BACKEND]: { url: backend.ready.url } },
      starts: kept,
      replies: kept,
      idempotency: kept,
    }));
    const probe = new URL('probe.js', import.meta.url);
    probe.searchParams.set('file', path.join(site.directory, 'holdings'));
    const flags = ['--expose-gc', '--import', probe.href];
    const gateway = startChild('../src/cli/main.js', [...command, '--port', '0', '--json'], flags);
    return new Rig(site, simulator, await site.keep(gateway));
  }

  post(route: string, body: object, headers = {}, base = this.gateway.ready.url): Promise<Answer> {
    return new Promise((resolve) => {
      const failed = (error: Error): void => resolve({ status: 0, body: { detail: error.message } });
      const options = {
        method: 'POST',
        agent: this.#agent,
        headers: { 'content-type': 'application/json', ...headers },
      };
      request(`${base}${route}`, options, (response) => {
        const status = response.statusCode ?? 0;
        text(response).then((json) => resolve({ status, body: JSON.parse(json) as Answer['body'] }), failed);
      })
        .on('error', failed)
        .end(JSON.stringify(body));
    });
  }

  async fault(action: string): Promise<void> {
    const { status } = await this.post('/faults', { action }, {}, this.simulator.ready.simulator);
    if (status !== 200) throw new Error(`the simulator answered ${status} to ${action}`);
  }

  async killSimulator(): Promise<void> {
    await this.simulator.stop('SIGKILL');
    this.simulator = await this.site.simulator();
  }

  async holdings(): Promise<Holdings> {
    const file = path.join(this.site.directory, 'holdings');
    await rm(file, { force: true });
    process.kill(this.gateway.pid, 'SIGUSR2');
    let json = '';
    await eventually(
      'the probe answers',
      async () => (json = await readFile(file, 'utf8').catch(() => '')) !== '',
    );
    return JSON.parse(json) as Holdings;
  }

  /** With every session bound, and none of our own connections open. */
  async holdingsAtRest(): Promise<Holdings> {
    await eventually('every session is free', async () => {
      const answer = await fetch(`${this.gateway.ready.url}/v1/systems`, {
        headers: { connection: 'close' },
      });
      return !/"(down|binding|busy)"[,}]/.test(await answer.text());
    });
    this.#agent.destroy();
    await sleep(1000);
    return this.holdings();
  }
}
