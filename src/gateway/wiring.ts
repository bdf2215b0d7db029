// Makes the parts of a gateway from its configuration, and joins them.
import path from 'node:path';
import type { Env } from '../core/env.js';
import type { Logger } from '../core/logger.js';
import { nodeEnv } from '../net/node-env.js';
import { Messaging } from '../messaging/index.js';
import { openMessageStore, type MessageStore } from '../messaging/message-store.js';
import type { BackendDefinitions } from '../inbound/backends/index.js';
import { Calls } from '../services/calls/calls.js';
import { unsolicitedInto } from '../services/calls/unsolicited-output.js';
import type { Config } from './config/load.js';
import { Conversations } from '../units/conversations/index.js';
import { Inbound } from '../inbound/index.js';
import { SharedConnections } from '../systems/shared-connections.js';
import { Instances } from '../instances/index.js';
import { nodeId } from '../instances/node-id.js';
import { Connections } from '../systems/connections.js';
import { Backups } from '../operator/backups.js';
import { ConnectionRecovery } from '../operator/connection-recovery.js';
import { History } from '../operator/history.js';
import { jsonLogger } from '../telemetry/logging.js';
import { Monitor } from '../telemetry/monitor.js';
import { Recorder } from '../trace/recorder.js';
import { Programs } from '../services/programs/index.js';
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

export interface Parts {
  /** As it was at the start. A reload does not replace it. */
  readonly config: Config;
  readonly env: Env;
  readonly logger: Logger;
  readonly monitor: Monitor;
  readonly messageStore: MessageStore;
  readonly instances: Instances;
  readonly recorder: Recorder;
  readonly systems: Systems;
  readonly connections: SharedConnections;
  readonly connectionRecovery: ConnectionRecovery;
  readonly units: Units;
  readonly messaging: Messaging;
  readonly calls: Calls;
  readonly synchronous: SynchronousServices;
  readonly services: Services;
  readonly conversations: Conversations;
  readonly inbound: Inbound;
  readonly history: History;
  readonly backups: Backups;
}

/** Makes each part from those before it. Opens Redis, but starts no link. If it fails, it leaves nothing open. */
export async function wire(config: Config, options: GatewayOptions): Promise<Parts> {
  const { settings, baseDirectory } = config;
  const { limits } = settings;
  const { env = nodeEnv, logger = jsonLogger(settings.logLevel), redis = settings.redis, backends } = options;
  const dataDirectory =
    options.dataDirectory ?? path.resolve(baseDirectory, settings.dataDirectory ?? '.lu61');
  const node = await nodeId(dataDirectory);
  const monitor = new Monitor();
  const recorder = new Recorder(env);
  const opened: { close(): unknown }[] = [];
  const closedOnFailure = <Part extends { close(): unknown }>(part: Part): Part => {
    opened.unshift(part);
    return part;
  };
  try {
    const messageStore = closedOnFailure(
      await openMessageStore({
        settings: { ...settings, redis },
        dataDirectory,
        baseDirectory,
        clock: env,
        logger,
        monitor,
      }),
    );
    const { store } = messageStore.context;
    const instances = closedOnFailure(new Instances(settings, { node, store, clock: env, logger }));
    messageStore.context.olderInstance = () => instances.others.find(({ version }) => !version)?.id;
    const systems = new Systems(config, {
      recorder,
      env,
      logger,
      node,
      dataDirectory,
      instances,
      recovery: (sysid) => messageStore.partner(sysid).recovery,
    });
    const own = new Connections(systems, { clock: env, logger, dataDirectory, graceMs: limits.drainTimeout });
    const units = new Units({ systems, messageStore, instances, env, logger }, settings);
    const messaging = closedOnFailure(new Messaging(messageStore, units, baseDirectory));
    const unsolicited = unsolicitedInto(messaging);
    const calls = new Calls(env, unsolicited, monitor, (uow) => units.agree(uow));
    const synchronous = new SynchronousServices(calls, limits, instances);
    const parts: Parts = {
      config,
      env,
      logger,
      monitor,
      messageStore,
      instances,
      recorder,
      systems,
      units,
      messaging,
      calls,
      synchronous,
      connections: new SharedConnections(instances, systems, own),
      connectionRecovery: new ConnectionRecovery({ systems, units, messaging, instances, env }),
      services: new Services(
        loadServices(config, systems),
        synchronous,
        new Programs(env, monitor),
        messaging,
      ),
      conversations: new Conversations(systems, units, unsolicited, env, settings, monitor, instances),
      inbound: new Inbound(
        config,
        { systems, units, messaging, clock: env, logger, limits, monitor },
        backends,
      ),
      history: closedOnFailure(new History(monitor.counters, env)),
      backups: new Backups(messageStore.redis, env),
    };
    await parts.connections.restore();
    return parts;
  } catch (error) {
    for (const part of opened) await part.close();
    throw error;
  }
}
