// What demo, simulate and serve share: their options, their capture file, and how they stop.
import { Option, type Command } from 'commander';
import type { Env } from '../core/env.js';
import { wholeNumber } from './whole-number.js';

export interface ServerFlags {
  port?: number;
  dataDir?: string;
  pcap?: string;
  json?: boolean;
}

export const DEFAULT_DATA_DIRECTORY = '.lu61';
/** Signals that come closer together than this count as one. */
const REPEAT_MS = 500;

export function withServerOptions(command: Command): Command {
  return command
    .option('--port <n>', 'the HTTP port; 0 takes free ports for every listener', wholeNumber(0, 0xffff))
    .option('--data-dir <dir>', `where state is kept (default: ${DEFAULT_DATA_DIRECTORY})`)
    .option('--pcap <file>', 'write link traffic to a capture file')
    .option('--json', 'print one line of JSON when ready, and nothing else on standard output');
}

export function transactionsOption(): Option {
  return new Option(
    '--transactions <files...>',
    'your own transactions: modules, or canned replies in YAML or JSON',
  );
}

/**
 * Runs a server. `stopped` resolves on SIGTERM or SIGINT, also one that came during start-up; a second
 * signal ends the process at once.
 */
export async function runServer(
  { pcap }: ServerFlags,
  run: (env: Env, stopped: Promise<void>) => Promise<void>,
): Promise<void> {
  const stopped = new Promise<void>((resolve) => {
    let asked = 0;
    const stop = (): void => {
      // npm passes on the Ctrl-C that the terminal has already sent us.
      if (asked > 0 && performance.now() - asked > REPEAT_MS) process.exit(1);
      asked ||= performance.now();
      resolve();
    };
    process.on('SIGTERM', stop).on('SIGINT', stop);
  });
  // A server outlives a full disk or a closed pipe, which ends any other command.
  for (const stream of [process.stdout, process.stderr])
    stream.removeAllListeners('error').on('error', () => undefined);
  const { jsonLogger } = await import('../telemetry/logging.js');
  const { nodeEnv } = await import('../net/node-env.js');
  const capture =
    pcap === undefined
      ? undefined
      : (await import('../net/capture.js')).capturing(nodeEnv, pcap, jsonLogger('error'));
  const sendLastSpans = await (await import('../telemetry/export.js')).exportSpans(jsonLogger('warn'));
  try {
    await run(capture?.env ?? nodeEnv, stopped);
  } finally {
    await capture?.close();
    await sendLastSpans?.();
  }
}

export function announce(
  { json }: ServerFlags,
  addresses: Record<string, string | undefined>,
  words: string[],
): void {
  console.log(json ? JSON.stringify(addresses) : words.join('\n'));
}
