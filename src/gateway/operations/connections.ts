// What an operator sees of the systems, and does to their connections.
import { readFile, rename, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { z } from 'zod';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import type { ManagedSystem, Systems } from '../systems.js';

export const systemState = z
  .enum(['up', 'down', 'listening', 'released', 'out-of-service', 'standby'])
  .describe('listening: it waits for a partner to call; standby: another instance has its link');

export const systemView = z.strictObject({
  sysid: z.string(),
  kind: z.enum(['ims', 'cics']),
  protocol: z.enum(['lu61', 'appc', 'mro', 'imsconnect']),
  state: systemState,
  waiting: z.int().describe('Callers that wait for a session'),
  sessions: z.array(
    z.strictObject({
      name: z.string(),
      state: z.enum(['down', 'binding', 'free', 'busy']),
      recoverable: z.boolean(),
    }),
  ),
  failure: z
    .strictObject({ layer: z.string(), detail: z.string(), sense: z.string().optional() })
    .optional()
    .describe('The latest reason why the link or a session is down'),
});

export type SystemState = z.output<typeof systemState>;
export type SystemView = z.output<typeof systemView>;

const outOfServiceFile = z.object({ format: z.literal(1), systems: z.array(z.string()) });

export function viewOf({ name, kind, link }: ManagedSystem): SystemView {
  const { up, sessions, waiting, failure } = link.status();
  const idle = sessions.length === 0 && !failure ? 'listening' : 'down';
  return {
    sysid: name,
    kind,
    protocol: link.protocol,
    state: link.holdInForce ?? (up ? 'up' : idle),
    waiting,
    sessions: sessions.map(({ name, state, recoverable }) => ({ name, state, recoverable })),
    failure: failure && { layer: failure.layer, detail: failure.error.message, sense: failure.error.sense },
  };
}

export interface StopOptions {
  /** Do not wait for work in progress. */
  force?: boolean;
}

export interface ConnectionsOptions {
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

  acquire(sysid: string): Promise<SystemView> {
    return this.#act(sysid, 'acquire', ({ name, link }) => {
      if (!link.held.has('out-of-service')) return link.resume('released');
      throw new GatewayError('conflict', `${name} is out of service; put it in service to acquire it`, {
        condition: 'INVREQ',
      });
    });
  }

  release(sysid: string, options: StopOptions = {}): Promise<SystemView> {
    return this.#act(sysid, 'release', ({ link }) => link.hold('released', this.#grace(options)));
  }

  outOfService(sysid: string, options: StopOptions = {}): Promise<SystemView> {
    return this.#act(sysid, 'out-of-service', ({ link }) =>
      Promise.all([link.hold('out-of-service', this.#grace(options)), this.#save()]),
    );
  }

  /** It is acquired too, as at start-up. */
  inService(sysid: string): Promise<SystemView> {
    return this.#act(sysid, 'in-service', ({ link }) =>
      Promise.all([link.resume('out-of-service'), link.resume('released'), this.#save()]),
    );
  }

  async #act(
    sysid: string,
    action: string,
    act: (system: ManagedSystem) => Promise<unknown>,
  ): Promise<SystemView> {
    const system = this.systems.get(sysid);
    const done = act(system);
    this.options.logger.warn({ system: system.name, action }, 'an operator has changed a connection');
    await done;
    return viewOf(system);
  }

  #grace({ force }: StopOptions): { graceMs: number } {
    return { graceMs: force ? 0 : this.options.graceMs };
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
