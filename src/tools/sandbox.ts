// A simulator, and a gateway that is linked to it over real sockets.
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import path from 'node:path';
import type { CodePage } from '../../codecs/ebcdic/index.js';
import { loadConfig, type Config } from '../gateway/config/load.js';
import type { ConfigInput } from '../gateway/config/schema.js';
import { parseYaml } from '../config/yaml-file.js';
import { jsonLogger } from '../telemetry/logging.js';
import { serveConfig, type ServeOptions, type Serving } from '../http/serve.js';
import { startSimulator, type Simulator, type SimulatorOptions } from '../simulator/index.js';
import type { FieldTests } from '../simulator/programs/matching.js';
import { HOST_PAGE } from '../simulator/programs/region.js';
import { pageOf } from '../systems/systems.js';
import { describedServices } from './api/services.js';
import { overEe, type Transport } from './over-ee.js';
import { requestFieldTests } from './request-fields.js';
import { simulatedConfig } from './simulated-config.js';

type Sections = Record<string, Record<string, Record<string, unknown>> | undefined>;

export interface SandboxOptions
  extends ServeOptions, Pick<SimulatorOptions, 'transactions' | 'canned' | 'bind' | 'racf' | 'imsconnect'> {
  /**
   * A file of your own, whose systems are all pointed at the simulator. Or settings that are laid over the
   * simulator's own configuration, where a system keeps the keys that they leave out.
   */
  config?: string | readonly string[] | ConfigInput;
  /** With `ee`, the simulator's own LU6.1 and APPC systems all use Enterprise Extender. */
  transport?: Transport;
}

export interface Sandbox extends Serving {
  simulator: Simulator;
  /** That one, and another for each further code page of a file's systems. */
  simulators: ReadonlyMap<CodePage, Simulator>;
}

const isFiles = (config: SandboxOptions['config']): config is string | readonly string[] =>
  typeof config === 'string' || Array.isArray(config);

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

/** The simulator has one code page, so each that the systems use gets its own. The usual one is first. */
function pagesOf(config: Config): CodePage[] {
  const pages = Object.values(config.settings.systems).map(pageOf);
  return [...new Set(pages.length === 0 || pages.includes(HOST_PAGE) ? [HOST_PAGE, ...pages] : pages)];
}

/** Without a data directory it uses a temporary one, which `close` removes. */
export async function openSandbox({
  config,
  transactions,
  canned,
  bind,
  racf,
  imsconnect,
  transport,
  ...options
}: SandboxOptions): Promise<Sandbox> {
  const own = isFiles(config) ? await loadConfig(config) : undefined;
  const directory = options.dataDirectory ?? (await mkdtemp(path.join(tmpdir(), 'lu61-')));
  const { logger = jsonLogger('warn') } = options;
  const simulators = new Map<CodePage, Simulator>();
  const cleanUp = async (): Promise<void> => {
    for (const simulator of simulators.values()) await simulator.close();
    if (options.dataDirectory === undefined) await rm(directory, { recursive: true, force: true });
  };
  const prepareReload = async (next: Config): Promise<() => void> => {
    const fieldTests = requestFieldTests(() => describedServices(next));
    const changes = await Promise.all([...simulators.values()].map((each) => each.prepareReload(fieldTests)));
    return () => changes.forEach((apply) => apply());
  };
  try {
    // Only the gateway gets the caller's Env, or a capture file would hold every message twice.
    const port = options.port === 0 || options.http === false || own ? 0 : undefined;
    const pages = own ? pagesOf(own) : [HOST_PAGE];
    // Settings in an object are laid over the simulator's, so their services are known only once it has started.
    const fieldTests: FieldTests = own ? requestFieldTests(() => describedServices(own)) : () => () => false;
    for (const [index, page] of pages.entries()) {
      // The simulator writes a lu61.yaml of its own, which must not be taken for the user's.
      const dataDirectory = own ? path.join(directory, `simulated${index || ''}`) : directory;
      const settings = { dataDirectory, port, transactions, canned, bind, logger, page, pages, fieldTests };
      // The user's own settings say whether tickets are spaced, so RACF takes them either way.
      simulators.set(
        page,
        await startSimulator({ ...settings, imsconnect, racf: own ? { replay: 'allowed', ...racf } : racf }),
      );
    }
    const [simulator] = [...simulators.values()] as [Simulator];
    const { configFile } = simulator;
    const laid = isFiles(config) ? undefined : (config ?? (transport && {}));
    const loaded = await (own
      ? simulatedConfig(own, (system) => (simulators.get(pageOf(system)) ?? simulator).configFile)
      : loadConfig(laid ? await overlay(configFile, laid, transport) : configFile));
    if (!own && transactions?.some((each) => typeof each === 'string')) (await prepareReload(loaded))();
    const serving = await serveConfig(loaded, {
      ...options,
      logger,
      dataDirectory: path.join(directory, 'gateway'),
    });
    serving.gateway.onReload(prepareReload);
    let closing: Promise<void> | undefined;
    return {
      ...serving,
      simulator,
      simulators,
      close: (ownWork) => (closing ??= serving.close(ownWork).finally(cleanUp)),
    };
  } catch (error) {
    await cleanUp();
    throw error;
  }
}
