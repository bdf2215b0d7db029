// What an operator sees of the systems, and does to their connections.
import { readFile, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { z } from 'zod';
import type { Clock } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import { DRIVERS } from '../protocols/index.js';
import { changeMode, modeView, releaseSession, type ModeChange } from './modes.js';
import { recycleSession } from './recycle.js';
import type { ManagedSystem, Systems } from './systems.js';

export const systemState = z
  .enum(['up', 'down', 'listening', 'freeing', 'released', 'out-of-service', 'standby'])
  .describe(
    'listening: it waits for a partner to call; freeing: a release waits for work in progress; standby: another instance has its link',
  );

export const systemView = z.strictObject({
  sysid: z.string(),
  kind: z.enum(['ims', 'cics']),
  protocol: z.enum(DRIVERS.map(({ name }) => name)),
  state: systemState,
  waiting: z.int().describe('Callers that wait for a session'),
  sessions: z.array(
    z.strictObject({
      name: z.string(),
      state: z.enum(['down', 'binding', 'free', 'busy']),
      recoverable: z.boolean(),
      mode: z.string().optional(),
      winner: z.boolean().optional().describe('The gateway is its contention winner'),
    }),
  ),
  modes: z.array(modeView).optional().describe('Of parallel APPC sessions'),
  failure: z
    .strictObject({ layer: z.string(), detail: z.string(), sense: z.string().optional() })
    .optional()
    .describe('The latest reason why the link or a session is down'),
});

export type SystemState = z.output<typeof systemState>;
export type SystemView = z.output<typeof systemView>;

const outOfServiceFile = z.object({ format: z.literal(1), systems: z.array(z.string()) });

export function viewOf({ name, kind, link, settings }: ManagedSystem): SystemView {
  const { up, standby, sessions, modes, waiting, failure } = link.status();
  // An absent partner is a CICS condition. A port that cannot be opened is not.
  const idle = settings.listen && (!failure || failure.error.condition) ? 'listening' : 'down';
  const hold = link.holdInForce === 'released' && link.freeing ? 'freeing' : link.holdInForce;
  return {
    sysid: name,
    kind,
    protocol: link.protocol,
    state: hold ?? (standby ? 'standby' : up ? 'up' : idle),
    waiting,
    sessions: sessions.map(({ name, state, recoverable, mode, winner }) => ({
      name,
      state,
      recoverable,
      ...(mode !== undefined && { mode, winner }),
    })),
    ...(modes && { modes }),
    failure: failure && { layer: failure.layer, detail: failure.error.message, sense: failure.error.sense },
  };
}

export type Action = 'acquire' | 'release' | 'out-of-service' | 'in-service';

export const stopOptions = z.strictObject({
  force: z.boolean().optional().describe('End busy sessions at once; their work may become unknown'),
});

export type StopOptions = z.output<typeof stopOptions>;

interface ConnectionsOptions {
  clock: Clock;
  logger: Logger;
  dataDirectory: string;
  /** How long work in progress may hold up a release. */
  graceMs: number;
}

/** Its callers must hold the `operator` scope. */
export class Connections {
  readonly #file: string;
  #saving: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly systems: Systems,
    private readonly options: ConnectionsOptions,
  ) {
    this.#file = path.join(options.dataDirectory, 'out-of-service.json');
  }

  /** Keeps out of service what was so when the gateway last stopped. Call it before the links start. */
  async restore(): Promise<void> {
    const names = await this.#saved();
    for (const { name, link } of this.systems.all) {
      if (!names.includes(name)) continue;
      this.options.logger.warn({ system: name }, 'the connection is still out of service');
      await link.hold('out-of-service');
    }
  }

  /** Resolves when the sessions have ended, or have each come up or failed once. */
  async change(sysid: string, action: Action, { force }: StopOptions = {}): Promise<SystemView> {
    const system = this.systems.get(sysid);
    if (action === 'acquire' && system.link.held.has('out-of-service')) {
      const message = `${system.name} is out of service; put it in service to acquire it`;
      throw new GatewayError('conflict', message, { condition: 'INVREQ' });
    }
    this.options.logger.warn({ system: system.name, action }, 'an operator has changed a connection');
    await Promise.all(this.#steps(system, action, force ? 0 : this.options.graceMs));
    return viewOf(system);
  }

  /** Resolves when the session is back, or has had time to be. */
  async recycle(sysid: string, session: string, { force }: StopOptions = {}): Promise<SystemView> {
    const { clock, logger, graceMs } = this.options;
    const system = this.systems.get(sysid);
    await recycleSession(system, session, clock, force ? undefined : graceMs);
    logger.warn({ system: system.name, session }, 'an operator has recycled a session');
    return viewOf(system);
  }

  async setMode(sysid: string, modename: string, change: ModeChange): Promise<SystemView> {
    const { clock, logger } = this.options;
    const [system, mode] = [this.systems.get(sysid), modename.toUpperCase()];
    await changeMode(system, mode, change, clock);
    logger.warn({ system: system.name, mode, ...change }, "an operator has set a mode's limit");
    return viewOf(system);
  }

  async releaseSession(sysid: string, session: string, { force }: StopOptions = {}): Promise<SystemView> {
    const { clock, logger, graceMs } = this.options;
    const system = this.systems.get(sysid);
    await releaseSession(system, session, clock, force ? undefined : graceMs);
    logger.warn({ system: system.name, session }, 'an operator has released a session');
    return viewOf(system);
  }

  #steps({ link }: ManagedSystem, action: Action, graceMs: number): Promise<void>[] {
    switch (action) {
      case 'acquire':
        return [link.resume('released')];
      case 'release':
        return [link.hold('released', { graceMs })];
      case 'out-of-service':
        return [link.hold('out-of-service', { graceMs }), this.#save()];
      case 'in-service':
        return [link.resume('out-of-service'), link.resume('released'), this.#save()];
    }
  }

  async #saved(): Promise<string[]> {
    try {
      return outOfServiceFile.parse(JSON.parse(await readFile(this.#file, 'utf8'))).systems;
    } catch (cause) {
      if ((cause as NodeJS.ErrnoException).code === 'ENOENT') return [];
      const why = cause instanceof z.ZodError ? 'its format is unknown' : messageOf(cause);
      const message = `cannot read ${this.#file}: ${why}; remove it to put every system in service`;
      throw new GatewayError('bad-input', message, { cause });
    }
  }

  #save(): Promise<void> {
    const write = async (): Promise<void> => {
      const out = this.systems.all.filter(({ link }) => link.held.has('out-of-service'));
      const text = JSON.stringify({ format: 1, systems: out.map(({ name }) => name) });
      await writeFile(`${this.#file}.new`, `${text}\n`, { flush: true });
      await rename(`${this.#file}.new`, this.#file);
    };
    const saved = this.#saving.then(write).catch((cause: unknown) => {
      const message = `the change is made, but will not outlast a restart: ${messageOf(cause)}`;
      throw new GatewayError('internal', message, { outcome: 'completed', cause });
    });
    this.#saving = saved.catch(() => undefined);
    return saved;
  }
}
