// A simulator, and a gateway that is linked to it over real sockets.
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import { loadConfig } from '../gateway/config/load.js';
import type { ConfigInput } from '../gateway/config/schema.js';
import { parseYaml } from '../config/yaml-file.js';
import { jsonLogger } from '../telemetry/logging.js';
import { serveConfig, type ServeOptions, type Serving } from '../http/serve.js';
import { startSimulator, type Simulator, type SimulatorOptions } from '../simulator/index.js';
import { overEe, type Transport } from './over-ee.js';
import { simulatedConfig } from './simulated-config.js';

type Sections = Record<string, Record<string, Record<string, unknown>> | undefined>;

export interface SandboxOptions extends ServeOptions, Pick<SimulatorOptions, 'transactions' | 'bind'> {
  /**
   * A file of your own, whose systems are all pointed at the simulator. Or settings that are laid over the
   * simulator's own configuration, where a system keeps the keys that they leave out.
   */
  config?: string | ConfigInput;
  /** With `ee`, the simulator's own LU6.1 and APPC systems all use Enterprise Extender. */
  transport?: Transport;
}

export interface Sandbox extends Serving {
  simulator: Simulator;
}

async function overlay(file: string, own: ConfigInput, transport?: Transport): Promise<ConfigInput> {
  const sample = parseYaml(await readFile(file), file).value as Sections;
  const { systems = {}, services = {} } = sample;
  // The user's paths start at the working directory, so the samples' have to be absolute.
  for (const service of Object.values(services)) {
    for (const key of ['request', 'reply', 'commarea']) {
      if (typeof service[key] === 'string') service[key] = path.resolve(path.dirname(file), service[key]);
    }
  }
  for (const [name, system] of Object.entries((own.systems ?? {}) as Record<string, object>))
    systems[name] = { ...systems[name], ...system };
  const { IMSE: way = {}, IMSA: { address } = {} } = systems;
  for (const [name, system] of Object.entries(transport === 'ee' ? systems : {}))
    if (system.address === address) systems[name] = overEe(name, system, way);
  return { ...sample, ...own, systems, services: { ...services, ...own.services } } as ConfigInput;
}

/** Without a data directory it uses a temporary one, which `close` removes. */
export async function openSandbox({
  config,
  transactions,
  bind,
  transport,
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
    const port = options.port === 0 || options.http === false || typeof config === 'string' ? 0 : undefined;
    // The simulator writes a lu61.yaml of its own, which must not be taken for the user's.
    const dataDirectory = typeof config === 'string' ? path.join(directory, 'simulated') : directory;
    simulator = await startSimulator({ dataDirectory, port, transactions, bind, logger });
    const { configFile } = simulator;
    const loaded = await (typeof config === 'string'
      ? simulatedConfig(config, configFile)
      : loadConfig(config || transport ? await overlay(configFile, config ?? {}, transport) : configFile));
    const serving = await serveConfig(loaded, {
      ...options,
      logger,
      dataDirectory: path.join(directory, 'gateway'),
    });
    let closing: Promise<void> | undefined;
    return {
      ...serving,
      simulator,
      close: (ownWork) => (closing ??= serving.close(ownWork).finally(cleanUp)),
    };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}
