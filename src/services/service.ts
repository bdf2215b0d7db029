import type { Limits } from '../config/limits.js';
import { usingSetting, type Config } from '../config/load.js';
import type { Opener } from '../core/rules.js';
import { checkAttach, unusedNames } from '../protocols/check-attach.js';
import { MODES, type ServiceMode } from './modes.js';
import type { ServiceSettings } from './settings.js';
import { loadMapping, type MessageMapping } from './mapping/index.js';
import { inferredIn, type Inferred } from './mapping/inferences.js';
import { loadProgram, type ProgramMapping } from './programs/mapping.js';
import { headerOf } from './fields/sources.js';
import { ServiceRoute } from './routes/index.js';
import { clashOf } from './routes/template.js';
import type { System } from '../core/system.js';

/** A service on one of its systems. Each has its own mapping, since their code pages may differ. */
export interface Target {
  system: System;
  mapping: MessageMapping;
  open: Opener;
  /** Set if the service links to a program, and so opens no transaction. */
  program?: ProgramMapping;
}

export interface Service {
  name: string;
  settings: ServiceSettings;
  mode: ServiceMode;
  timeout: number;
  targets: [Target, ...Target[]];
  route?: ServiceRoute;
  /** What its fields are filled `from`, and the headers among those. */
  sources: string[];
  headers: string[];
}

function openerOf(
  { transaction = '', editor, component = 1 }: ServiceSettings,
  { rules, page }: System,
): Opener {
  return rules.attach(rules.address({ transaction, editor, component }), page);
}

/** A start goes to the first system, and the private format of APPC and MRO carries any names. */
function systemsThatAttach({ mode }: ServiceSettings, systems: readonly System[]): readonly System[] {
  if (!MODES[mode].asynchronous) return systems;
  return systems.slice(0, 1).filter(({ rules }) => rules.settlesStarts !== 'resend');
}

function checkTransaction(settings: ServiceSettings, systems: readonly System[]): void {
  const { transaction } = settings;
  if (transaction === undefined) return;
  const exclusive = systems.find(({ shipping }) => shipping?.exclusive);
  if (exclusive)
    throw new Error(`${exclusive.name} only links to programs: give program in place of transaction`);
  checkAttach(systemsThatAttach(settings, systems), [{ ...settings, transaction }]);
}

function loadTarget(settings: ServiceSettings, system: System, baseDirectory: string): Target {
  const { transaction = '', correlate } = settings;
  const program =
    settings.program === undefined
      ? undefined
      : loadProgram(settings, settings.program, system, baseDirectory);
  const mapping =
    program?.mapping ??
    loadMapping(settings, {
      baseDirectory,
      page: system.page,
      transaction,
      rules: system.rules,
    });
  if (correlate !== undefined && !mapping.hasField(correlate)) {
    throw new Error(`correlate: the request and the reply must both have the field ${correlate}`);
  }
  let open: Opener | undefined;
  return { system, mapping, program, open: (records) => (open ??= openerOf(settings, system))(records) };
}

function loadRoute(
  { route, fields = {} }: ServiceSettings,
  mapping: MessageMapping,
  others: Iterable<Service>,
): ServiceRoute | undefined {
  if (route === undefined) {
    const placed = Object.keys(fields).find((name) => fields[name]?.in);
    if (placed) throw new Error(`${placed} has in, so the service needs a route`);
    return undefined;
  }
  const own = new ServiceRoute(route, mapping);
  for (const other of others) {
    const clash = other.route && clashOf(own.template, other.route.template);
    if (clash)
      throw new Error(`it clashes with ${other.settings.route} of the service ${other.name}: ${clash}`);
  }
  return own;
}

/** Compiles every service's copybooks. */
export function loadServices(
  config: Config<{ services: Record<string, ServiceSettings>; limits: Limits }>,
  systems: { get(sysid: string): System },
): Map<string, Service> {
  const services = new Map<string, Service>();
  for (const [name, settings] of Object.entries(config.settings.services)) {
    const targets = usingSetting(config, ['services', name], () => {
      const its = settings.system.map((sysid) => systems.get(sysid));
      checkTransaction(settings, its);
      return its.map((system) => loadTarget(settings, system, config.baseDirectory));
    }) as Service['targets'];
    const { mode, timeout = config.settings.limits.timeout } = settings;
    const [{ mapping }] = targets;
    const route = usingSetting(config, ['services', name, 'route'], () =>
      loadRoute(settings, mapping, services.values()),
    );
    const { sources } = mapping;
    const headers = sources.flatMap((source) => headerOf(source) ?? []);
    services.set(name, { name, settings, mode: MODES[mode], targets, timeout, route, sources, headers });
  }
  return services;
}

export function inferredInServices(services: ReadonlyMap<string, Service>): Inferred {
  const { notes, doubts } = inferredIn(
    [...services].flatMap(([name, { targets }]) =>
      targets.map(({ mapping }) => [`services.${name}`, mapping] as const),
    ),
  );
  const unused = [...services.values()].flatMap(({ name, settings, targets }) => {
    const { transaction = '' } = settings;
    const systems = systemsThatAttach(
      settings,
      targets.map(({ system }) => system),
    );
    return unusedNames(systems, { ...settings, transaction }).map((text) => `services.${name}: ${text}`);
  });
  return { notes, doubts: [...doubts, ...unused] };
}
