import { readConfig, type Config as ConfigOf } from '../../config/load.js';
import { sharingFault } from '../../protocols/sharing.js';
import { configSchema, type ConfigInput, type Settings } from './schema.js';

export type Config = ConfigOf<Settings>;

export function loadConfig(source: string | ConfigInput): Promise<Config> {
  return readConfig(source, configSchema, ({ systems }) => sharingFault(systems));
}
