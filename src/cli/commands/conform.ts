import path from 'node:path';
import { Option, type Command } from 'commander';
import { GatewayError } from '../../core/errors.js';
import { packageFile } from '../../core/package.js';
import type { Verdict } from '../../tools/conform/index.js';
import { addConfigFile, type ConfigFiles } from '../config-option.js';
import { milliseconds } from '../whole-number.js';

interface Options {
  config?: ConfigFiles;
  only?: string;
  transport?: 'dlsw' | 'ee';
  timeout: number;
  pcap?: string;
  verbose?: boolean;
}

const DEFAULT_TIMEOUT_MS = 20_000;

function report(verdicts: Verdict[], verbose = false): void {
  const file = verdicts[0]?.file ?? '';
  const relative = path.relative('.', file);
  console.log(`${relative.startsWith('..') ? file : relative} (${verdicts.length})`);
  for (const { name, failure, excused } of verdicts) {
    if (failure !== undefined) console.log(`  FAILED  ${name}\n${failure.replace(/^/gm, '    ')}`);
    else if (excused !== undefined) console.log(`  not run ${name}: ${excused}`);
    else if (verbose) console.log(`  passed  ${name}`);
  }
}

async function run(paths: string[], options: Options, command: Command): Promise<void> {
  if (options.config !== undefined && paths.length === 0) {
    command.error(
      "error: name your own fixtures with --config; the shipped ones run the simulator's transactions",
    );
  }
  const { conform } = await import('../../tools/conform/index.js');
  const { nodeEnv } = await import('../../net/node-env.js');
  const { capturing } = await import('../../net/capture.js');
  const capture = options.pcap === undefined ? undefined : capturing(nodeEnv, options.pcap);
  const all: Verdict[] = [];
  try {
    const sources = paths.length > 0 ? paths : [packageFile('fixtures/conform')];
    for await (const verdicts of conform(sources, { ...options, env: capture?.env })) {
      report(verdicts, options.verbose);
      all.push(...verdicts);
    }
  } finally {
    await capture?.close();
  }
  const failed = all.filter(({ failure }) => failure !== undefined);
  const passed = all.filter(({ failure, excused }) => failure === undefined && excused === undefined);
  console.log(`${passed.length} passed, ${failed.length} failed`);
  const [first] = failed;
  if (first) throw new GatewayError('bad-input', `${failed.length} failed, the first being "${first.name}"`);
}

export function define(command: Command): void {
  command
    .description('run conformance fixtures on live conversations')
    .argument('[path...]', 'fixture files, or folders of them (default: the shipped fixtures)')
    .option(
      '--config <file>',
      "a gateway configuration: run against its systems, not the simulator's",
      addConfigFile,
    )
    .option('--only <text>', 'run only the fixtures with this in their name')
    .option('--timeout <ms>', 'how long a step may take', milliseconds, DEFAULT_TIMEOUT_MS)
    .addOption(
      new Option('--transport <name>', 'what carries the SNA sessions (default: dlsw)')
        .choices(['dlsw', 'ee'])
        .conflicts('config'),
    )
    .option('--pcap <file>', 'write link traffic to a capture file')
    .option('--verbose', 'also list what passed')
    .action(run);
}
