// Takes a request to the instance that has its unit of work or its system's PU, and brings the answer back.
import { context, propagation } from '@opentelemetry/api';
import { TRUSTED, type Caller } from '../core/caller.js';
import { GatewayError } from '../core/errors.js';
import { Elsewhere } from '../instances/elsewhere.js';
import type { Instances } from '../instances/index.js';
import { SentKey } from '../messaging/sent-key.js';
import { parseJson } from '../config/json.js';
import { parentIn, type Carrier } from '../telemetry/spans.js';
import { scopedCaller } from '../security/scopes.js';
import { validate } from '../config/validate.js';
import type { Answer, Call, Route } from './route.js';

const TOPIC = 'http';
const BEGIN_UNIT = 'post /v1/uows';

/** A request that has been authenticated already. */
interface Forwarded {
  route: string;
  caller: Pick<Caller, 'id' | 'scopes' | 'claims'>;
  /** Absent if the sending instance is of release 0.1.0. */
  id?: string;
  params: Record<string, string>;
  headers: Record<string, string | undefined>;
  query: unknown;
  search?: string;
  text: string;
  trace: Carrier;
}

const nameOf = ({ method, path }: Route): string => `${method} ${path}`;

function pack(route: Route, call: Call): Forwarded {
  const params = route.path.match(/(?<=\{)[^}]+/g) ?? [];
  // Only those that the route declares, so credentials never travel.
  const headers = [...Object.keys(route.headers ?? {}), ...(route.moreHeaders?.(call) ?? [])];
  const trace: Carrier = {};
  propagation.inject(context.active(), trace);
  return {
    route: nameOf(route),
    id: call.id,
    caller: { id: call.caller.id, scopes: call.caller.scopes, claims: call.caller.claims },
    params: Object.fromEntries(params.map((name) => [name, call.param(name)])),
    headers: Object.fromEntries(headers.map((name) => [name.toLowerCase(), call.header(name)])),
    query: call.query,
    search: call.search,
    text: call.text,
    trace,
  };
}

function unpack(
  route: Route,
  { id = '', caller, params, headers, query, search = '', text }: Forwarded,
): Call {
  const key = headers['idempotency-key'];
  return {
    id,
    caller:
      caller.id === TRUSTED.id && !caller.scopes
        ? TRUSTED
        : { ...scopedCaller(caller.id, caller.scopes ?? []), claims: caller.claims },
    param: (name) => params[name] ?? '',
    header: (name) => headers[name.toLowerCase()],
    key: key === undefined ? undefined : new SentKey(key),
    search,
    query,
    body: route.body && validate(route.body, text.trim() === '' ? {} : parseJson(text)),
    text,
    onHangUp: () => undefined,
  };
}

/** Returns the function that makes a route work through any instance. */
export function forwarding(instances: Instances): (route: Route) => Route {
  const routes = new Map<string, Route>();
  instances.relay.serve(TOPIC, async (request: Forwarded) => {
    const route = routes.get(request.route);
    try {
      if (route)
        return await context.with(parentIn(request.trace), () => route.handle(unpack(route, request)));
    } catch (error) {
      // A request is forwarded once. By the time that the caller tries again, the instances will agree.
      if (!(error instanceof Elsewhere && error.forward)) throw error;
      throw new GatewayError('unavailable', error.message, { condition: 'SYSIDERR', extra: error.extra });
    }
    throw new GatewayError('not-found', `instance ${instances.id} has no route ${request.route}`);
  });

  return (route) => {
    if (route.access === 'anyone') return route;
    routes.set(nameOf(route), route);
    const beginsUnit = nameOf(route) === BEGIN_UNIT;
    const handle = async (call: Call): Promise<Answer> => {
      try {
        if (beginsUnit) instances.checkHasEverySystem();
        return await route.handle(call);
      } catch (error) {
        if (!(error instanceof Elsewhere && error.forward)) throw error;
        return instances.relay.ask<Answer>(error.owner.id, TOPIC, pack(route, call));
      }
    };
    return { ...route, handle };
  };
}
