// Finds a Redis server to run, and fetches one, without root, where the machine has none.
import { execFile } from 'node:child_process';
import { mkdir, mkdtemp, readdir, rename, rm } from 'node:fs/promises';
import { homedir } from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { messageOf } from '../../src/core/errors.js';
import type { Logger } from '../../src/core/logger.js';

export const NO_REDIS =
  'there is no redis-server on this machine, and none could be fetched. Install one ' +
  '(`sudo apt-get install redis-server`, or `brew install redis`) and start the gateway again, ' +
  'or name a running one with `--redis URL`';

const FETCH_STEP_MS = 60_000;
const DEBIAN_PACKAGES = ['redis-server', 'redis-tools'];

export interface RedisProgram {
  command: string;
  env?: NodeJS.ProcessEnv;
}

interface Source {
  name: string;
  /** Fills `root`, using `scratch` as it likes. */
  fetch(root: string, scratch: string): Promise<void>;
  program(root: string): Promise<RedisProgram>;
}

async function run(command: string, args: string[], cwd?: string): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd, timeout: FETCH_STEP_MS })).stdout;
}

async function works({ command, env }: RedisProgram): Promise<boolean> {
  return promisify(execFile)(command, ['--version'], { env }).then(
    () => true,
    () => false,
  );
}

const distribution: Source = {
  name: 'apt',
  async fetch(root, scratch) {
    await mkdir(path.join(scratch, 'lists/partial'), { recursive: true });
    const own = [`Dir::State::lists=${scratch}/lists`, `Dir::Cache=${scratch}`, 'Debug::NoLocking=1'];
    const apt = (...args: string[]): Promise<string> =>
      run('apt-get', [...own.flatMap((option) => ['-o', option]), ...args], scratch);
    // One broken source of many fails the update, and the next step says whether it mattered.
    await apt('update').catch(() => undefined);
    const plan = await apt('--simulate', '--no-install-recommends', 'install', ...DEBIAN_PACKAGES);
    const missing = plan.match(/(?<=^Inst )\S+/gm) ?? [];
    await apt('download', ...new Set([...DEBIAN_PACKAGES, ...missing]));
    for (const file of await readdir(scratch)) {
      if (file.endsWith('.deb')) await run('dpkg', ['-x', file, root], scratch);
    }
  },
  async program(root) {
    const lib = path.join(root, 'usr/lib');
    const folders = (await readdir(lib).catch(() => [])).map((name) => path.join(lib, name));
    const env = { ...process.env, LD_LIBRARY_PATH: [lib, ...folders].join(':') };
    return { command: path.join(root, 'usr/bin/redis-server'), env };
  },
};

const condaForge: Source = {
  name: 'conda-forge',
  async fetch(root, scratch) {
    const channel = ['--override-channels', '-c', 'conda-forge'];
    await run('micromamba', ['create', '-y', '-r', scratch, '-p', root, ...channel, 'redis-server']);
  },
  program: (root) => Promise.resolve({ command: path.join(root, 'bin/redis-server') }),
};

const SOURCES = [distribution, condaForge];

/** Only a whole copy ever has the final name, so two gateways can fetch at once. */
async function fetchInto(root: string, source: Source): Promise<void> {
  await mkdir(path.dirname(root), { recursive: true });
  const scratch = await mkdtemp(`${root}-`);
  try {
    const unpacked = path.join(scratch, 'root');
    await source.fetch(unpacked, scratch);
    await rename(unpacked, root).catch(async () => {
      if (await works(await source.program(root))) return;
      await rm(root, { recursive: true, force: true });
      await rename(unpacked, root);
    });
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

export async function findRedisProgram(logger: Logger): Promise<RedisProgram | undefined> {
  for (const command of ['redis-server', 'valkey-server']) if (await works({ command })) return { command };

  const cache = path.join(process.env.XDG_CACHE_HOME || path.join(homedir(), '.cache'), 'lu61-gateway');
  const rootOf = (source: Source): string => path.join(cache, `redis-${source.name}`);
  const cached = async (source: Source): Promise<RedisProgram | undefined> => {
    const program = await source.program(rootOf(source));
    return (await works(program)) ? program : undefined;
  };
  for (const source of SOURCES) {
    const program = await cached(source);
    if (program) return program;
  }
  for (const source of SOURCES) {
    logger.info({}, `there is no redis-server on the PATH; fetching one from ${source.name} into ${cache}`);
    await fetchInto(rootOf(source), source).catch((error: unknown) => {
      logger.warn({ reason: messageOf(error) }, `cannot fetch Redis from ${source.name}`);
    });
    const program = await cached(source);
    if (program) return program;
  }
  return undefined;
}
