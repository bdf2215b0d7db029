import { codePage } from '../../codecs/ebcdic/index.js';
import type { BindOptions } from '../../src/sna/index.js';
import { Hosts } from '../../src/simulator/hosts.js';
import type { Transaction } from '../../src/simulator/index.js';
import { Store } from '../../src/simulator/state/store.js';
import { Machine } from './life.js';
import { Network } from './network.js';
import { Storage } from './storage.js';
import type { World } from './world.js';

export const PAGE = codePage(37);
/** Long enough for every back-off and time-out to have run out. */
export const SETTLE_MS = 60_000;
/** On the fake network. A gateway would ask the real resolver about a name. */
export const HOST = '127.0.0.1';
export const PORTS = { dlsw: 2065, ee: 12000, imsconnect: 9999, mro: 8063 };

/** Runs one seed, and returns what the checker objects to. */
export type Scenario = (world: World) => Promise<string[]>;

interface Burst {
  /** The most pieces of work. */
  pieces: number;
  /** About how long they take, in milliseconds. */
  spread: number;
}

export interface HostMachine {
  machine: Machine<Hosts>;
  /** All that it has made durable. */
  entries: () => Map<string, string>;
  /** What its programs have committed to the tally. */
  tally: () => string[];
  /** What its referee has found, in any of its lives. */
  violations(): string[];
}

/** What every scenario has: a network, machines and their logs, and faults that strike any of them. */
export class Stage {
  readonly network: Network;
  /** Those that can fail. */
  readonly storages: Storage[] = [];
  readonly machines: Machine<unknown>[] = [];

  constructor(readonly world: World) {
    this.network = new Network(world);
  }

  machine<Program>(name: string, boot: Machine<Program>['boot']): Machine<Program> {
    const machine = new Machine(name, this.world, this.network, boot);
    this.machines.push(machine);
    return machine;
  }

  /** The whole simulator, referee included. */
  host(bind: BindOptions, transactions: Transaction[]): HostMachine {
    const disk = new Storage(this.world);
    const lives: Hosts[] = [];
    const machine = this.machine('host', async (life) => {
      const store = await Store.open(disk.logFor(life));
      const hosts = new Hosts({ store, env: life, logger: life.logger, transactions, bind });
      lives.push(hosts);
      hosts.start();
      await hosts.listenDlsw({ host: HOST, port: PORTS.dlsw });
      await hosts.ee.listen({ host: HOST, port: PORTS.ee });
      await hosts.listenImsConnect({ host: HOST, port: PORTS.imsconnect });
      await hosts.listenMro({ host: HOST, port: PORTS.mro });
      return hosts;
    });
    const violations = (): string[] =>
      lives.flatMap(({ violations }) =>
        violations.report.violations.map((found) => `the referee found ${JSON.stringify(found)}`),
      );
    const entries = (): Map<string, string> => disk.keys.get('host')?.values ?? new Map<string, string>();
    const tally = (): string[] =>
      [...entries()].filter(([key]) => key.startsWith('tally#')).map(([, text]) => text);
    return { machine, entries, tally, violations };
  }

  /** The faults by name. Each mends itself. */
  faults(): Record<string, () => void> {
    const { world, network } = this;
    const { chance } = world;
    const outage = (): number => world.now() + chance.between(5, 1500);
    const crashes = this.machines.map((machine): [string, () => void] => [
      `${machine.name} crashes`,
      () => machine.crash(chance.between(0, 800)),
    ]);
    return {
      ...Object.fromEntries(crashes),
      'a connection is cut': () => network.cutOne(),
      'a connection stalls': () => network.stallOne(chance.between(50, 3000)),
      'the network fails': () => {
        network.downUntil = outage();
        network.cutOne();
      },
      'a log fails': () => chance.pick(this.storages).failUntil(outage()),
    };
  }

  /**
   * Bursts of work, each with a fault in the thick of it: one that strikes an idle system shows little.
   * A seed uses only some kinds of fault, so that rare sequences of those get their turn.
   */
  async play(
    work: () => void,
    faults: Record<string, () => void>,
    ready: () => boolean,
    { pieces, spread }: Burst,
  ): Promise<void> {
    const { world } = this;
    const { chance } = world;
    const all = Object.entries(faults);
    const kinds = [chance.pick(all), ...all.filter(() => chance.oneIn(2))];
    const strike = (): void => {
      const [name, fault] = chance.pick(kinds);
      world.note(() => `FAULT ${name}`);
      fault();
    };
    let lastStrike = 0;
    const strikeAfter = (delay: number): void => {
      world.after(delay, strike);
      lastStrike = Math.max(lastStrike, world.now() + delay);
    };
    for (let burst = chance.pick([1, 1, 2, 3]); burst > 0; burst--) {
      for (let piece = chance.between(1, pieces); piece > 0; piece--)
        world.after(chance.between(0, 30), work);
      strikeAfter(chance.between(0, spread));
      // A second fault, during the recovery from the first.
      if (chance.oneIn(2)) strikeAfter(chance.between(spread, 1200));
      await world.runFor(chance.between(80, 600));
      if (!chance.oneIn(3)) await world.runUntil(ready, 10_000);
    }
    await world.runFor(Math.max(0, lastStrike - world.now()));
  }
}
