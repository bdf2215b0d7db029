import type { Command } from 'commander';
import { loadConfig } from '../../gateway/config/load.js';
import { suggestion } from '../../config/validate.js';
import { hostDefinitions } from '../../tools/definitions/index.js';
import { configOption, type ConfigFiles } from '../config-option.js';

export function define(command: Command): void {
  command
    .description('print the router, VTAM, IMS and CICS definitions that match a configuration')
    .addOption(configOption())
    .option('--system <sysid>', 'for this system only')
    .action(async (flags: { config: ConfigFiles; system?: string }) => {
      const { settings } = await loadConfig(flags.config);
      const only = flags.system?.toUpperCase();
      const known = Object.keys(settings.systems);
      if (only !== undefined && !known.includes(only))
        throw new Error(`no system ${only} is defined${suggestion(only, known)}`);
      console.log(hostDefinitions(settings, only));
    });
}
