import type { Sending } from '../messaging/once.js';
import type { IdempotencyKey } from '../messaging/sent-key.js';
import { TRUSTED, type Caller } from '../core/caller.js';
import { prepareConverse, type ConverseReply, type ConverseRequest } from '../services/calls/converse.js';
import type { Config } from './config/load.js';
import { startParts, stopParts } from './lifecycle.js';
import { readinessOf, type Readiness } from '../operator/readiness.js';
import { reload, type Reloaded, type Reloader } from './reload.js';
import type { ManagedSystem } from '../systems/systems.js';
import { wire, type GatewayOptions, type Parts } from './wiring.js';

export type { GatewayOptions };

/** The whole gateway, as the HTTP server and the library use it. */
export interface Gateway extends Parts {
  /** What a consumer of the reply queues connects with. It has the prefix only when that is not BullMQ's default. */
  readonly redis: { redis?: string; prefix?: string };
  converse(
    sysid: string,
    request: ConverseRequest,
    caller?: Caller,
    key?: IdempotencyKey,
    signal?: AbortSignal,
  ): Promise<ConverseReply>;
  readiness(systems?: readonly ManagedSystem[]): Readiness;
  onReload(reloader: Reloader): void;
  reload(): Promise<Reloaded>;
  close(requestsAnswered?: Promise<void>): Promise<void>;
}

/** Resolves when every link is up or has failed once. */
export async function openGateway(config: Config, options: GatewayOptions = {}): Promise<Gateway> {
  const parts = await wire(config, options);
  await startParts(parts);
  const { systems, messaging, calls, instances } = parts;
  const {
    url,
    store: { prefix },
  } = parts.messageStore.redis;
  const reloaders: Reloader[] = [];
  let draining = false;
  return {
    ...parts,
    redis: { redis: url, prefix: prefix === 'bull' ? undefined : prefix },
    async converse(sysid, request, caller = TRUSTED, key, signal) {
      caller.require(`system:${sysid}`);
      const timeout = request.timeout ?? config.settings.limits.timeout;
      const run = async (sending?: Sending): Promise<ConverseReply> =>
        prepareConverse(calls, systems.get(sysid), { ...request, timeout }, caller, {
          signal,
          onAttempt: sending?.onAttempt,
        })();
      return messaging.once({
        caller,
        key,
        route: `systems/${sysid.toUpperCase()}/converse`,
        request,
        run,
        signal,
      });
    },
    readiness: (counted = systems.all) =>
      readinessOf(counted, {
        draining,
        redisUp: instances.reachesRedis,
        restored: messaging.context.guard.restored,
      }),
    onReload: (reloader) => void reloaders.push(reloader),
    reload: () => reload(parts, reloaders),
    close(requestsAnswered = Promise.resolve()) {
      draining = true;
      return stopParts(parts, requestsAnswered);
    },
  };
}
