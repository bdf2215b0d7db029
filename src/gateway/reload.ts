import { keysNeedingRestart } from './config/changes.js';
import { loadConfig, type Config } from './config/load.js';
import { replyReaders } from '../services/asynchronous.js';
import { loadServices } from '../services/service.js';
import type { Parts } from './wiring.js';

/** Checks its part of a configuration that has been read again, and returns the function that applies it. */
export type Reloader = (config: Config) => Promise<() => void>;

export interface Reloaded {
  services: string[];
  needsRestart: string[];
}

/** Reads the configuration file again, for the services, the RACF users and the reloaders. If it is at fault, nothing changes. */
export async function reload(parts: Parts, reloaders: readonly Reloader[]): Promise<Reloaded> {
  const { config: running, systems, logger } = parts;
  const config = running.files === undefined ? running : await loadConfig(running.files);
  const services = loadServices(config, systems);
  const signOn = systems.prepareReload(running, config);
  for (const apply of await Promise.all(reloaders.map((prepare) => prepare(config)))) apply();
  signOn();
  parts.services.replace(services);
  for (const { sysid, rtransid } of replyReaders([...services.values()])) {
    if (rtransid !== undefined) systems.get(sysid).link.readReplies?.(rtransid);
  }
  logger.info({ services: services.size }, 'services reloaded');
  const needsRestart = keysNeedingRestart(running, config);
  if (needsRestart.length > 0) logger.warn({ keys: needsRestart }, 'these changes need a restart');
  return { services: [...services.keys()], needsRestart };
}
