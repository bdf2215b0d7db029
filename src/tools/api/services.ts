import type { Link } from '../../core/link.js';
import type { System } from '../../core/system.js';
import type { Config } from '../../gateway/config/load.js';
import type { SystemSettings } from '../../protocols/index.js';
import { loadServices, type Service } from '../../services/service.js';
import { describeSystem } from '../../systems/systems.js';

/** A configuration's services, to be described and not called. No link is made, so no secret is read. */
export function describedServices(config: Config): Service[] {
  const get = (name: string): System => ({
    ...describeSystem(name, config.settings.systems[name] as SystemSettings),
    get link(): Link {
      throw new Error(`${name} has no link here`);
    },
  });
  return [...loadServices(config, { get }).values()];
}
