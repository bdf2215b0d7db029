import { z } from 'zod';
import type { Written } from '../config/written.js';
import type { Address } from '../core/address.js';
import type { PartnerKind, Protocol } from '../core/link.js';
import type { System } from '../core/system.js';
import * as drivers from './drivers.js';
import type { ProtocolDriver } from './protocol.js';

export const DEFAULT_PROTOCOL = drivers.lu61.name;

/** In the order in which messages and schemas name them: these three, and then the rest by name. */
export const DRIVERS = [...new Set([drivers.lu61, drivers.appc, drivers.mro, ...Object.values(drivers)])];

type Schema = (typeof DRIVERS)[number]['settings'];

/** `protocol` picks the schema, so its default and its case are settled first. */
function withProtocol(system: unknown): unknown {
  if (typeof system !== 'object' || system === null) return system;
  const { protocol = DEFAULT_PROTOCOL } = system as { protocol?: unknown };
  return { ...system, protocol: typeof protocol === 'string' ? protocol.toLowerCase() : protocol };
}

export const systemSettings = z.preprocess(
  withProtocol,
  z.discriminatedUnion('protocol', DRIVERS.map(({ settings }) => settings) as [Schema, ...Schema[]]),
);

/** A protocol need have neither `address` nor `tls`, but where it has them they mean the same. */
export type SystemSettings = z.output<Schema> & { address?: Address | Address[]; tls?: unknown };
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
  settings?: SystemSettings,
): Pick<System, 'kind' | 'rules' | 'programRules'> {
  const driver = driverOf(protocol);
  return { kind, rules: driver.rules(kind, settings), programRules: driver.rules('cics') };
}
