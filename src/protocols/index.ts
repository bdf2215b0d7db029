import { z } from 'zod';
import type { Written } from '../config/written.js';
import type { PartnerKind, Protocol } from '../core/link.js';
import type { System } from '../core/system.js';
import { appc } from './appc/driver.js';
import { imsconnect } from './imsconnect/driver.js';
import { lu61 } from './lu61/driver.js';
import { mro } from './mro/driver.js';
import type { ProtocolDriver } from './protocol.js';

/** The only list of the protocols. The first is the default. */
export const DRIVERS = [lu61, appc, mro, imsconnect] as const;

type Schema = (typeof DRIVERS)[number]['settings'];

/** `protocol` picks the schema, so its default and its case are settled first. */
function withProtocol(system: unknown): unknown {
  if (typeof system !== 'object' || system === null) return system;
  const { protocol = DRIVERS[0].name } = system as { protocol?: unknown };
  return { ...system, protocol: typeof protocol === 'string' ? protocol.toLowerCase() : protocol };
}

export const systemSettings = z.preprocess(
  withProtocol,
  z.discriminatedUnion('protocol', DRIVERS.map(({ settings }) => settings) as [Schema, ...Schema[]]),
);

export type SystemSettings = z.output<Schema>;
export type SystemConfig = Written<z.input<Schema>>;

/** Its methods take only the settings of a system with this protocol. */
export function driverOf(protocol: Protocol): ProtocolDriver<z.ZodType<SystemSettings>> {
  const driver = DRIVERS.find(({ name }) => name === protocol);
  if (driver) return driver;
  throw new TypeError(`the protocol ${protocol} has no driver`);
}

export function systemRules(
  protocol: Protocol,
  kind: PartnerKind,
): Pick<System, 'kind' | 'rules' | 'programRules'> {
  const driver = driverOf(protocol);
  return { kind, rules: driver.rules(kind), programRules: driver.rules('cics') };
}
