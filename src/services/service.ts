import type { DataFlow } from '../core/flow.js';
import { opener } from './calls/opening.js';
import { usingSetting, type Config } from '../config/load.js';
import type { ServiceSettings } from './settings.js';
import { loadShape, type MessageMapping } from './mapping/index.js';
import type { System } from '../core/system.js';
import type { Systems } from '../systems/systems.js';

/** A service on one of its systems. Each has its own shape, since their code pages may differ. */
export interface Target {
  system: System;
  shape: MessageMapping;
  open: (records: readonly Buffer[]) => DataFlow;
}

export interface Service {
  name: string;
  settings: ServiceSettings;
  timeout: number;
  targets: [Target, ...Target[]];
}

function loadTarget(settings: ServiceSettings, system: System, baseDirectory: string): Target {
  const { transaction, editor, component = 1, correlate } = settings;
  const shape = loadShape(settings, { baseDirectory, page: system.page, transaction, kind: system.kind });
  if (correlate !== undefined && !shape.hasField(correlate)) {
    throw new Error(`correlate: the request and the reply must both have the field ${correlate}`);
  }
  // With the transaction in RESOURCE, IMS does not read the caller's data for a destination or a password.
  const attach =
    system.kind === 'ims'
      ? { process: editor, resource: transaction, datastr: component - 1 }
      : { process: transaction };
  return { system, shape, open: opener(system, attach) };
}

/** Compiles every service's copybooks. */
export function loadServices(config: Config, systems: Systems): Map<string, Service> {
  const services = Object.entries(config.settings.services).map(([name, settings]): [string, Service] => {
    const targets = usingSetting(config, ['services', name], () =>
      settings.system.map((sysid) => loadTarget(settings, systems.get(sysid), config.baseDirectory)),
    ) as Service['targets'];
    return [name, { name, settings, targets, timeout: settings.timeout ?? config.settings.limits.timeout }];
  });
  return new Map(services);
}
