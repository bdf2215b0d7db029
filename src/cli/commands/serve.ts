import { rename, rm, writeFile } from 'node:fs/promises';
import type { Command } from 'commander';
import type { Env } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import type { Serving } from '../../http/serve.js';
import type { Sandbox } from '../../tools/sandbox.js';
import { configOption, type ConfigFiles } from '../config-option.js';
import {
  announce,
  runServer,
  transactionsOption,
  withServerOptions,
  type ServerFlags,
} from '../server-command.js';

interface Flags extends ServerFlags {
  config: ConfigFiles;
  redis?: string;
  redisUrlFile?: string;
  simulate?: boolean;
  transactions?: string[];
}

async function open(flags: Flags, env: Env): Promise<Serving & Partial<Sandbox>> {
  const { config, port, redis, dataDir: dataDirectory } = flags;
  const options = { port, redis, dataDirectory, env };
  if (!flags.simulate) return (await import('../../http/serve.js')).serve(config, options);
  const { openSandbox } = await import('../../tools/sandbox.js');
  const { cannedFileOf } = await import('../../tools/simulated-config.js');
  const { transactions } = flags;
  return openSandbox({
    ...options,
    config,
    transactions,
    canned: transactions ? undefined : cannedFileOf(config[0]),
  });
}

/** A new file each time, since an old one would keep its mode. */
async function writePrivate(file: string, text: string): Promise<void> {
  const draft = `${file}.${process.pid}.part`;
  try {
    await writeFile(draft, text, { mode: 0o600, flag: 'wx' });
    await rename(draft, file);
  } catch (cause) {
    await rm(draft, { force: true });
    throw new Error(`cannot write ${file}: ${messageOf(cause)}`, { cause });
  }
}

export function define(command: Command): void {
  withServerOptions(command)
    .description('run the gateway')
    .addOption(configOption())
    .option('--redis <url>', 'use this Redis, not a private one')
    .option(
      '--redis-url-file <file>',
      "write Redis's URL, with its password, here and not in the line of --json",
    )
    .option('--simulate', 'link every system to a simulator, which answers from canned.yaml')
    .addOption(transactionsOption().implies({ simulate: true }))
    .action((flags: Flags) =>
      runServer(flags, async (env, stopped) => {
        const { url, probes, gateway, simulator, simulators = [], close } = await open(flags, env);
        process.on('SIGHUP', () => {
          gateway
            .reload()
            .catch((error) => gateway.logger.error({ error: messageOf(error) }, 'nothing was reloaded'));
        });
        const { redisUrlFile } = flags;
        const { redis, prefix } = gateway.redis;
        if (redisUrlFile !== undefined) {
          await writePrivate(redisUrlFile, `${redis ?? ''}\n`).catch(async (error: unknown) => {
            await close();
            throw error;
          });
        }
        const shown = redisUrlFile === undefined ? redis : undefined;
        announce(flags, { url, probes, redis: shown, prefix, simulator: simulator?.url }, [
          `The gateway is at ${url}; its API is at ${url}/docs and its console at ${url}/console`,
          ...(probes ? [`Probes and metrics are at ${probes}`] : []),
          ...(simulator ? [`Every system is simulated. The simulator is at ${simulator.url}`] : []),
          ...[...simulators]
            .slice(1)
            .map(([page, other]) => `The one for code page ${page.ccsid} is at ${other.url}`),
        ]);
        await stopped;
        await close();
      }),
    );
}
