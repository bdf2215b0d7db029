import type { Command } from 'commander';
import {
  announce,
  DEFAULT_DATA_DIRECTORY,
  runServer,
  transactionsOption,
  withServerOptions,
  type ServerFlags,
} from '../server-command.js';

interface Flags extends ServerFlags {
  once?: boolean;
  transactions?: string[];
}

export function define(command: Command): void {
  withServerOptions(command)
    .description('run the simulator and a gateway together, and show a call')
    .addOption(transactionsOption())
    .option('--once', 'exit after the calls')
    .action((flags: Flags) =>
      runServer(flags, async (env, stopped) => {
        const { openSandbox } = await import('../../tools/sandbox.js');
        const { nextSteps, showCalls } = await import('../../tools/demo.js');
        const { port, transactions, dataDir: dataDirectory = DEFAULT_DATA_DIRECTORY } = flags;
        const { url, gateway, simulator, close } = await openSandbox({
          port,
          transactions,
          dataDirectory,
          env,
        });
        try {
          gateway.recorder.start();
          await showCalls(url, gateway, flags.json ? console.error : console.log);
          const { dlsw, imsconnect } = simulator;
          const addresses = { url, ...gateway.redis, simulator: simulator.url, dlsw, imsconnect };
          announce(flags, addresses, flags.once ? ['Done.'] : nextSteps(url));
          if (!flags.once) await stopped;
        } finally {
          await close();
        }
      }),
    );
}
