import type { Command } from 'commander';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';

export function define(command: Command): void {
  withGatewayOptions(command)
    .description('have a running gateway read its configuration again')
    .action(async (flags: OperatorOptions) => {
      const { services, needsRestart } = (await askGateway(flags, 'POST', '/v1/reload')) as Record<
        'services' | 'needsRestart',
        string[]
      >;
      console.log(`Reloaded. Services: ${services.join(', ') || 'none'}`);
      if (needsRestart.length > 0) console.log(`These changes need a restart: ${needsRestart.join(', ')}`);
    });
}
