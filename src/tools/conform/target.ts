// The gateway that a fixture's systems belong to. Its steps go through the HTTP API, as a user's calls do.
import { randomBytes } from 'node:crypto';
import type { Env } from '../../core/env.js';
import { isUp } from '../../core/link.js';
import { silentLogger } from '../../core/logger.js';
import { httpSettings } from '../../config/http-settings.js';
import { realClock } from '../../core/real-clock.js';
import { pause } from '../../core/waiting.js';
import type { Config } from '../../gateway/config/load.js';
import { securitySettings } from '../../security/settings.js';
import { openGateway, type Gateway } from '../../gateway/gateway.js';
import { prepareServer } from '../../http/server.js';
import { openSandbox, type SandboxOptions } from '../sandbox.js';
import type { Answer, End, Json } from './answers.js';
import { Tap } from './tap.js';

/** The steps that are not conversation commands. An option named in the path goes there. */
export const ROUTES = {
  start: 'POST /v1/starts',
  'inquire-start': 'GET /v1/starts/{id}',
  cancel: 'DELETE /v1/starts/{id}',
  retrieve: 'POST /v1/retrieve',
  acknowledge: 'POST /v1/retrieve/{receipt}/ack',
  'begin-uow': 'POST /v1/uows',
  'commit-uow': 'POST /v1/uows/{id}/syncpoint',
  'rollback-uow': 'POST /v1/uows/{id}/rollback',
  call: 'POST /v1/services/{service}',
  'inquire-connection': 'GET /v1/systems/{sysid}',
  acquire: 'POST /v1/systems/{sysid}/acquire',
  release: 'POST /v1/systems/{sysid}/release',
  recycle: 'POST /v1/systems/{sysid}/sessions/{session}/recycle',
} as const;

const POLL_MS = 10;

export type SandboxSettings = Pick<SandboxOptions, 'bind' | 'config' | 'transport'>;

interface Servers {
  gateway: Gateway;
  url: string;
  apiKey?: string;
  simulator?: string;
  close(): Promise<void>;
}

async function send(base: string, route: string, options: Json, apiKey?: string): Promise<Answer> {
  const [method, template = ''] = route.split(' ');
  const body = { ...options };
  const path = template.replace(/\{(\w+)\}/g, (_, name: string) => {
    const value = body[name];
    if (typeof value !== 'string') throw new Error(`${name}: this is required`);
    delete body[name];
    return encodeURIComponent(value);
  });
  const response = await fetch(base + path, {
    method,
    headers: { 'content-type': 'application/json', ...(apiKey && { authorization: `Bearer ${apiKey}` }) },
    body: method === 'POST' ? JSON.stringify(body) : undefined,
  });
  return { failed: !response.ok, body: JSON.parse((await response.text()) || '{}') as Json };
}

export class Target {
  readonly #sessionsAtStart: number;

  private constructor(
    readonly tap: Tap,
    private readonly servers: Servers,
  ) {
    this.#sessionsAtStart = this.#sessionsUp();
  }

  static async simulated(env: Env, settings: SandboxSettings): Promise<Target> {
    const tap = new Tap(env);
    const sandbox = await openSandbox({ ...settings, port: 0, env: tap.env, logger: silentLogger });
    return new Target(tap, { ...sandbox, simulator: sandbox.simulator.url });
  }

  /**
   * The user's gateway with its own Redis and data directory, so that output which the host sends meanwhile
   * is kept. Only its HTTP and security settings are replaced.
   */
  static async configured(env: Env, config: Config): Promise<Target> {
    const tap = new Tap(env);
    const apiKey = randomBytes(24).toString('hex');
    const security = securitySettings.parse({ callers: { conform: { apiKey, scopes: ['*'] } } });
    const settings = { ...config.settings, http: httpSettings.parse({ port: 0 }), security };
    const openServer = await prepareServer({ ...config, settings });
    const gateway = await openGateway(config, { env: tap.env });
    const server = await openServer(gateway);
    const close = (): Promise<void> => gateway.close(server.drain()).finally(() => server.close());
    return new Target(tap, { gateway, url: server.url, apiKey, close });
  }

  /** Waits for the sessions that the last fixture may have ended, which take a moment to come back. */
  async settle(timeout: number): Promise<void> {
    const deadline = performance.now() + timeout;
    while (this.#sessionsUp() < this.#sessionsAtStart && performance.now() < deadline)
      await pause(realClock, POLL_MS);
    this.tap.forget();
  }

  request(route: string, options: Json = {}): Promise<Answer> {
    return send(this.servers.url, route, options, this.servers.apiKey);
  }

  /** The simulator's control port: a POST with a body, and a GET without one. */
  control(path: string, body?: Json): Promise<Answer> {
    const { simulator } = this.servers;
    if (simulator === undefined) throw new Error('this step needs the simulator, so it cannot use --config');
    return send(simulator, `${body ? 'POST' : 'GET'} ${path}`, body ?? {});
  }

  conversation(id: string): End {
    const path = `/v1/conversations/${id}`;
    return {
      run: (command, options) =>
        this.request(command === 'abandon' ? `DELETE ${path}` : `POST ${path}/${command}`, options),
    };
  }

  close(): Promise<void> {
    return this.servers.close();
  }

  #sessionsUp(): number {
    const sessions = this.servers.gateway.systems.all.flatMap(({ link }) => link.status().sessions);
    return sessions.filter(({ state }) => isUp(state)).length;
  }
}
