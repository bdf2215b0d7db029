import type { Command } from 'commander';
import { messageOf } from '../../core/errors.js';
import { announce, runServer, withServerOptions, type ServerFlags } from '../server-command.js';

interface Flags extends ServerFlags {
  config: string;
  redis?: string;
}

export function define(command: Command): void {
  withServerOptions(command)
    .description('run the gateway')
    .option('--config <file>', 'the configuration', 'lu61.yaml')
    .option('--redis <url>', 'use this Redis, not a private one')
    .action((flags: Flags) =>
      runServer(flags, async (env, stopped) => {
        const { serve } = await import('../../http/serve.js');
        const { port, redis, dataDir: dataDirectory } = flags;
        const { url, gateway, close } = await serve(flags.config, { port, redis, dataDirectory, env });
        process.on('SIGHUP', () => {
          gateway
            .reload()
            .catch((error) => gateway.logger.error({ error: messageOf(error) }, 'nothing was reloaded'));
        });
        announce(flags, { url, ...gateway.redis }, [`The gateway is at ${url}; its API is at ${url}/docs`]);
        await stopped;
        await close();
      }),
    );
}
