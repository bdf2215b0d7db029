import { Option } from 'commander';

export const DEFAULT_CONFIG = 'lu61.yaml';

/** Each is laid over those before it. */
export type ConfigFiles = readonly [string, ...string[]];

const DEFAULT_FILES: ConfigFiles = [DEFAULT_CONFIG];

export function addConfigFile(file: string, earlier?: ConfigFiles): ConfigFiles {
  return earlier === undefined || earlier === DEFAULT_FILES ? [file] : [...earlier, file];
}

export function configOption(): Option {
  return new Option('--config <file>', 'the configuration; a further one is laid over the first')
    .default(DEFAULT_FILES, JSON.stringify(DEFAULT_CONFIG))
    .argParser(addConfigFile);
}
