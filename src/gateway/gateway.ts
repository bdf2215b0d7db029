import path from 'node:path';
import { TRUSTED, type Caller } from '../core/caller.js';
import type { Env } from '../core/env.js';
import type { Logger } from '../core/logger.js';
import { nodeEnv } from '../links/node-env.js';
import { startAsync, type AsyncSide } from './async/index.js';
import type { BackendDefinitions } from './backends/index.js';
import { Calls } from './calls/calls.js';
import { prepareConverse, type ConverseReply, type ConverseRequest } from './calls/converse.js';
import { straysInto } from './calls/strays.js';
import { keysNeedingRestart } from './config/changes.js';
import { loadConfig, type Config } from './config/load.js';
import { Conversations } from './conversations.js';
import { Inbound } from './inbound/index.js';
import { SharedConnections } from './instances/connections.js';
import { Instances } from './instances/index.js';
import { jsonLogger } from './logging.js';
import { nodeId } from './node-id.js';
import { Connections } from './operations/connections.js';
import { History } from './operations/history.js';
import { Monitor } from './operations/monitor.js';
import { readinessOf, type Readiness } from './operations/readiness.js';
import { Recorder } from './operations/recorder.js';
import { replyReaders } from './services/asynchronous.js';
import { loadServices } from './services/service.js';
import { Services } from './services/services.js';
import { SynchronousServices } from './services/synchronous.js';
import { Systems } from './systems.js';
import { Units } from './units.js';

export interface GatewayOptions {
  /** In place of the configuration's. */
  dataDirectory?: string;
  /** In place of the configuration's. */
  redis?: string;
  logger?: Logger;
  env?: Env;
  backends?: BackendDefinitions;
}

/** Checks its part of a configuration that has been read again, and returns the function that applies it. */
type Reloader = (config: Config) => Promise<() => void>;

/** The whole gateway behind its doors, wired from one configuration. */
export class Gateway {
  readonly systems: Systems;
  readonly connections: SharedConnections;
  readonly recorder: Recorder;
  readonly history: History;
  readonly services: Services;
  readonly conversations: Conversations;
  readonly units: Units;
  readonly #calls: Calls;
  readonly #inbound: Inbound;
  readonly #synchronous: SynchronousServices;
  readonly #reloaders: Reloader[] = [];
  #draining = false;

  /** Resolves when every link is up or has failed once. */
  static async start(config: Config, options: GatewayOptions = {}): Promise<Gateway> {
    const { settings, baseDirectory } = config;
    const { env = nodeEnv, logger = jsonLogger(settings.logLevel), redis } = options;
    const dataDirectory =
      options.dataDirectory ?? path.resolve(baseDirectory, settings.dataDirectory ?? '.lu61');
    let gateway: Gateway | undefined;
    const node = await nodeId(dataDirectory);
    const monitor = new Monitor();
    const side = await startAsync({
      settings: redis === undefined ? settings : { ...settings, redis },
      dataDirectory,
      baseDirectory,
      clock: env,
      logger,
      monitor,
      services: () => replyReaders(gateway?.services.all ?? []),
      backedOut: async (uow) => (await gateway?.units.backedOut(uow)) ?? false,
      bridge: async (from, output) => (gateway ? gateway.#inbound.bridge(from, output) : output),
    });
    const instances = new Instances(settings, { node, store: side.context.store, clock: env, logger });
    try {
      gateway = new Gateway(
        config,
        side,
        instances,
        env,
        logger,
        monitor,
        node,
        dataDirectory,
        options.backends,
      );
      await gateway.connections.restore();
    } catch (error) {
      await instances.close();
      await side.close();
      throw error;
    }
    await gateway.#connect();
    return gateway;
  }

  private constructor(
    readonly config: Config,
    readonly side: AsyncSide,
    readonly instances: Instances,
    readonly env: Env,
    readonly logger: Logger,
    readonly monitor: Monitor,
    node: string,
    dataDirectory: string,
    backends?: BackendDefinitions,
  ) {
    const { limits } = config.settings;
    this.recorder = new Recorder(env);
    this.systems = new Systems(config, {
      recorder: this.recorder,
      env,
      logger,
      node,
      instances,
      recovery: (sysid) => side.recovery(sysid),
    });
    const own = new Connections(this.systems, { logger, dataDirectory, graceMs: limits.drainTimeout });
    this.connections = new SharedConnections(instances, this.systems, own);
    const strays = straysInto(side);
    this.#calls = new Calls(env, strays, monitor, (uow) => this.units.agree(uow));
    this.#synchronous = new SynchronousServices(this.#calls, limits, instances);
    this.services = new Services(loadServices(config, this.systems), this.#synchronous, side);
    this.units = new Units({ systems: this.systems, side, instances, env, logger }, config.settings);
    this.conversations = new Conversations(this.systems, this.units, strays, env, config.settings, instances);
    const { systems, units } = this;
    this.#inbound = new Inbound(
      config,
      { systems, units, side, clock: env, logger, limits, monitor },
      backends,
    );
    this.history = new History(monitor.counters);
  }

  async converse(
    sysid: string,
    request: ConverseRequest,
    caller: Caller = TRUSTED,
    key?: string,
  ): Promise<ConverseReply> {
    caller.require(`system:${sysid}`);
    const system = this.systems.get(sysid);
    const timeout = request.timeout ?? this.config.settings.limits.timeout;
    const run = prepareConverse(this.#calls, system, { ...request, timeout }, caller);
    return this.side.once({ caller, key, route: `systems/${system.name}/converse`, request, run });
  }

  /** What a consumer of the reply queues connects with. BullMQ's own prefix goes without saying. */
  get redis(): { redis?: string; prefix?: string } {
    const { url, prefix } = this.side.redis;
    return { redis: url, prefix: prefix === 'bull' ? undefined : prefix };
  }

  readiness(systems = this.systems.all): Readiness {
    return readinessOf(systems, { draining: this.#draining, redisUp: this.instances.reachesRedis });
  }

  onReload(reloader: Reloader): void {
    this.#reloaders.push(reloader);
  }

  /** Reads the configuration file again and takes its services and callers. If it is at fault, nothing changes. */
  async reload(): Promise<{ services: string[]; needsRestart: string[] }> {
    const config = this.config.file === undefined ? this.config : await loadConfig(this.config.file);
    const services = loadServices(config, this.systems);
    for (const apply of await Promise.all(this.#reloaders.map((prepare) => prepare(config)))) apply();
    this.services.replace(services);
    for (const { sysid, rtransid } of replyReaders([...services.values()])) {
      if (rtransid !== undefined) this.systems.get(sysid).link.readReplies?.(rtransid);
    }
    this.logger.info({ services: services.size }, 'services reloaded');
    const needsRestart = keysNeedingRestart(this.config, config);
    if (needsRestart.length > 0) this.logger.warn({ keys: needsRestart }, 'these changes need a restart');
    return { services: [...services.keys()], needsRestart };
  }

  /** Lets work in progress finish, for as long as `limits.drainTimeout`, and then stops. */
  async close(requestsAnswered: Promise<void> = Promise.resolve()): Promise<void> {
    this.#draining = true;
    await new Promise<unknown>((resolve) => {
      const cancel = this.env.at(this.env.now() + this.config.settings.limits.drainTimeout, () =>
        resolve(undefined),
      );
      void Promise.allSettled([
        requestsAnswered,
        this.side.drain(),
        this.instances.relay.drain(),
        this.#inbound.drain(),
      ])
        .then(resolve)
        .finally(cancel);
    });
    this.history.close();
    this.#inbound.close();
    await this.units.close();
    this.conversations.close();
    this.#synchronous.close();
    await Promise.all(this.systems.all.map(({ link }) => link.close()));
    await this.instances.close();
    await this.side.close();
  }

  async #connect(): Promise<void> {
    for (const system of this.systems.all) {
      this.side.connect(system);
      system.link.onAttach((channel) => this.#inbound.attach(system, channel));
    }
    this.instances.on('departure', () => this.side.resumeReading());
    await Promise.all(this.systems.all.map(({ link }) => link.start()));
    await this.units.start();
    this.side.takeJobs();
  }
}
