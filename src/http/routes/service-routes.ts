// The routes that services have of their own. They are matched ahead of express's router.
import type { IncomingMessage } from 'node:http';
import { GatewayError } from '../../core/errors.js';
import type { ServiceRoute } from '../../services/routes/index.js';
import { RouteTable } from '../../services/routes/table.js';
import type { Service } from '../../services/service.js';
import type { Services } from '../../services/services.js';
import { route, type Call, type Route } from '../route.js';
import { callService, SERVICE_HEADERS } from './services.js';

function refuseBody(call: Call, method: string): void {
  if (Number(call.header('content-length') ?? 0) > 0 || call.header('transfer-encoding'))
    throw new GatewayError(
      'bad-input',
      `${method.toUpperCase()} takes no body: give the fields in the query`,
    );
}

function routeOf(services: Services, { name, headers: read }: Service, own: ServiceRoute): Route {
  const { method, path } = own.template;
  const headers = [
    ...read,
    ...own.parameters.filter((each) => each.in === 'header').map((each) => each.name),
  ];
  return route({
    method,
    path,
    service: name,
    tag: 'Services',
    summary: name,
    access: `service:${name}`,
    headers: SERVICE_HEADERS,
    moreHeaders: () => headers,
    answers: {},
    handle(call) {
      if (method === 'get') refuseBody(call, method);
      return callService(services, name, call, own);
    },
  });
}

export class ServiceRoutes {
  all: Route[] = [];
  #table = new RouteTable<Route>();

  /** `wrap` is applied to each route as it is loaded. */
  constructor(services: Services, wrap: (route: Route) => Route) {
    services.watch(() => {
      this.#table = new RouteTable();
      this.all = services.all.flatMap((service) => {
        if (!service.route) return [];
        const served = wrap(routeOf(services, service, service.route));
        this.#table.add(service.route.template, served);
        return served;
      });
    });
  }

  /** Throws a `URIError` for a path that is not valid percent-encoding. */
  find({ method = '', url = '' }: IncomingMessage): ReturnType<RouteTable<Route>['find']> {
    return this.all.length === 0 ? undefined : this.#table.find(method, url);
  }
}
