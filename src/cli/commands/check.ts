import { statSync } from 'node:fs';
import path from 'node:path';
import { Option, type Command } from 'commander';
import { redisTarget } from '../../messaging/settings.js';
import { loadConfig, type Config } from '../../gateway/config/load.js';
import type { SystemSettings } from '../../protocols/index.js';
import { inferredInInbound } from '../../inbound/inferences.js';
import { inferredInServices, loadServices } from '../../services/service.js';
import type { Systems } from '../../systems/systems.js';
import { testLink, type LinkTest, type Step } from '../../tools/check/link.js';
import { testRedis } from '../../tools/check/redis.js';
import { checkSettings, secretDoubts } from '../../tools/check/settings.js';
import { configOption, DEFAULT_CONFIG, type ConfigFiles } from '../config-option.js';
import { printInferred } from '../inferences.js';
import { milliseconds } from '../whole-number.js';

interface Flags extends LinkTest {
  config: ConfigFiles;
  secrets: boolean;
  connect?: boolean;
  system?: string;
}

const count = (things: object, noun: string): string =>
  `${Object.keys(things).length} ${noun}${Object.keys(things).length === 1 ? '' : 's'}`;

/** A host's text must not be able to steer the terminal. */
const plain = (text = ''): string => text.replace(/\p{Cc}+/gu, ' ').trim();

/** Prints the steps, and returns the failure as one line. */
function report(title: string, steps: readonly Step[]): string[] {
  console.log(`\n${title}`);
  const width = Math.max(8, ...steps.map(({ layer }) => layer.length + 2));
  for (const { layer, result, detail, fix } of steps) {
    console.log(`  ${layer.padEnd(width)}${result.padEnd(11)}${plain(detail)}`.trimEnd());
    if (fix) console.log(`${' '.repeat(width + 13)}${fix}`);
  }
  const failed = steps.filter(({ result }) => result === 'failed');
  return failed.map(({ layer, detail }) => `${title} fails at ${layer}: ${plain(detail)}`);
}

async function connect({ settings, baseDirectory }: Config, systems: Systems, flags: Flags): Promise<void> {
  const chosen = flags.system === undefined ? systems.all : [systems.get(flags.system)];
  if (flags.transaction !== undefined && chosen.length > 1)
    throw new Error('--transaction runs on one system: name it with --system');
  const failures: string[] = [];
  for (const system of chosen) {
    const steps = await testLink(system, settings.systems[system.name] as SystemSettings, flags);
    failures.push(...report(system.name, steps));
  }
  // Systems at one address share a connection, which stays open until each has closed its link.
  await Promise.all(systems.all.filter((system) => !chosen.includes(system)).map(({ link }) => link.close()));
  const redis = flags.system === undefined && redisTarget(settings.redis, baseDirectory);
  if (redis) failures.push(...report('The store', [await testRedis(redis)]));
  if (failures.length > 0) throw new Error(failures.join('; '));
}

export function define(command: Command): void {
  const implying = (flags: string, description: string): Option =>
    new Option(flags, description).implies({ connect: true });
  command
    .description('find faults in a configuration and its copybooks, and with --connect in its links')
    .argument('[file]', 'the configuration or its directory, under any --config')
    .addOption(configOption())
    .addOption(
      new Option('--no-secrets', 'read no secret or certificate, and let variables be unset').conflicts([
        'connect',
        'system',
        'transaction',
      ]),
    )
    .option('--connect', 'bring each link up, and say which layer fails')
    .addOption(implying('--system <sysid>', 'connect to this system only'))
    .addOption(implying('--transaction <code>', 'really run this transaction, to test the attach'))
    .option('--data <text>', 'the input of --transaction')
    .option('--timeout <ms>', 'how long a link may take', milliseconds, 30_000)
    .action(async (argument: string | undefined, flags: Flags) => {
      const named = command.getOptionValueSource('config') === 'cli' ? flags.config : [];
      const [given, ...overlays] = argument === undefined ? flags.config : [argument, ...named];
      const isDirectory = statSync(given, { throwIfNoEntry: false })?.isDirectory();
      const file = isDirectory ? path.join(given, DEFAULT_CONFIG) : given;
      const config = await loadConfig([file, ...overlays], { withoutSecrets: !flags.secrets });
      const systems = await checkSettings(config);
      const { settings } = config;
      console.log(
        `${[file, ...overlays].join(' with ')} is valid: ${count(settings.systems, 'system')}, ${count(settings.services, 'service')}`,
      );
      if (config.unchecked?.length) console.log(`Not checked: ${config.unchecked.join(', ')}`);
      printInferred(inferredInServices(loadServices(config, systems)), inferredInInbound(config, systems));
      printInferred({ notes: [], doubts: secretDoubts(config) });
      if (flags.connect)
        await connect(config, systems, { ...flags, transaction: flags.transaction?.toUpperCase() });
    });
}
