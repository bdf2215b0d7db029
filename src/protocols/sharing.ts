// Systems that share a connection, a listener or a PU must agree on its settings, since only one set can be used.
import { isDeepStrictEqual } from 'node:util';
import { formatAddress } from '../core/address.js';
import { driverOf, type SystemSettings } from './index.js';
import type { Fault } from '../config/validate.js';
import type { Resource } from './protocol.js';

function resourcesOf(system: SystemSettings): Resource[] {
  // A port speaks TLS or does not, so one of the two would offer its password in clear.
  const ports = [system.address ?? []].flat().map((address) => ({
    name: `the address ${formatAddress(address)}`,
    settings: { tls: Boolean(system.tls) },
  }));
  return [...ports, ...driverOf(system.protocol).shares(system)];
}

export function sharingFault(systems: Record<string, SystemSettings>): Fault | undefined {
  const first = new Map<string, Resource & { system: string }>();
  for (const [system, settings] of Object.entries(systems)) {
    for (const resource of resourcesOf(settings)) {
      const other = first.get(resource.name) ?? { ...resource, system };
      first.set(resource.name, other);
      const keys = Object.keys(resource.settings).filter(
        (key) => !isDeepStrictEqual(resource.settings[key], other.settings[key]),
      );
      if (keys[0] === undefined || other.system === system) continue;
      const listens = 'listen' in settings && settings.listen !== undefined;
      const how = listens ? 'listens here' : `uses ${resource.name}`;
      return {
        path: ['systems', system, ...(listens ? ['listen'] : keys[0].split('.'))],
        message: `${other.system} ${how} too, so both need the same ${keys.join(' and ')}`,
      };
    }
  }
  return undefined;
}
