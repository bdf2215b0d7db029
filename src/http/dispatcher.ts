import { randomBytes } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { pipeline } from 'node:stream';
import { getHeapStatistics } from 'node:v8';
import { TRUSTED, type Caller } from '../core/caller.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import { backgroundClock } from '../core/real-clock.js';
import type { HttpSettings } from '../config/http-settings.js';
import { parseJson } from '../config/json.js';
import { SentKey } from '../messaging/sent-key.js';
import type { Guard } from '../security/guard.js';
import { refuseViewer } from '../security/scopes.js';
import { validate } from '../config/validate.js';
import { BodyReader } from './body.js';
import { Budget } from './budget.js';
import { credentialsOf } from './credentials.js';
import { refuseForeignPages } from './origin.js';
import { problem } from './problem.js';
import { handleTraced } from './request-span.js';
import type { Answer, Call, Route } from './route.js';
import { SignIns } from './sign-ins.js';

/** One request, once it has been answered. */
export interface Served {
  id: string;
  request: IncomingMessage;
  route: Route;
  params: Params;
  caller?: Caller;
  status: number;
  error?: GatewayError;
  milliseconds: number;
  call?: Call;
  answer: Answer;
}

type Params = Readonly<Record<string, unknown>>;

const OWN_REQUEST_ID = /^[\w.:-]{1,128}$/;

function isKeyed(route: Route, { headers }: IncomingMessage): boolean {
  return headers['idempotency-key'] !== undefined && route.headers?.['Idempotency-Key'] !== undefined;
}

function forBrowser(route: Route, error: GatewayError, answer: Answer): Answer {
  const unknown = error.kind === 'unauthenticated';
  if (route.refusalPage && (unknown || error.kind === 'forbidden')) {
    const { headers, text } = route.refusalPage(error);
    return { status: answer.status, headers: { ...answer.headers, ...headers }, text };
  }
  // A browser asks its user for a credential only when it is offered Basic.
  const basic = { 'www-authenticate': 'Basic realm="lu61-gateway", charset="UTF-8"' };
  return unknown ? { ...answer, headers: { ...answer.headers, ...basic } } : answer;
}

/** Every request passes here, by the fast path or through the router: limits, identity, body, answer. */
export class Dispatcher {
  readonly signIns = new SignIns(backgroundClock);
  readonly #idPrefix = randomBytes(4).toString('hex');
  readonly #budget: Budget;
  #count = 0;
  #inProgress = 0;
  #onIdle?: () => void;

  constructor(
    private readonly settings: HttpSettings,
    private readonly guard: Guard,
    private readonly onServed: (served: Served) => void,
  ) {
    // A body is held as text, parsed and encoded all at once.
    const affordable = Math.floor(getHeapStatistics().heap_size_limit / 6);
    this.#budget = new Budget(
      Math.max(Math.min(settings.maxBufferedBytes, affordable), settings.maxBodyBytes),
    );
  }

  async serve(
    route: Route,
    params: Params,
    request: IncomingMessage,
    response: ServerResponse,
  ): Promise<void> {
    const began = performance.now();
    const id = this.#idOf(request);
    const body = new BodyReader(this.settings.maxBodyBytes, this.#budget);
    let caller: Caller | undefined;
    let error: GatewayError | undefined;
    let answer: Answer;
    let admitted = false;
    let call: Call | undefined;
    this.#inProgress++;
    try {
      const { guard, settings } = this;
      if (route.access === 'anyone') {
        caller = TRUSTED;
      } else {
        this.#checkRoom();
        refuseForeignPages(request, !guard.authenticates && !settings.allowUnauthenticatedNetworkAccess);
        const identity = guard.identify(credentialsOf(request, this.signIns));
        caller = identity instanceof Promise ? await identity : identity;
        guard.admit(caller, !route.unmetered);
        if (route.method !== 'get' && route.access !== 'viewer') refuseViewer(caller);
        if (route.access !== 'caller') caller.require(route.access);
        route.admit?.(caller, (name) => String(params[name]));
      }
      const text = route.method === 'get' ? '' : await body.read(request);
      admitted = true;
      call = new HttpCall(route, params, request, response, caller, text, id);
      answer = await handleTraced(route, call, request, id);
    } catch (thrown) {
      error = toGatewayError(thrown);
      // Its key has not been looked up, so it may be the repeat of a request that ran.
      if ((!admitted || error.kind === 'forbidden') && isKeyed(route, request))
        error = error.with({ outcome: 'unknown' });
      answer = problem(error);
      if (request.headers.accept?.includes('text/html')) answer = forBrowser(route, error, answer);
    }
    if (call?.key?.replayed)
      answer = { ...answer, headers: { ...answer.headers, 'idempotent-replayed': 'true' } };
    body.release();
    this.#send(response, answer, id);
    const milliseconds = performance.now() - began;
    this.onServed({
      id,
      request,
      route,
      params,
      caller,
      status: answer.status,
      error,
      milliseconds,
      call,
      answer,
    });
    if (--this.#inProgress === 0) this.#onIdle?.();
  }

  /** Refuses new requests, and resolves when those in progress have been answered. */
  drain(): Promise<void> {
    return new Promise((resolve) => {
      this.#onIdle = resolve;
      if (this.#inProgress === 0) resolve();
    });
  }

  #checkRoom(): void {
    const extra = { retryAfter: 1000 };
    if (this.#onIdle) throw new GatewayError('unavailable', 'the gateway is shutting down', { extra });
    if (this.#inProgress > this.settings.maxRequests) {
      const message = `the gateway already has its limit of ${this.settings.maxRequests} requests in progress`;
      throw new GatewayError('unavailable', message, { condition: 'SYSBUSY', extra });
    }
  }

  #idOf({ headers: { 'x-request-id': given } }: IncomingMessage): string {
    return typeof given === 'string' && OWN_REQUEST_ID.test(given)
      ? given
      : `${this.#idPrefix}-${++this.#count}`;
  }

  #send(response: ServerResponse, { status, headers, body, text, stream }: Answer, id: string): void {
    const content = text ?? (body === undefined ? undefined : JSON.stringify(body));
    const all: Record<string, string | number> = { 'x-request-id': id };
    if (content !== undefined) {
      all['content-type'] = 'application/json';
      this.#budget.holdUntilRead(response, (all['content-length'] = Buffer.byteLength(content)));
    }
    if (this.#onIdle) all.connection = 'close';
    response.writeHead(status, headers ? Object.assign(all, headers) : all);
    // A failure cuts the connection, which is how the caller learns of it.
    if (stream) pipeline(stream, response, () => undefined);
    else response.end(content);
  }
}

class HttpCall implements Call {
  readonly body: unknown;
  readonly query: unknown;
  readonly key?: SentKey;

  constructor(
    route: Route,
    private readonly params: Params,
    private readonly request: IncomingMessage,
    private readonly response: ServerResponse,
    readonly caller: Caller,
    readonly text: string,
    readonly id: string,
  ) {
    const key = request.headers['idempotency-key'];
    if (key !== undefined) this.key = new SentKey(String(key));
    if (route.body) this.body = validate(route.body, text.trim() === '' ? {} : parseJson(text));
    if (route.query) this.query = validate(route.query, Object.fromEntries(new URLSearchParams(this.search)));
  }

  get search(): string {
    const { url = '' } = this.request;
    const start = url.indexOf('?');
    return start < 0 ? '' : url.slice(start + 1);
  }

  param(name: string): string {
    return String(this.params[name]);
  }

  header(name: string): string | undefined {
    return this.request.headers[name.toLowerCase()]?.toString();
  }

  onHangUp(handle: () => void): void {
    const { response } = this;
    if (response.closed) handle();
    else response.once('close', () => response.writableEnded || handle());
  }
}
