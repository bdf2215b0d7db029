import { isDeepStrictEqual } from 'node:util';
import { codePage, type CodePage } from '../../codecs/ebcdic/index.js';
import type { Env } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import type { SecondaryRecovery } from '../core/resync.js';
import type { SignOn } from '../net/sign-on/index.js';
import { usingSetting, type Config } from '../config/load.js';
import type { Instances } from '../instances/index.js';
import { ManagedLink } from './managed-link.js';
import type { Recorder } from '../trace/recorder.js';
import { driverOf, systemRules, type SystemSettings } from '../protocols/index.js';
import type { System } from '../core/system.js';
import { suggestion } from '../config/validate.js';

type SystemsConfig = Config<{ systems: Record<string, SystemSettings> }>;

interface SystemsContext {
  env: Env;
  logger: Logger;
  node: string;
  dataDirectory?: string;
  instances?: Instances;
  recorder?: Recorder;
  recovery?(sysid: string): SecondaryRecovery | undefined;
}

export type ManagedSystem = System & { readonly link: ManagedLink };

/** Credentials are for one partner, so they wait for the restart that a change of partner needs. */
export function takesRacf(running: SystemsConfig, next: SystemsConfig, name: string): boolean {
  const [before, after] = [running, next].map(({ asRead }) => {
    const system = asRead.systems[name];
    return (
      system &&
      'racf' in system &&
      system.racf && [system.protocol, system.address, system.netname, system.tls]
    );
  });
  return Boolean(before) && isDeepStrictEqual(before, after);
}

export const pageOf = ({ ccsid, swapNewline }: SystemSettings): CodePage => codePage(ccsid, { swapNewline });

/** All that its settings say of a system. */
export function describeSystem(name: string, settings: SystemSettings): Omit<System, 'link'> {
  const driver = driverOf(settings.protocol);
  const page = pageOf(settings);
  const shipping = driver.shipping(settings, { name, page });
  return { name, ...systemRules(driver.name, settings.kind, settings), shipping, page, settings };
}

/** The configured partners. Their links do nothing until they are started. */
export class Systems {
  readonly #byName = new Map<string, ManagedSystem>();

  readonly #signOns = new Map<string, SignOn>();
  /** What a system's next link is opened with, where a reload has changed its `racf`. */
  readonly #reloaded = new Map<string, SystemSettings>();

  constructor(config: SystemsConfig, { env, logger, node, instances, ...context }: SystemsContext) {
    const { baseDirectory } = config;
    const values = new Map<string, unknown>();
    const shared = <Value>(key: string, make: () => Value): Value => {
      if (!values.has(key)) values.set(key, make());
      return values.get(key) as Value;
    };
    for (const [name, settings] of Object.entries(config.settings.systems)) {
      const driver = driverOf(settings.protocol);
      const system = describeSystem(name, settings);
      const { page } = system;
      const recovery = context.recovery?.(name);
      const tap = context.recorder?.tap(name, page);
      const link = new ManagedLink(name, env, () =>
        usingSetting(config, ['systems', name], () =>
          driver.open(this.#reloaded.get(name) ?? settings, {
            name,
            node,
            page,
            env,
            logger,
            baseDirectory,
            dataDirectory: context.dataDirectory,
            recovery,
            instances,
            tap,
            shared,
            signsOn: (signOn) => void this.#signOns.set(name, signOn),
          }),
        ),
      );
      this.#byName.set(name, { ...system, link });
    }
  }

  /** Reads each `racf` again, and returns the function that puts them to use. */
  prepareReload(running: SystemsConfig, next: SystemsConfig): () => void {
    const changes = [...this.#signOns].flatMap(([name, signOn]) => {
      const read = next.asRead.systems[name];
      if (!read || !('racf' in read) || !takesRacf(running, next, name)) return [];
      const settings = { ...running.settings.systems[name], racf: read.racf } as SystemSettings;
      const credentials = usingSetting(next, ['systems', name], () =>
        driverOf(settings.protocol).credentials(settings, name, next.baseDirectory),
      );
      return credentials ? [{ name, signOn, settings, credentials }] : [];
    });
    return () => {
      for (const { name, signOn, settings, credentials } of changes) {
        this.#reloaded.set(name, settings);
        signOn.use(credentials);
      }
    };
  }

  get all(): ManagedSystem[] {
    return [...this.#byName.values()];
  }

  get(sysid: string): ManagedSystem {
    const system = this.#byName.get(sysid.toUpperCase());
    if (system) return system;
    const message = `no system ${sysid} is defined${suggestion(sysid, this.#byName.keys())}`;
    throw new GatewayError('not-found', message, { condition: 'SYSIDERR', field: 'sysid' });
  }
}
