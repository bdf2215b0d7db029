import type { Command } from 'commander';
import { loadConfig } from '../../gateway/config/load.js';
import { describedServices } from '../../tools/api/services.js';
import { serviceTypes } from '../../tools/api/types.js';
import { configOption, type ConfigFiles } from '../config-option.js';

export function define(command: Command): void {
  command
    .description("print TypeScript types for a configuration's services")
    .addOption(configOption())
    .action(async (flags: { config: ConfigFiles }) => {
      process.stdout.write(
        serviceTypes(
          describedServices(
            await loadConfig(flags.config, { withoutSecrets: true, needs: ['services', 'api'] }),
          ),
        ),
      );
    });
}
