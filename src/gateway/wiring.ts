// Makes the parts of a gateway from its configuration, and joins them.
import path from 'node:path';
import type { Env } from '../core/env.js';
import type { Logger } from '../core/logger.js';
import { nodeEnv } from '../net/node-env.js';
import { startMessaging, type Messaging } from '../messaging/index.js';
import type { BackendDefinitions } from '../inbound/backends/index.js';
import { Calls } from '../services/calls/calls.js';
import { unsolicitedInto } from '../services/calls/unsolicited-output.js';
import type { Config } from '../config/load.js';
import { Conversations } from '../units/conversations/index.js';
import { Inbound } from '../inbound/index.js';
import { SharedConnections } from '../systems/shared-connections.js';
import { Instances } from '../instances/index.js';
import { nodeId } from '../instances/node-id.js';
import { Connections } from '../systems/connections.js';
import { History } from '../operator/history.js';
import { jsonLogger } from '../telemetry/logging.js';
import { Monitor } from '../telemetry/monitor.js';
import { Recorder } from '../trace/recorder.js';
import { replyReaders } from '../services/asynchronous.js';
import { loadServices } from '../services/service.js';
import { Services } from '../services/services.js';
import { SynchronousServices } from '../services/synchronous.js';
import { Units } from '../units/units.js';
import { Systems } from '../systems/systems.js';

export interface GatewayOptions {
  /** In place of the configuration's. */
  dataDirectory?: string;
  /** In place of the configuration's. */
  redis?: string;
  logger?: Logger;
  env?: Env;
  backends?: BackendDefinitions;
}

/** What every other part rests on. */
interface Base {
  /** As it was at the start. A reload does not replace it. */
  readonly config: Config;
  readonly env: Env;
  readonly logger: Logger;
  readonly monitor: Monitor;
  readonly messaging: Messaging;
  readonly instances: Instances;
}

export interface Parts extends Base {
  readonly recorder: Recorder;
  readonly systems: Systems;
  readonly connections: SharedConnections;
  readonly units: Units;
  readonly calls: Calls;
  readonly synchronous: SynchronousServices;
  readonly services: Services;
  readonly conversations: Conversations;
  readonly inbound: Inbound;
  readonly history: History;
}

function buildOn(
  base: Base,
  { node, dataDirectory, backends }: { node: string; dataDirectory: string; backends?: BackendDefinitions },
): Parts {
  const { config, env, logger, monitor, messaging, instances } = base;
  const { settings } = config;
  const { limits } = settings;
  const recorder = new Recorder(env);
  const systems = new Systems(config, {
    recorder,
    env,
    logger,
    node,
    instances,
    recovery: (sysid) => messaging.recovery(sysid),
  });
  const own = new Connections(systems, { logger, dataDirectory, graceMs: limits.drainTimeout });
  const units = new Units({ systems, messaging, instances, env, logger }, settings);
  const unsolicited = unsolicitedInto(messaging);
  const calls = new Calls(env, unsolicited, monitor, (uow) => units.agree(uow));
  const synchronous = new SynchronousServices(calls, limits, instances);
  return {
    ...base,
    recorder,
    systems,
    units,
    calls,
    synchronous,
    connections: new SharedConnections(instances, systems, own),
    services: new Services(loadServices(config, systems), synchronous, messaging),
    conversations: new Conversations(systems, units, unsolicited, env, settings, instances),
    inbound: new Inbound(
      config,
      { systems, units, messaging, clock: env, logger, limits, monitor },
      backends,
    ),
    history: new History(monitor.counters, env),
  };
}

/** Opens Redis, but starts no link. If it fails, it leaves nothing open. */
export async function wire(config: Config, options: GatewayOptions): Promise<Parts> {
  const { settings, baseDirectory } = config;
  const { env = nodeEnv, logger = jsonLogger(settings.logLevel), redis, backends } = options;
  const dataDirectory =
    options.dataDirectory ?? path.resolve(baseDirectory, settings.dataDirectory ?? '.lu61');
  const node = await nodeId(dataDirectory);
  const monitor = new Monitor();
  // The asynchronous side comes first, and calls back into parts that are built on it.
  let parts: Parts | undefined;
  const messaging = await startMessaging({
    settings: redis === undefined ? settings : { ...settings, redis },
    dataDirectory,
    baseDirectory,
    clock: env,
    logger,
    monitor,
    services: () => replyReaders(parts?.services.all ?? []),
    backedOut: async (uow) => (await parts?.units.backedOut(uow)) ?? false,
    bridge: async (from, output) => (parts ? parts.inbound.bridge(from, output) : output),
  });
  const instances = new Instances(settings, { node, store: messaging.context.store, clock: env, logger });
  try {
    parts = buildOn(
      { config, env, logger, monitor, messaging, instances },
      { node, dataDirectory, backends },
    );
    await parts.connections.restore();
    return parts;
  } catch (error) {
    parts?.history.close();
    await instances.close();
    await messaging.close();
    throw error;
  }
}
