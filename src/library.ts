// The gateway for a program that runs it in its own process. It hides the wiring, which is free to change.
import type { z } from 'zod';
import type { Conversation } from './conversation/index.js';
import { TRUSTED } from './core/caller.js';
import type { Logger } from './core/logger.js';
import { retrieveBody, startBody, type Accepted, type Reply, type StartView } from './messaging/schemas.js';
import type { BackendDefinitions } from './inbound/backends/index.js';
import { converseRequest, type ConverseReply, type ConverseRequest } from './services/calls/converse.js';
import type { ConfigInput } from './gateway/config/schema.js';
import { allocateRequest, type AllocateRequest } from './units/conversations/index.js';
import { beginRequest, type BeginRequest } from './units/settings.js';
import type { UnitOutcome } from './units/units.js';
import { validate } from './config/validate.js';
import { serve, type Serving } from './http/serve.js';
import type { UnitView } from './syncpoint/index.js';
import type { SandboxOptions as AllSandboxOptions } from './tools/sandbox.js';

export interface GatewayOptions {
  /** The HTTP port, in place of the configuration's; 0 takes any free one. */
  port?: number;
  dataDirectory?: string;
  /** A Redis URL, in place of the configuration's or the private one. */
  redis?: string;
  /** By default, JSON lines on standard error. */
  logger?: Logger;
  /** The programs that partners can attach, by transaction. */
  backends?: BackendDefinitions;
}

export type SandboxOptions = GatewayOptions & Pick<AllSandboxOptions, 'config' | 'transactions'>;
export type StartRequest = z.input<typeof startBody>;
export type RetrieveRequest = z.input<typeof retrieveBody>;

export interface Unit {
  readonly id: string;
  syncpoint(): Promise<UnitOutcome>;
  rollback(): Promise<UnitOutcome>;
}

export interface CallOptions {
  idempotencyKey?: string;
}

export interface ServiceReply<Body> {
  /** 200, 202 from an asynchronous service, or what the service's `status` rule gives. */
  status: number;
  body: Body;
  /** Pass it to the next call while a conversational transaction goes on. */
  conversation?: string;
}

/** Requests and answers are those of the HTTP API, and a failure is a `GatewayError`. */
export class RunningGateway {
  readonly url: string;
  /** The Redis URL for consumers of the reply queues; absent when there is no Redis. */
  readonly redis?: string;
  /** The BullMQ prefix that those consumers pass; absent unless Redis is a Cluster. */
  readonly prefix?: string;
  readonly #serving: Serving;

  /** @internal */
  constructor(serving: Serving) {
    this.#serving = serving;
    this.url = serving.url;
    ({ redis: this.redis, prefix: this.prefix } = serving.gateway.redis);
  }

  async call<Body = Record<string, unknown>>(
    service: string,
    record: object,
    options: CallOptions & { conversation?: string } = {},
  ): Promise<ServiceReply<Body>> {
    const text = JSON.stringify(record, (_, value: unknown) =>
      typeof value === 'bigint' ? String(value) : value,
    );
    const { services } = this.#serving.gateway;
    const { json, ...rest } = await services.call({ ...options, name: service, json: text, caller: TRUSTED });
    return { ...rest, body: JSON.parse(json) as Body };
  }

  async converse(
    sysid: string,
    request: ConverseRequest,
    { idempotencyKey }: CallOptions = {},
  ): Promise<ConverseReply> {
    return this.#serving.gateway.converse(sysid, validate(converseRequest, request), TRUSTED, idempotencyKey);
  }

  /** The conversation's records are bytes: see `codePage`. */
  async allocate(request: AllocateRequest): Promise<Conversation> {
    const { conversations } = this.#serving.gateway;
    return (await conversations.allocate(validate(allocateRequest, request), TRUSTED, false)).conversation;
  }

  async start(request: StartRequest, { idempotencyKey }: CallOptions = {}): Promise<Accepted> {
    const { messaging, units } = this.#serving.gateway;
    const body = validate(startBody, request);
    const { uow } = body;
    const unit = uow === undefined ? undefined : () => units.find(uow, TRUSTED);
    return messaging.starts.start(TRUSTED, body, { idempotencyKey, unit });
  }

  /** Pass its `id` as `uow` to `allocate` and `start`. */
  async beginUnit(request: BeginRequest = {}): Promise<Unit> {
    const { units } = this.#serving.gateway;
    const id = await units.begin(TRUSTED, validate(beginRequest, request));
    return {
      id,
      syncpoint: async () => units.syncpoint(id, TRUSTED),
      rollback: async () => units.rollback(id, TRUSTED),
    };
  }

  unitStatus(id: string): Promise<UnitView> {
    return this.#serving.gateway.units.status(id, TRUSTED);
  }

  startStatus(id: string): Promise<StartView> {
    return this.#serving.gateway.messaging.starts.status(TRUSTED, id);
  }

  async retrieve(request: RetrieveRequest): Promise<Reply & { receipt: string }> {
    return this.#serving.gateway.messaging.replies.retrieve(TRUSTED, validate(retrieveBody, request));
  }

  acknowledge(receipt: string): Promise<void> {
    return this.#serving.gateway.messaging.replies.acknowledge(TRUSTED, receipt);
  }

  /** Lets work in progress finish, then stops. */
  close(): Promise<void> {
    return this.#serving.close();
  }
}

export type Sandbox = RunningGateway & {
  /** The simulator's own HTTP port, for `/tally`, `/starts` and `/faults`. */
  readonly simulator: string;
};

/** From the name of a configuration file, or from the same settings as an object. */
export async function startGateway(
  config: string | ConfigInput,
  options: GatewayOptions = {},
): Promise<RunningGateway> {
  return new RunningGateway(await serve(config, options));
}

/** For tests: a simulator and a gateway linked to it, by default on free ports and in a temporary directory. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const { openSandbox } = await import('./tools/sandbox.js');
  const sandbox = await openSandbox({ port: 0, ...options });
  return Object.assign(new RunningGateway(sandbox), { simulator: sandbox.simulator.url });
}
