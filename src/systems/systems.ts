import { isDeepStrictEqual } from 'node:util';
import { codePage, type CodePage } from '../../codecs/ebcdic/index.js';
import type { Env } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import type { Link } from '../core/link.js';
import type { Logger } from '../core/logger.js';
import type { SecondaryRecovery } from '../core/resync.js';
import { TicketSeconds, Users, type SignOn } from '../net/sign-on/index.js';
import { usingSetting, type Config } from '../config/load.js';
import type { Instances } from '../instances/index.js';
import { ManagedLink } from './managed-link.js';
import type { Recorder } from '../trace/recorder.js';
import { driverOf, systemRules, type SystemSettings } from '../protocols/index.js';
import type { RacfSettings } from '../protocols/racf/settings.js';
import { readUsers } from '../protocols/racf/users.js';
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

const racfOf = (system?: SystemSettings): RacfSettings | undefined =>
  system && 'racf' in system ? system.racf : undefined;

/** Credentials wait for the restart that a change of partner needs. So does a password that is added or taken out. */
export function takesRacf(running: SystemsConfig, next: SystemsConfig, name: string): boolean {
  const [before, after] = [running, next].map(({ asRead }) => {
    const system = asRead.systems[name];
    const racf = racfOf(system);
    return system && racf && [system.protocol, system.address, system.netname, system.tls, !racf.password];
  });
  return Boolean(before) && isDeepStrictEqual(before, after);
}

/** A system that the simulator stands in for has the simulator's credentials, and takes only the mapping of callers. */
function reloadedRacf(running: SystemsConfig, next: SystemsConfig, name: string): RacfSettings {
  const [inUse, read = {}] = [racfOf(running.settings.systems[name]), racfOf(next.asRead.systems[name])];
  if (isDeepStrictEqual(inUse, racfOf(running.asRead.systems[name]))) return read;
  const { userFrom, users, localUser } = read;
  return { ...inUse, userFrom, users, localUser };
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
  readonly #users = new Map<string, Users>();
  /** What a system's next link is opened with, where a reload has changed its `racf`. */
  readonly #reloaded = new Map<string, SystemSettings>();

  constructor(config: SystemsConfig, { env, logger, node, instances, ...context }: SystemsContext) {
    const { baseDirectory } = config;
    const values = new Map<string, unknown>();
    const shared = <Value>(key: string, make: () => Value): Value => {
      if (!values.has(key)) values.set(key, make());
      return values.get(key) as Value;
    };
    const share = (): { index: number; count: number } => {
      const others = instances?.others ?? [];
      return {
        index: others.filter(({ id }) => id < (instances?.id ?? '')).length,
        count: others.length + 1,
      };
    };
    const secondsOf = (application: string): TicketSeconds =>
      shared(`tickets ${application}`, () => new TicketSeconds(env, share));
    for (const [name, settings] of Object.entries(config.settings.systems)) {
      const driver = driverOf(settings.protocol);
      const system = describeSystem(name, settings);
      const { page } = system;
      const recovery = context.recovery?.(name);
      const tap = context.recorder?.tap(name, page);
      const users = racfOf(settings) && new Users(name, env, logger, secondsOf);
      if (users) this.#users.set(name, users);
      const open = (): Link =>
        usingSetting(config, ['systems', name], () => {
          const latest = this.#reloaded.get(name) ?? settings;
          users?.use(readUsers(name, racfOf(latest) ?? {}, baseDirectory));
          return driver.open(latest, {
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
            users,
            signsOn: (signOn) => void this.#signOns.set(name, signOn),
          });
        });
      this.#byName.set(name, { ...system, users, link: new ManagedLink(name, env, open, users) });
    }
  }

  /** Reads each `racf` again, and returns the function that puts them to use. */
  prepareReload(running: SystemsConfig, next: SystemsConfig): () => void {
    const changes = [...this.#users].flatMap(([name, users]) => {
      if (!takesRacf(running, next, name)) return [];
      const racf = reloadedRacf(running, next, name);
      const settings = { ...running.settings.systems[name], racf } as SystemSettings;
      return usingSetting(next, ['systems', name], () => ({
        name,
        settings,
        users,
        credentials: driverOf(settings.protocol).credentials(settings, name, next.baseDirectory),
        others: readUsers(name, racf, next.baseDirectory),
      }));
    });
    return () => {
      for (const { name, settings, users, credentials, others } of changes) {
        this.#reloaded.set(name, settings);
        users.use(others);
        if (credentials) this.#signOns.get(name)?.use(credentials);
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
