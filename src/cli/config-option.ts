import { Option } from 'commander';

export const DEFAULT_CONFIG = 'lu61.yaml';

export function configOption(): Option {
  return new Option('--config <file>', 'the configuration').default(DEFAULT_CONFIG);
}
