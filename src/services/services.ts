import type { Caller } from '../core/caller.js';
import { GatewayError } from '../core/errors.js';
import type { Origin } from '../core/shipping.js';
import type { System } from '../core/system.js';
import type { Messaging } from '../messaging/index.js';
import type { Sending } from '../messaging/once.js';
import { parseJson } from '../config/json.js';
import { parseExactJson } from './mapping/index.js';
import { suggestion } from '../config/validate.js';
import { answerOfStart, replyReaders } from './asynchronous.js';
import type { Programs } from './programs/index.js';
import { targetsInOrder } from './routing.js';
import type { Service } from './service.js';
import type { ServiceAnswer, SynchronousServices } from './synchronous.js';

export interface ServiceCall {
  name: string;
  /** The request record as JSON text, so that no digit of a long number has been lost yet. */
  json: string;
  caller: Caller;
  idempotencyKey?: string;
  conversation?: string;
  origin?: Origin;
  signal?: AbortSignal;
}

export class Services {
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
  }

  /** Throws at once for a request that is at fault. */
  call({
    name,
    json,
    caller,
    idempotencyKey: key,
    conversation,
    origin,
    signal,
  }: ServiceCall): Promise<ServiceAnswer> {
    caller.require(`service:${name}`);
    const body = parseJson(json, parseExactJson);
    let run: (sending?: Sending) => Promise<ServiceAnswer>;
    let shipsTo: System | undefined;
    try {
      const service = this.#find(name, conversation);
      const targets = targetsInOrder(service);
      const call = { service, targets, body, caller, idempotencyKey: key, conversation, origin, signal };
      run = (sending) => service.mode.call(sending ? { ...call, sending } : call, this);
      if (targets[0].program) shipsTo = targets[0].system;
      if (service.mode.asynchronous) return run();
    } catch (refusal) {
      // A reload may be why it is refused, after a request with the same key has run.
      run = () => {
        throw refusal;
      };
    }
    if (key === undefined) return run();
    const request = { body, conversation };
    return this.messaging.once({
      caller,
      key,
      route: `services/${name}`,
      request,
      run,
      shipsTo,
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
