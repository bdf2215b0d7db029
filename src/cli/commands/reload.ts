import type { Command } from 'commander';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';

export function define(command: Command): void {
  withGatewayOptions(command)
    .description('have a running gateway read its services from the configuration again')
    .action(async (flags: OperatorOptions) => {
      const { services } = (await askGateway(flags, 'POST', '/v1/reload')) as { services: string[] };
      console.log(`Reloaded. Services: ${services.join(', ') || 'none'}`);
    });
}
