import { copyWith } from '../core/copy-with.js';
import type { Caller } from '../core/caller.js';
import { GatewayError } from '../core/errors.js';
import type { Origin } from '../core/shipping.js';
import type { System } from '../core/system.js';
import type { Messaging } from '../messaging/index.js';
import type { Sending } from '../messaging/once.js';
import type { IdempotencyKey } from '../messaging/sent-key.js';
import { parseJson } from '../config/json.js';
import { parseExactJson } from './mapping/index.js';
import { suggestion } from '../config/validate.js';
import { answerOfStart, replyReaders } from './asynchronous.js';
import { supply, type Supplied } from './fields/sources.js';
import type { Programs } from './programs/index.js';
import type { RouteRequest, ServiceRoute } from './routes/index.js';
import { targetsInOrder } from './routing.js';
import type { Service } from './service.js';
import type { ServiceAnswer, SynchronousServices } from './synchronous.js';

export interface ServiceCall {
  name: string;
  /** The request record as JSON text, so that no digit of a long number has been lost yet. */
  json: string;
  caller: Caller;
  /** For the fields that are filled from headers. */
  header?: (name: string) => string | undefined;
  /** Present if it came by the service's own route, which has more of its fields. */
  routed?: { route: ServiceRoute; request: RouteRequest };
  idempotencyKey?: IdempotencyKey;
  conversation?: string;
  origin?: Origin;
  signal?: AbortSignal;
}

/** A repeat of an idempotency key must be for the same user, but has a request id of its own. */
function sameUser(supplied: Supplied = {}): Supplied | undefined {
  const { requestId, caller, ...rest } = supplied;
  return Object.keys(rest).length > 0 ? rest : undefined;
}

const PLAIN = { supplied: {} };

export class Services {
  readonly #watchers: (() => void)[] = [];

  constructor(
    private byName: ReadonlyMap<string, Service>,
    readonly synchronous: SynchronousServices,
    readonly programs: Programs,
    readonly messaging: Messaging,
  ) {
    this.replace(byName);
  }

  get all(): Service[] {
    return [...this.byName.values()];
  }

  /** Calls in progress finish on the definitions that they began with. */
  replace(byName: ReadonlyMap<string, Service>): void {
    this.byName = byName;
    this.messaging.useReaders(replyReaders(this.all));
    for (const watcher of this.#watchers) watcher();
  }

  /** Calls back now, and after each reload. */
  watch(watcher: () => void): void {
    this.#watchers.push(watcher);
    watcher();
  }

  get(name: string): Service | undefined {
    return this.byName.get(name);
  }

  /** Throws at once for a request that is at fault. */
  call({
    name,
    json,
    caller,
    header,
    routed,
    idempotencyKey: key,
    conversation,
    origin,
    signal,
  }: ServiceCall): Promise<ServiceAnswer> {
    caller.require(`service:${name}`);
    const body = json === '{}' ? {} : parseJson(json, parseExactJson);
    const faults = routed?.route.bind(body, routed.request);
    const sources = this.byName.get(name)?.sources ?? [];
    const supplied =
      sources.length > 0 ? supply(sources, { caller, header, requestId: origin?.requestId }) : undefined;
    const context =
      supplied || routed ? { supplied: supplied ?? {}, faults, names: routed?.route.names } : PLAIN;
    const asked =
      key === undefined
        ? {}
        : { body, supplied: sameUser(supplied), faults: faults?.length ? faults : undefined };
    let run: (sending?: Sending) => Promise<ServiceAnswer>;
    let shipsTo: System | undefined;
    try {
      const service = this.#find(name, conversation);
      const targets = targetsInOrder(service);
      const call = {
        service,
        targets,
        body,
        context,
        asked,
        caller,
        idempotencyKey: key,
        conversation,
        origin,
        signal,
      };
      run = (sending) => service.mode.call(sending ? copyWith(call, { sending }) : call, this);
      if (targets[0].program) shipsTo = targets[0].system;
      if (service.mode.asynchronous) return run();
    } catch (refusal) {
      // A reload may be why it is refused, after a request with the same key has run.
      run = () => {
        throw refusal;
      };
    }
    if (key === undefined) return run();
    const request = copyWith(asked, { conversation });
    return this.messaging.once({
      caller,
      key,
      route: `services/${name}`,
      service: name,
      request,
      run,
      shipsTo,
      requestId: supplied?.requestId,
      started: answerOfStart,
      signal,
    });
  }

  endConversation(name: string, id: string, caller: Caller, commit = true): Promise<void> {
    caller.require(`service:${name}`);
    return this.synchronous.end(id, name, caller, commit);
  }

  #find(name: string, conversation?: string): Service {
    const service = this.byName.get(name);
    if (!service) {
      throw new GatewayError(
        'not-found',
        `no service ${name} is defined${suggestion(name, this.byName.keys())}`,
      );
    }
    if (conversation === undefined || service.mode.conversational) return service;
    throw new GatewayError('bad-input', `${name} is not a conversational service`, {
      field: 'Lu61-Conversation',
    });
  }
}
