// `lu61 conform`: finds fixtures, runs them, and reports each one.
import { readdir, readFile, stat } from 'node:fs/promises';
import path from 'node:path';
import type { Env } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { fileError } from '../../core/file-error.js';
import { loadConfig, type Config } from '../../gateway/config/load.js';
import { parseYaml } from '../../config/yaml-file.js';
import { nodeEnv } from '../../net/node-env.js';
import type { Transport } from '../over-ee.js';
import { isJson } from './answers.js';
import { readCells, runCell } from './cells.js';
import { readFixtures, type Fixture } from './fixture.js';
import { LoopbackLinks } from './loopback-links.js';
import { Script } from './script.js';
import { Scenario } from './scenario.js';
import { Target, type SandboxSettings } from './target.js';

interface ConformOptions {
  /** A gateway configuration, whose systems take the place of the simulator's. */
  config?: string | readonly string[];
  /** Runs only what has this in its name. */
  only?: string;
  /** For each step, in milliseconds. */
  timeout: number;
  /** What carries the SNA sessions of scripted programs and of the simulator. */
  transport?: Transport;
  env?: Env;
}

export interface Verdict {
  file: string;
  name: string;
  failure?: string;
  /** Why it was not run. */
  excused?: string;
}

interface Case {
  name: string;
  excused?: string;
  run(): Promise<void>;
}

/** Cells do not share a gateway, so they can overlap their round trips. */
const CELLS_AT_ONCE = 16;

/** Where a folder of mixed test data keeps its fixtures. */
const OWN_FOLDER = 'conform';

async function filesUnder(given: string): Promise<string[]> {
  try {
    if (!(await stat(given)).isDirectory()) return [given];
    const names = await readdir(given, { recursive: true });
    if (names.includes(OWN_FOLDER)) return await filesUnder(path.join(given, OWN_FOLDER));
    return names
      .filter((name) => /\.ya?ml$|state-tables\.json$/.test(name))
      .sort()
      .map((name) => path.join(given, name));
  } catch (cause) {
    throw fileError(given, cause);
  }
}

class Run {
  readonly #loopbacks: LoopbackLinks;
  readonly #targets = new Map<string, Promise<Target>>();

  constructor(
    private readonly env: Env,
    private readonly timeout: number,
    private readonly config?: Config,
    private readonly transport: Transport = 'dlsw',
  ) {
    this.#loopbacks = new LoopbackLinks(env, transport);
  }

  async read(file: string): Promise<{ cases: Case[]; atOnce: number }> {
    const yaml = parseYaml(
      await readFile(file).catch((cause) => Promise.reject(fileError(file, cause))),
      file,
    );
    if (!file.endsWith('.json') || !isJson(yaml.value) || 'steps' in yaml.value) {
      const cases = readFixtures(yaml).map((fixture) => ({
        name: fixture.name,
        run: () => this.#play(fixture),
      }));
      return { cases, atOnce: 1 };
    }
    const cases = readCells(yaml).map((cell) => ({
      ...cell,
      run: () => runCell(cell, this.#loopbacks, this.timeout),
    }));
    return { cases, atOnce: CELLS_AT_ONCE };
  }

  async close(): Promise<void> {
    const closing = [...this.#targets.values()].map(async (target) => (await target).close());
    await Promise.allSettled([this.#loopbacks.close(), ...closing]);
  }

  async #play(fixture: Fixture): Promise<void> {
    const { timeout } = this;
    const { page, sandbox, steps } = fixture;
    const target = steps.some(({ needsGateway }) => needsGateway) ? await this.#target(sandbox) : undefined;
    await new Script(new Scenario(this.#loopbacks, timeout, page), timeout, target).run(fixture);
  }

  #target(sandbox?: SandboxSettings): Promise<Target> {
    const { env, config } = this;
    if (config && sandbox) throw new Error('this fixture sets up the simulator, so it cannot use --config');
    const key = JSON.stringify(sandbox ?? {});
    const target =
      this.#targets.get(key) ??
      (config
        ? Target.configured(env, config)
        : Target.simulated(env, { ...sandbox, transport: this.transport }));
    this.#targets.set(key, target);
    return target;
  }
}

async function judge(file: string, cases: Case[], atOnce: number): Promise<Verdict[]> {
  const verdicts: Verdict[] = [];
  const queue = cases.entries();
  const work = async (): Promise<void> => {
    for (const [index, each] of queue) {
      const { name, excused } = each;
      const failure = excused ? undefined : await each.run().then(() => undefined, messageOf);
      verdicts[index] = { file, name, excused, failure };
    }
  };
  await Promise.all(Array.from({ length: atOnce }, work));
  return verdicts;
}

/** The verdicts of one file at a time. Every file is read first, so a faulty one stops the run before it begins. */
export async function* conform(paths: string[], options: ConformOptions): AsyncGenerator<Verdict[]> {
  const { only = '', timeout, env = nodeEnv } = options;
  const config = options.config === undefined ? undefined : await loadConfig(options.config);
  const run = new Run(env, timeout, config, options.transport);
  const files = (await Promise.all(paths.map(filesUnder))).flat();
  const suites = [];
  for (const file of files) {
    if (config?.files?.some((own) => path.resolve(own) === path.resolve(file))) continue;
    const { cases, atOnce } = await run.read(file);
    const wanted = cases.filter(({ name }) => name.includes(only));
    if (wanted.length > 0) suites.push({ file, wanted, atOnce });
  }
  if (suites.length === 0) {
    throw new GatewayError('bad-input', `no fixture${only && ` named "${only}"`} in ${paths.join(', ')}`);
  }
  try {
    for (const { file, wanted, atOnce } of suites) yield await judge(file, wanted, atOnce);
  } finally {
    await run.close();
  }
}
