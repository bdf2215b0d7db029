// A simulator, and a gateway that is linked to it over real sockets.
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { ConfigInput } from '../gateway/config/schema.js';
import { parseYaml } from '../gateway/config/yaml-file.js';
import { jsonLogger } from '../gateway/logging.js';
import { serve, type ServeOptions, type Serving } from '../http/serve.js';
import { startSimulator, type Simulator, type SimulatorOptions } from '../simulator/index.js';

type Sections = Record<string, Record<string, Record<string, unknown>> | undefined>;

export interface SandboxOptions extends ServeOptions, Pick<SimulatorOptions, 'transactions' | 'bind'> {
  /** Laid over the simulator's own configuration. A system keeps the keys that this leaves out. */
  config?: Omit<ConfigInput, 'systems'> & { systems?: Record<string, object> };
}

export interface Sandbox extends Serving {
  simulator: Simulator;
}

async function overlay(file: string, own: NonNullable<SandboxOptions['config']>): Promise<ConfigInput> {
  const sample = parseYaml(await readFile(file), file).value as Sections;
  const { systems = {}, services = {} } = sample;
  // The user's paths start at the working directory, so the samples' have to be absolute.
  for (const service of Object.values(services)) {
    for (const key of ['request', 'reply']) {
      if (typeof service[key] === 'string') service[key] = path.resolve(path.dirname(file), service[key]);
    }
  }
  for (const [name, system] of Object.entries(own.systems ?? {}))
    systems[name] = { ...systems[name], ...system };
  return { ...sample, ...own, systems, services: { ...services, ...own.services } } as ConfigInput;
}

/** Without a data directory it uses a temporary one, which `close` removes. */
export async function openSandbox({
  config,
  transactions,
  bind,
  ...options
}: SandboxOptions): Promise<Sandbox> {
  const directory = options.dataDirectory ?? (await mkdtemp(path.join(tmpdir(), 'lu61-')));
  const { logger = jsonLogger('warn') } = options;
  let simulator: Simulator | undefined;
  const cleanUp = async (): Promise<void> => {
    await simulator?.close();
    if (options.dataDirectory === undefined) await rm(directory, { recursive: true, force: true });
  };
  try {
    // Only the gateway gets the caller's Env, or a capture file would hold every message twice.
    const port = options.port === 0 ? 0 : undefined;
    simulator = await startSimulator({ dataDirectory: directory, port, transactions, bind, logger });
    const source = config ? await overlay(simulator.configFile, config) : simulator.configFile;
    const serving = await serve(source, {
      ...options,
      logger,
      dataDirectory: path.join(directory, 'gateway'),
    });
    let closing: Promise<void> | undefined;
    return { ...serving, simulator, close: () => (closing ??= serving.close().finally(cleanUp)) };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}
