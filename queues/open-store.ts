import { once } from 'node:events';
import path from 'node:path';
import { GatewayError } from '../src/core/errors.js';
import type { Logger } from '../src/core/logger.js';
import type { RedisTarget } from './connection.js';
import { FORMAT, KEY } from './keys.js';
import { findRedisProgram, NO_REDIS } from './private/program.js';
import { PrivateRedis } from './private/server.js';
import { accessFault, durabilityWarnings } from './server-checks.js';
import { formatMismatch, Store } from './store.js';

const FIRST_CONNECTION_MS = 3000;

export interface OpenStore {
  store: Store;
  /** Where consumers connect, if one URL says it. */
  url?: string;
  /** The private Redis's own folder. */
  directory?: string;
  close(): Promise<void>;
}

async function startPrivate(dataDirectory: string, logger: Logger): Promise<PrivateRedis | undefined> {
  const program = await findRedisProgram(logger);
  if (program) return PrivateRedis.start(program, path.join(dataDirectory, 'redis'), logger);
  logger.warn({}, `only synchronous calls will work: ${NO_REDIS}`);
  return undefined;
}

async function warnOfSettings(store: Store, logger: Logger): Promise<void> {
  for (const warning of await durabilityWarnings(store).catch(() => [])) logger.warn({}, warning);
  const fault = store.target?.standIn ? undefined : await accessFault(store);
  if (fault?.includes('NOPERM')) logger.error({}, fault);
}

/** A Redis that is away does not stop the gateway, which goes on trying. */
async function firstConnection(store: Store): Promise<void> {
  const signal = AbortSignal.timeout(FIRST_CONNECTION_MS);
  await Promise.race([once(store, 'up', { signal }), once(store, 'down', { signal })]).catch(() => undefined);
}

/** Connects to `target`, or to a private Redis in the data directory. */
export async function openStore(
  target: RedisTarget | undefined,
  dataDirectory: string,
  logger: Logger,
): Promise<OpenStore> {
  const server = target ? undefined : await startPrivate(dataDirectory, logger);
  const store = target || server ? new Store(target ?? { url: server?.url }) : new Store(undefined, NO_REDIS);
  const close = async (): Promise<void> => {
    store.close();
    await server?.stop();
  };
  store.on('down', (reason) => logger.warn({ reason }, 'Redis is not available; trying again'));
  if (target) store.on('up', () => void warnOfSettings(store, logger));
  if (store.target) await firstConnection(store);
  store.on('up', () => logger.info({}, 'Redis is available'));

  const format = await store.call((redis) => redis.get(KEY.format)).catch(() => null);
  if (format === null || format === FORMAT)
    return { store, url: store.target?.url, directory: server?.directory, close };
  await close();
  throw new GatewayError('unavailable', formatMismatch(format));
}
