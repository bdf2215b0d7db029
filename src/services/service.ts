import type { Limits } from '../config/limits.js';
import { usingSetting, type Config } from '../config/load.js';
import { messageOf } from '../core/errors.js';
import type { Opener } from '../core/rules.js';
import { MODES, type ServiceMode } from './modes.js';
import type { ServiceSettings } from './settings.js';
import { loadShape, type MessageMapping } from './mapping/index.js';
import { inferredIn, type Inferred } from './mapping/inferences.js';
import type { System } from '../core/system.js';
import type { Systems } from '../systems/systems.js';

/** A service on one of its systems. Each has its own shape, since their code pages may differ. */
export interface Target {
  system: System;
  shape: MessageMapping;
  open: Opener;
}

export interface Service {
  name: string;
  settings: ServiceSettings;
  mode: ServiceMode;
  timeout: number;
  targets: [Target, ...Target[]];
}

function openerOf({ transaction, editor, component = 1 }: ServiceSettings, { rules, page }: System): Opener {
  return rules.attach(rules.address({ transaction, editor, component }), page);
}

/** Refuses a service whose every call would be refused. One that any of its systems can take still loads. */
function checkAttach(settings: ServiceSettings, systems: readonly System[]): void {
  const faults = systems.flatMap((system) => {
    try {
      openerOf(settings, system);
      return [];
    } catch (error) {
      return [`${system.name}: ${messageOf(error).replace(/^attach\.\w+: /, '')}`];
    }
  });
  if (faults.length < systems.length) return;
  const names = [settings.editor, settings.transaction].filter(Boolean).join(' with ');
  throw new Error(`cannot attach ${names} on ${faults.join(', or on ')}`);
}

function loadTarget(settings: ServiceSettings, system: System, baseDirectory: string): Target {
  const { transaction, correlate } = settings;
  const shape = loadShape(settings, { baseDirectory, page: system.page, transaction, rules: system.rules });
  if (correlate !== undefined && !shape.hasField(correlate)) {
    throw new Error(`correlate: the request and the reply must both have the field ${correlate}`);
  }
  let open: Opener | undefined;
  return { system, shape, open: (records) => (open ??= openerOf(settings, system))(records) };
}

/** Compiles every service's copybooks. */
export function loadServices(
  config: Config<{ services: Record<string, ServiceSettings>; limits: Limits }>,
  systems: Systems,
): Map<string, Service> {
  const services = Object.entries(config.settings.services).map(([name, settings]): [string, Service] => {
    const targets = usingSetting(config, ['services', name], () => {
      const its = settings.system.map((sysid) => systems.get(sysid));
      if (!MODES[settings.mode].asynchronous) checkAttach(settings, its);
      return its.map((system) => loadTarget(settings, system, config.baseDirectory));
    }) as Service['targets'];
    const { mode, timeout = config.settings.limits.timeout } = settings;
    return [name, { name, settings, mode: MODES[mode], targets, timeout }];
  });
  return new Map(services);
}

export function inferredInServices(services: ReadonlyMap<string, Service>): Inferred {
  return inferredIn(
    [...services].flatMap(([name, { targets }]) =>
      targets.map(({ shape }) => [`services.${name}`, shape] as const),
    ),
  );
}
