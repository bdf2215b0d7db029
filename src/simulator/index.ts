import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { createServer } from 'node:net';
import { formatAddress, type Address } from '../core/address.js';
import { bind } from '../core/bind.js';
import type { Env } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import { silentLogger, type Logger } from '../core/logger.js';
import { nodeEnv } from '../net/node-env.js';
import { controlRoutes } from './control/routes.js';
import { controlServer } from './control/server.js';
import { DataDirectory } from './data-directory.js';
import { Hosts, type LinkSettings } from './hosts.js';
import type { Transaction } from './ims/transaction.js';
import type { Program } from './link/program.js';
import type { CannedContext } from './programs/canned.js';
import type { FieldTests } from './programs/matching.js';
import { loadTransactions } from './programs/user-transactions.js';
import { FileLog } from './state/file-log.js';
import { Store } from './state/store.js';

export type {
  IcalResult,
  Transaction,
  TransactionCall,
  TransactionMode,
  TransactionReply,
} from './ims/transaction.js';
export type { Program, ProgramCall } from './link/program.js';

const DEFAULT_PORTS = {
  control: 8062,
  dlsw: 2065,
  ee: 12000,
  imsconnect: 9999,
  mro: 8063,
  cicsweb: 8064,
  elm: 8065,
} as const;

export interface SimulatorOptions extends LinkSettings, CannedContext {
  dataDirectory: string;
  /** The control port. With 0 every listener takes a free one, unless the directory remembers its port. */
  port?: number;
  env?: Env;
  logger?: Logger;
  /** The user's own transactions and programs, each as an object or as the name of a module, YAML or JSON file. */
  transactions?: readonly (Transaction | Program | string)[];
  /** One more such file, which need not be there yet. */
  canned?: string;
}

export interface Simulator {
  /** The control port. */
  url: string;
  dlsw: string;
  /** The first of Enterprise Extender's five UDP ports. */
  ee: string;
  imsconnect: string;
  mro: string;
  cicsweb: string;
  elm: string;
  /** A gateway configuration that points at this simulator. */
  configFile: string;
  /** Reads the canned replies again, and returns the function that puts them to use. */
  prepareReload(fieldTests?: FieldTests): Promise<() => void>;
  close(): Promise<void>;
}

export async function startSimulator(options: SimulatorOptions): Promise<Simulator> {
  const { port, env = nodeEnv, logger = silentLogger } = options;
  const { transactions = [], canned } = options;
  const load = (fieldTests = options.fieldTests): ReturnType<typeof loadTransactions> =>
    loadTransactions([...transactions, ...(canned && existsSync(canned) ? [canned] : [])], {
      ...options,
      fieldTests,
    });
  const own = await load();
  const directory = await DataDirectory.open(options.dataDirectory);
  const remembered = directory.ports;
  if (remembered.dlsw !== undefined) await requireFree(onLoopback(remembered.dlsw), options.dataDirectory);

  /** Falls back to a free port only when a default port is taken. A given or remembered port must be free. */
  const listen = (name: keyof typeof DEFAULT_PORTS, start: (address: Address) => Promise<Address>) => {
    const fixed = (name === 'control' && port) || (remembered[name] ?? (port === 0 ? 0 : undefined));
    if (fixed !== undefined) return start(onLoopback(fixed));
    return start(onLoopback(DEFAULT_PORTS[name])).catch((error: unknown) => {
      logger.warn({ listener: name }, `${messageOf(error)}; taking a free port`);
      return start(onLoopback(0));
    });
  };

  const log = await FileLog.open(directory.logFile);
  const hosts = new Hosts({ ...options, store: await Store.open(log), env, logger, ...own });
  const control = controlServer(controlRoutes(hosts));
  const stop = async (): Promise<void> => {
    control.close();
    control.closeAllConnections();
    await hosts.close();
    await log.close();
  };
  try {
    hosts.start();
    const dlsw = await listen('dlsw', (wanted) => hosts.listenDlsw(wanted));
    const ee = await listen('ee', (wanted) => hosts.ee.listen(wanted));
    const imsconnect = await listen('imsconnect', (wanted) => hosts.listenImsConnect(wanted));
    const mro = await listen('mro', (wanted) => hosts.listenMro(wanted));
    const cicsweb = await listen('cicsweb', (wanted) => hosts.listenCicsWeb(wanted));
    const elm = await listen('elm', (wanted) => hosts.listenElm(wanted));
    const address = await listen('control', (wanted) => bind(control, wanted));
    const ports = {
      control: address.port,
      dlsw: dlsw.port,
      ee: ee.port,
      imsconnect: imsconnect.port,
      mro: mro.port,
      cicsweb: cicsweb.port,
      elm: elm.port,
    };
    await directory.save(ports, logger);
    let stopped: Promise<void> | undefined;
    return {
      url: `http://${formatAddress(address)}`,
      dlsw: formatAddress(dlsw),
      ee: formatAddress(ee),
      imsconnect: formatAddress(imsconnect),
      mro: formatAddress(mro),
      cicsweb: formatAddress(cicsweb),
      elm: formatAddress(elm),
      configFile: directory.configFile,
      async prepareReload(fieldTests) {
        const next = await load(fieldTests);
        return () => hosts.define(next);
      },
      close: () => (stopped ??= stop()),
    };
  } catch (error) {
    await stop();
    throw error;
  }
}

function onLoopback(port: number): Address {
  return { host: '127.0.0.1', port };
}

/** The remembered port is the directory's lock. It is tried first, because opening the log rewrites it. */
async function requireFree(address: Address, directory: string): Promise<void> {
  const probe = createServer((socket) => socket.destroy());
  try {
    await bind(probe, address);
  } catch (cause) {
    throw new GatewayError(
      'unavailable',
      `${messageOf(cause)}; is another simulator running on ${directory}?`,
      { cause },
    );
  }
  await once(probe.close(), 'close');
}
