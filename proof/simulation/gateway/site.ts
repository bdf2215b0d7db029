// A whole gateway as `lu61 serve` opens it, but for its HTTP server, with its Redis and the simulator.
import { loadConfig, type Config } from '../../../src/gateway/config/load.js';
import type { ConfigInput } from '../../../src/gateway/config/schema.js';
import { openGateway, type Gateway } from '../../../src/gateway/gateway.js';
import type { Transaction } from '../../../src/simulator/index.js';
import { EE_TUNING } from '../../../src/simulator/hosts.js';
import { overEe, type Transport } from '../../../src/tools/over-ee.js';
import { DATA_DIRECTORY } from '../ambient.js';
import type { Chance } from '../chance.js';
import type { Life, Machine } from '../life.js';
import { RedisServer } from '../redis/server.js';
import { HOST, PORTS, type HostMachine, type Stage } from '../stage.js';

export const TIMEOUT_MS = 1500;
export const IDLE_MS = 700;
export const SYSTEMS = ['IMSA', 'IMSC', 'CICA', 'CICB', 'CICM'] as const;
export type Sysid = (typeof SYSTEMS)[number];

export const isIms = (sysid: Sysid): boolean => sysid.startsWith('IMS');
export const isLu61 = (sysid: Sysid): boolean => sysid === 'IMSA' || sysid === 'CICB';
/** A service attaches CICA at sync level 1, where BANK commits each step by itself. */
export const holdsSteps = (sysid: Sysid): boolean => sysid === 'CICB' || sysid === 'CICM';

const paying = (code: string, delay: number): Transaction => ({
  code,
  async run({ text, records, tally, sleep }) {
    if (delay > 0) await sleep(delay);
    tally(text.join(''));
    return records;
  },
});
/** Each returns the text that it commits. LATE answers just after its caller has given up. */
const TRANSACTIONS = [paying('PAY', 0), paying('SLOWPAY', 40), paying('LATE', TIMEOUT_MS)];

function settingsFor(sysids: readonly Sysid[], chance: Chance, transport: Transport): ConfigInput {
  const sessions = { sessions: chance.between(1, 2), recoverableSessions: chance.between(1, 2) };
  const sna = {
    ...sessions,
    address: `${HOST}:${PORTS.dlsw}`,
    rtr: chance.oneIn(3),
    maxdata: chance.pick([265, 521]),
  };
  const otma = chance.pick([{ commitMode: 0 }, { commitMode: 1 }, { syncLevel: 'confirm' }] as const);
  const systems = {
    IMSA: { ...sna, protocol: 'lu61' },
    IMSC: { ...sessions, ...otma, protocol: 'imsconnect', address: `${HOST}:${PORTS.imsconnect}` },
    CICA: { ...sna, protocol: 'appc', synclevel: 2, locaddr: 20 },
    CICB: { ...sna, protocol: 'lu61', kind: 'cics', locaddr: 40 },
    CICM: { ...sessions, protocol: 'mro', address: `${HOST}:${PORTS.mro}` },
  } as const;
  const banks = sysids
    .filter((sysid) => holdsSteps(sysid) && sysids.length === 1)
    .map((system) => [`bank-${system}`, { system, transaction: 'BANK', mode: 'conversation' }] as const);
  const way = transport === 'ee' && {
    address: `${HOST}:${PORTS.ee}`,
    ee: {
      ...EE_TUNING,
      listen: `${HOST}:${chance.pick([0, 13_000])}`,
      pacing: chance.pick([undefined, undefined, 1]),
    },
  };
  return {
    systems: Object.fromEntries(
      sysids.map((sysid) => [sysid, way ? overEe(sysid, systems[sysid], way) : systems[sysid]]),
    ),
    services: Object.fromEntries(banks),
    limits: { timeout: TIMEOUT_MS, idleTimeout: IDLE_MS, drainTimeout: 300 },
    instances: { lease: 20_000 },
    starts: { timeout: TIMEOUT_MS, waittime: 3000 },
  };
}

export interface Running {
  gateway: Gateway;
  life: Life;
}

export class Site {
  readonly host: HostMachine;
  readonly redis: RedisServer;
  readonly machine: Machine<Running>;

  constructor(
    stage: Stage,
    readonly sysids: readonly Sysid[],
    readonly transport: Transport,
  ) {
    const { world } = stage;
    const { chance } = world;
    const bind = {
      ruSize: chance.pick([256, 1024]),
      pacing: chance.pick([0, 0, 1, 3]),
      bidFirst: chance.oneIn(4),
      sampleMode: chance.oneIn(5),
    };
    const settings = settingsFor(sysids, chance, transport);
    world.note(() => JSON.stringify({ bind, settings }));
    this.host = stage.host(bind, TRANSACTIONS);
    this.redis = new RedisServer(world);
    stage.storages.push(this.redis.storage);
    const config = loadConfig(settings);
    this.machine = stage.machine('gateway', async (life) => this.#open(life, await config));
  }

  /** Both ends run, and every session is free. */
  get ready(): boolean {
    const links = this.machine.running?.gateway.systems.all.map(({ link }) => link.status());
    const free = links?.every(({ up, sessions }) => up && sessions.every(({ state }) => state === 'free'));
    return Boolean(this.host.machine.running && free);
  }

  async #open(life: Life, config: Config): Promise<Running> {
    const redis = { url: 'redis://simulation.invalid', standIn: this.redis.standInFor(life) };
    const gateway = await openGateway(
      { ...config, settings: { ...config.settings, redis } },
      { env: life, logger: life.logger, dataDirectory: DATA_DIRECTORY },
    );
    return { gateway, life };
  }
}
