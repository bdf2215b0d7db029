// What an operator does to a connection holds for all instances. Otherwise another would take its PUs over.
import { GatewayError, messageOf } from '../core/errors.js';
import type { Action, Connections, StopOptions, SystemView } from './connections.js';
import type { Hold } from './managed-link.js';
import { checkModeChange, type ModeChange } from './modes.js';
import type { Systems } from './systems.js';
import type { Instances } from '../instances/index.js';

const CHANGE = 'change connection';
const INQUIRE = 'inquire connections';
const SET_MODE = 'set mode';
const INQUIRE_MODES = 'inquire modes';

interface ModeSetting extends ModeChange {
  sysid: string;
  mode: string;
}

interface Change extends StopOptions {
  sysid: string;
  action: Action;
}

type Holds = Record<string, Hold | null>;

const ACTION_FOR = { released: 'release', 'out-of-service': 'out-of-service' } as const;

export class SharedConnections {
  constructor(
    private readonly instances: Instances,
    private readonly systems: Systems,
    private readonly own: Connections,
  ) {
    const { relay } = instances;
    relay.serve(CHANGE, async ({ sysid, action, force }: Change) => {
      if (sysid in this.#holds()) await own.change(sysid, action, { force });
    });
    relay.serve(INQUIRE, () => Promise.resolve(this.#holds()));
    relay.serve(SET_MODE, async ({ sysid, mode, available }: ModeSetting) => {
      if (sysid in this.#holds()) await own.setMode(sysid, mode, { available });
    });
    relay.serve(INQUIRE_MODES, () => Promise.resolve(this.#modeSettings()));
  }

  /** A new instance does as the oldest does, or else as it did itself. Call it before the links start. */
  async restore(): Promise<void> {
    await this.own.restore();
    await this.instances.join();
    const [oldest] = this.instances.others;
    const theirs =
      oldest && (await this.instances.relay.ask<Holds>(oldest.id, INQUIRE).catch(() => undefined));
    for (const [sysid, ours] of Object.entries(this.#holds())) {
      const hold = theirs?.[sysid];
      if (hold === undefined || hold === ours) continue;
      if (ours) await this.own.change(sysid, 'in-service');
      if (hold) await this.own.change(sysid, ACTION_FOR[hold]);
    }
    const modes =
      oldest && (await this.instances.relay.ask<ModeSetting[]>(oldest.id, INQUIRE_MODES).catch(() => []));
    // This instance may be configured with other modes, or a lower maximum.
    for (const { sysid, mode, available } of modes ?? [])
      await this.own.setMode(sysid, mode, { available }).catch(() => undefined);
  }

  async change(name: string, action: Action, { force }: StopOptions = {}): Promise<SystemView> {
    const change: Change = { sysid: this.systems.get(name).name, action, force };
    return this.#everywhere(CHANGE, change, () => this.own.change(name, action, { force }));
  }

  async setMode(name: string, modename: string, { available }: ModeChange): Promise<SystemView> {
    const [system, mode] = [this.systems.get(name), modename.toUpperCase()];
    checkModeChange(system, mode, { available });
    const setting: ModeSetting = { sysid: system.name, mode, available };
    return this.#everywhere(SET_MODE, setting, () => this.own.setMode(name, mode, { available }));
  }

  async #everywhere(topic: string, request: object, here: () => Promise<SystemView>): Promise<SystemView> {
    const { others, relay } = this.instances;
    const elsewhere = Promise.allSettled(others.map(({ id }) => relay.ask(id, topic, request)));
    const view = await here();
    const failures = (await elsewhere).flatMap((result) =>
      result.status === 'rejected' ? messageOf(result.reason) : [],
    );
    if (failures.length === 0) return view;
    const message = `the change is made here, but perhaps not on every instance: ${failures.join('; ')}`;
    throw new GatewayError('unavailable', message, { outcome: 'unknown' });
  }

  /** Each instance has sessions of its own, so this reaches no other. */
  recycle(sysid: string, session: string, options?: StopOptions): Promise<SystemView> {
    return this.own.recycle(sysid, session, options);
  }

  releaseSession(sysid: string, session: string, options?: StopOptions): Promise<SystemView> {
    return this.own.releaseSession(sysid, session, options);
  }

  #modeSettings(): ModeSetting[] {
    return this.systems.all.flatMap(({ name: sysid, link }) =>
      [...link.available].map(([mode, available]) => ({ sysid, mode, available })),
    );
  }

  #holds(): Holds {
    return Object.fromEntries(this.systems.all.map(({ name, link }) => [name, link.holdInForce ?? null]));
  }
}
