import type { Command } from 'commander';
import { messageOf } from '../../core/errors.js';
import {
  announce,
  DEFAULT_DATA_DIRECTORY,
  runServer,
  transactionsOption,
  withServerOptions,
  type ServerFlags,
} from '../server-command.js';

interface Flags extends ServerFlags {
  transactions?: string[];
  imsconnect?: string;
  racf?: string;
}

export function define(command: Command): void {
  withServerOptions(command)
    .description('run the host simulator, and write a gateway configuration that points at it')
    .addOption(transactionsOption())
    .option('--imsconnect <file>', 'the settings of the IMS Connect port, such as its users and TLS')
    .option('--racf <file>', "RACF's PassTicket keys and revoked users, and the ATTACHSEC of APPC")
    .action((flags: Flags) =>
      runServer(flags, async (env, stopped) => {
        const { startSimulator } = await import('../../simulator/index.js');
        const { jsonLogger } = await import('../../telemetry/logging.js');
        const { readImsConnectFile, readRacfFile } = await import('../simulator-files.js');
        const { port, transactions, dataDir: dataDirectory = DEFAULT_DATA_DIRECTORY } = flags;
        const logger = jsonLogger('info');
        const simulator = await startSimulator({
          dataDirectory,
          port,
          transactions,
          imsconnect: flags.imsconnect === undefined ? undefined : readImsConnectFile(flags.imsconnect),
          racf: flags.racf === undefined ? undefined : readRacfFile(flags.racf),
          env,
          logger,
        });
        process.on('SIGHUP', () => {
          simulator.prepareReload().then(
            (apply) => apply(),
            (error) => logger.error({ error: messageOf(error) }, 'nothing was reloaded'),
          );
        });
        const { url, dlsw, ee, imsconnect, mro, cicsweb, elm, configFile } = simulator;
        announce(flags, { simulator: url, dlsw, ee, imsconnect, mro, cicsweb, elm }, [
          `The simulator is at ${url}, with DLSw on ${dlsw}, Enterprise Extender on ${ee}, IMS Connect on ${imsconnect}, MRO on ${mro}, CICS web support on ${cicsweb} and ELM on ${elm}.`,
          `Start a gateway for it with: lu61 serve --config ${configFile}`,
        ]);
        await stopped;
        await simulator.close();
      }),
    );
}
