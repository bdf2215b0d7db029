import type { Omissions } from '../../config/environment.js';
import { readConfig, type Config as ConfigOf } from '../../config/load.js';
import { sharingFault } from '../../protocols/sharing.js';
import { configSchema, type ConfigInput, type Settings } from './schema.js';

export type Config = ConfigOf<Settings>;

export type ConfigSource = string | ConfigInput | readonly (string | ConfigInput)[];

export function loadConfig(source: ConfigSource, omissions?: Omissions): Promise<Config> {
  return readConfig(source, configSchema, ({ systems }) => sharingFault(systems), omissions);
}
