// The gateway for a program that runs it in its own process. It hides the wiring, which is free to change.
import { z } from 'zod';
import type { Conversation } from './conversation/index.js';
import { abortError } from './core/abort.js';
import { TRUSTED } from './core/caller.js';
import { GatewayError, messageOf } from './core/errors.js';
import type { Logger } from './core/logger.js';
import { retrieveBody, startBody, type Accepted, type Reply, type StartView } from './messaging/schemas.js';
import type { BackendDefinitions } from './inbound/backends/index.js';
import { converseRequest, type ConverseReply, type ConverseRequest } from './services/calls/converse.js';
import type { ConfigInput } from './gateway/config/schema.js';
import type { Gateway } from './gateway/gateway.js';
import { linkProgram, shipCommands, type ShipCall } from './gateway/shipping.js';
import {
  linkRequest,
  shipRequest,
  type LinkReply,
  type LinkRequest,
  type ShipReply,
  type ShipRequest,
} from './services/programs/commands.js';
import { allocateRequest, type AllocateRequest } from './units/conversations/index.js';
import { beginRequest, type BeginRequest } from './units/settings.js';
import type { UnitOutcome } from './units/units.js';
import { problemError } from './services/mapping/host-errors.js';
import { validate } from './config/validate.js';
import { serve, type Serving } from './http/serve.js';
import {
  uowActionRequest,
  type ConnectionView,
  type UowActionReply,
  type UowActionRequest,
} from './operator/connection-recovery.js';
import { stopOptions } from './systems/connections.js';
import type { UnitView } from './syncpoint/index.js';
import { linkStatusOf, watchLinks, type LinkStatus } from './systems/link-status.js';
import { modeChange } from './systems/modes.js';
import type { SandboxOptions as AllSandboxOptions } from './tools/sandbox.js';

export interface GatewayOptions {
  /** The HTTP port, in place of the configuration's; 0 takes any free one. */
  port?: number;
  /** False opens no HTTP port. */
  http?: boolean;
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

export interface AbortOptions {
  /** An abort fails the request as `not-sent` if nothing has left, and otherwise as `unknown`. */
  signal?: AbortSignal;
}

export interface CallOptions extends AbortOptions {
  idempotencyKey?: string;
}

export interface ServiceCallOptions extends CallOptions {
  /** As the previous step gave it. */
  conversation?: string;
  /** For the fields that are filled `from: header.NAME`. */
  headers?: Readonly<Record<string, string>>;
}

export interface ServiceReply<Body> {
  /** 200, 202 from an asynchronous service, or what the service's `status` rule gives. */
  status: number;
  body: Body;
  /** Pass it to the next call while a conversational transaction goes on. */
  conversation?: string;
  /** The linked program took a syncpoint or a rollback of its own. */
  ownSyncpoint?: true;
}

/** What one service takes, and the body of its reply. */
export interface ServiceTypes {
  request: object;
  reply: unknown;
}

/** `Services` has the `ServiceTypes` of each service, by its name. */
export interface TypedServices<Services extends Record<keyof Services, ServiceTypes>> {
  call<Name extends keyof Services & string>(
    service: Name,
    record: Services[Name]['request'],
    options?: ServiceCallOptions,
  ): Promise<ServiceReply<Services[Name]['reply']>>;
  endConversation(
    service: keyof Services & string,
    conversation: string,
    options?: EndOptions,
  ): Promise<void>;
}

interface EndOptions {
  /** Back out the work that the partner holds, in place of committing it. */
  rollback?: boolean;
}

const endOptions = z.strictObject({ rollback: z.boolean().optional() });
const cancelRequest = z.strictObject({ sysid: z.string(), reqid: z.string() });

/** A controller given in place of its signal would otherwise never abort anything. */
function signalOf({ signal }: AbortOptions): AbortSignal | undefined {
  if (!signal || typeof signal.aborted === 'boolean') return signal ?? undefined;
  throw new GatewayError('bad-input', 'signal: expected an AbortSignal', { field: 'signal' });
}

function shipCall<Request>(sysid: string, request: Request, options: CallOptions): ShipCall<Request> {
  return { sysid, request, caller: TRUSTED, key: options.idempotencyKey, signal: signalOf(options) };
}

/** Requests and answers are those of the HTTP API, and a failure is a `GatewayError`. */
export class RunningGateway {
  /** Reading it throws with `http: false`. */
  declare readonly url: string;
  /** The Redis URL for consumers of the reply queues; absent when there is no Redis. */
  readonly redis?: string;
  /** The BullMQ prefix that those consumers pass; absent unless Redis is a Cluster. */
  readonly prefix?: string;
  readonly #serving: Serving;
  readonly #inProgress = new Set<Promise<unknown>>();
  readonly #linkListeners = new Set<(status: LinkStatus) => unknown>();
  #stopWatching?: () => void;
  #closing = false;

  /** @internal */
  constructor(serving: Serving) {
    this.#serving = serving;
    const noUrl = (): never => {
      throw new GatewayError('conflict', 'the gateway has no url: it was started with http: false');
    };
    Object.defineProperty(
      this,
      'url',
      serving.url ? { value: serving.url, enumerable: true } : { get: noUrl },
    );
    ({ redis: this.redis, prefix: this.prefix } = serving.gateway.redis);
  }

  call<Body = Record<string, unknown>, Request extends object = object>(
    service: string,
    record: Request,
    options: ServiceCallOptions = {},
  ): Promise<ServiceReply<Body>> {
    return this.#begin(async ({ services }) => {
      const text = JSON.stringify(record, (_, value: unknown) =>
        typeof value === 'bigint' ? String(value) : value,
      );
      const signal = signalOf(options);
      const headers = Object.entries(options.headers ?? {});
      const { json, isProblem, start, ...rest } = await services.call({
        ...options,
        signal,
        name: service,
        json: text,
        caller: TRUSTED,
        header: (name) => headers.find(([key]) => key.toLowerCase() === name.toLowerCase())?.[1],
      });
      if (isProblem) throw problemError(json, rest);
      return { ...rest, body: JSON.parse(json) as Body };
    });
  }

  /** Ends a conversational service's conversation. Without `rollback`, the partner commits the work that it holds. */
  endConversation(service: string, conversation: string, options: EndOptions = {}): Promise<void> {
    return this.#track(async ({ services }) =>
      services.endConversation(service, conversation, TRUSTED, !validate(endOptions, options).rollback),
    );
  }

  /** This gateway, with the compiler checking each service's name, request and reply. */
  services<Services extends Record<keyof Services, ServiceTypes>>(): TypedServices<Services> {
    return this;
  }

  converse(sysid: string, request: ConverseRequest, options: CallOptions = {}): Promise<ConverseReply> {
    return this.#begin(async (gateway) =>
      gateway.converse(
        sysid,
        validate(converseRequest, request),
        TRUSTED,
        options.idempotencyKey,
        signalOf(options),
      ),
    );
  }

  /** Links to a CICS program, with a COMMAREA or a channel. */
  link(sysid: string, request: LinkRequest, options: CallOptions = {}): Promise<LinkReply> {
    return this.#begin(async (gateway) =>
      linkProgram(gateway, shipCall(sysid, validate(linkRequest, request), options)),
    );
  }

  /** Runs CICS commands as one unit of work. */
  ship(sysid: string, request: ShipRequest, options: CallOptions = {}): Promise<ShipReply> {
    return this.#begin(async (gateway) =>
      shipCommands(gateway, shipCall(sysid, validate(shipRequest, request), options)),
    );
  }

  /** The conversation's records are bytes: see `codePage`. The signal ends only the wait for a session. */
  allocate(request: AllocateRequest, options: AbortOptions = {}): Promise<Conversation> {
    return this.#begin(async ({ conversations }) => {
      const wanted = { ...validate(allocateRequest, request), signal: signalOf(options) };
      return (await conversations.allocate(wanted, TRUSTED, false)).conversation;
    });
  }

  start(request: StartRequest, options: CallOptions = {}): Promise<Accepted> {
    return this.#begin(async ({ messaging, units }) => {
      const body = validate(startBody, request);
      const { uow } = body;
      const { idempotencyKey } = options;
      const unit = uow === undefined ? undefined : () => units.find(uow, TRUSTED);
      return messaging.starts.start(TRUSTED, body, { idempotencyKey, unit, signal: signalOf(options) });
    });
  }

  startStatus(id: string): Promise<StartView> {
    return this.#serving.gateway.messaging.starts.status(TRUSTED, id);
  }

  /** CANCEL, which reaches a start only while it is in the gateway's own queue. */
  cancelStart(id: string): Promise<Accepted> {
    return this.#track(({ messaging }) => messaging.starts.cancel(TRUSTED, id));
  }

  /** CANCEL by REQID. */
  cancelStarts(request: { sysid: string; reqid: string }): Promise<Accepted[]> {
    return this.#track(async ({ messaging }) => {
      const { sysid, reqid } = validate(cancelRequest, request);
      return messaging.starts.cancelRequest(TRUSTED, sysid, reqid);
    });
  }

  /** Pass its `id` as `uow` to `allocate` and `start`. */
  async beginUnit(request: BeginRequest = {}): Promise<Unit> {
    const id = await this.#begin(async ({ units }) => units.begin(TRUSTED, validate(beginRequest, request)));
    return {
      id,
      syncpoint: () => this.#track(async ({ units }) => units.syncpoint(id, TRUSTED)),
      rollback: () => this.#track(async ({ units }) => units.rollback(id, TRUSTED)),
    };
  }

  unitStatus(id: string): Promise<UnitView> {
    return this.#serving.gateway.units.status(id, TRUSTED);
  }

  retrieve(request: RetrieveRequest, options: AbortOptions = {}): Promise<Reply & { receipt: string }> {
    return this.#begin(async ({ messaging }) => {
      const signal = signalOf(options);
      return messaging.replies
        .retrieve(TRUSTED, validate(retrieveBody, request), signal)
        .catch((error: unknown) => {
          const tookNothing = error instanceof GatewayError && error.condition === 'ENDDATA';
          throw tookNothing && signal?.aborted ? abortError(signal, 'not-sent') : error;
        });
    });
  }

  acknowledge(receipt: string): Promise<void> {
    return this.#track(({ messaging }) => messaging.replies.acknowledge(TRUSTED, receipt));
  }

  /** INQUIRE CONNECTION: its sessions, RECOVSTATUS and XLNSTATUS. */
  inquireConnection(sysid: string): Promise<ConnectionView> {
    return this.#track(({ connectionRecovery }) => connectionRecovery.inquire(sysid));
  }

  /** SET CONNECTION UOWACTION: decides, without the partner, all the work that is in doubt with it. */
  uowAction(sysid: string, request: UowActionRequest): Promise<UowActionReply> {
    return this.#begin(async ({ connectionRecovery }) =>
      connectionRecovery.uowAction(sysid, validate(uowActionRequest, request)),
    );
  }

  /** Ends one session and starts it again. With `force` it does not wait for the work on it. */
  recycleSession(sysid: string, session: string, options: { force?: boolean } = {}): Promise<ConnectionView> {
    return this.#begin(async ({ connections, connectionRecovery }) => {
      await connections.recycle(sysid, session, validate(stopOptions, options));
      return connectionRecovery.inquire(sysid);
    });
  }

  /** Ends one parallel APPC session, until a caller needs it. With `force` it does not wait for the work on it. */
  releaseSession(sysid: string, session: string, options: { force?: boolean } = {}): Promise<ConnectionView> {
    return this.#begin(async ({ connections, connectionRecovery }) => {
      await connections.releaseSession(sysid, session, validate(stopOptions, options));
      return connectionRecovery.inquire(sysid);
    });
  }

  /** SET MODENAME AVAILABLE: agrees a new session limit with the partner. 0 closes the mode. */
  setMode(sysid: string, modename: string, change: { available: number }): Promise<ConnectionView> {
    return this.#begin(async ({ connections, connectionRecovery }) => {
      await connections.setMode(sysid, modename, validate(modeChange, change));
      return connectionRecovery.inquire(sysid);
    });
  }

  linkStatus(sysid: string): LinkStatus {
    return linkStatusOf(this.#serving.gateway.systems.get(sysid));
  }

  linkStatuses(): LinkStatus[] {
    return this.#serving.gateway.systems.all.map(linkStatusOf);
  }

  /** Tells of each change of a link's `state`, until the returned function or `close` is called. */
  onLinkChange(listener: (status: LinkStatus) => unknown): () => void {
    if (typeof listener !== 'function') {
      throw new GatewayError('bad-input', 'listener: expected a function', { field: 'listener' });
    }
    const { systems, instances, logger } = this.#serving.gateway;
    // A listener's fault must not reach the other listeners, or end the process with work in progress.
    const tell = async (status: LinkStatus): Promise<void> => {
      try {
        await listener(status);
      } catch (error) {
        logger.error({ system: status.sysid }, `a listener of onLinkChange failed: ${messageOf(error)}`);
      }
    };
    if (!this.#closing) {
      this.#linkListeners.add(tell);
      this.#stopWatching ??= watchLinks(systems.all, instances, (status) => {
        for (const each of this.#linkListeners) each(status);
      });
    }
    return () => void this.#linkListeners.delete(tell);
  }

  /** Refuses new work, lets work in progress finish, then stops. */
  close(): Promise<void> {
    this.#closing = true;
    this.#stopWatching?.();
    return this.#serving.close(this.#idle());
  }

  #begin<Result>(work: (gateway: Gateway) => Promise<Result>): Promise<Result> {
    if (!this.#closing) return this.#track(work);
    return Promise.reject(
      new GatewayError('unavailable', 'the gateway has been closed', { condition: 'SYSIDERR' }),
    );
  }

  /** For work that `close` waits for. */
  async #track<Result>(work: (gateway: Gateway) => Promise<Result>): Promise<Result> {
    const result = work(this.#serving.gateway);
    this.#inProgress.add(result);
    try {
      return await result;
    } finally {
      this.#inProgress.delete(result);
    }
  }

  async #idle(): Promise<void> {
    while (this.#inProgress.size > 0) await Promise.allSettled(this.#inProgress);
  }
}

export type Sandbox = RunningGateway & {
  /** The simulator's own HTTP port, for `/tally`, `/starts` and `/faults`. */
  readonly simulator: string;
};

/** From the name of a configuration file, from several that are laid over the first, or from the same settings as an object. */
export async function startGateway(
  config: string | readonly string[] | ConfigInput,
  options: GatewayOptions = {},
): Promise<RunningGateway> {
  return new RunningGateway(await serve(config, options));
}

/** For tests: a simulator and a gateway linked to it, by default on free ports and in a temporary directory. */
export async function startSandbox(options: SandboxOptions = {}): Promise<Sandbox> {
  const { openSandbox } = await import('./tools/sandbox.js');
  const sandbox = await openSandbox({ port: options.http === false ? undefined : 0, ...options });
  return Object.assign(new RunningGateway(sandbox), { simulator: sandbox.simulator.url });
}
