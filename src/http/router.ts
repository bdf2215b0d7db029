import type { RequestListener } from 'node:http';
import express, { type ErrorRequestHandler } from 'express';
import { GatewayError } from '../core/errors.js';
import type { Gateway } from '../gateway/gateway.js';
import { suggestion } from '../config/validate.js';
import type { Dispatcher } from './dispatcher.js';
import { forwarding } from './forwarding.js';
import { route, type Route } from './route.js';
import { consoleRoutes } from './routes/console.js';
import { conversationRoutes } from './routes/conversations.js';
import { converseRoute } from './routes/converse.js';
import { explorerRoutes } from './routes/explorer.js';
import { healthRoutes } from './routes/health.js';
import { instancesRoute } from './routes/instances.js';
import { metricsRoute } from './routes/metrics.js';
import { operatorRoutes } from './routes/operator.js';
import { recordingRoutes } from './routes/recording.js';
import { backupRoute } from './routes/backup.js';
import { repairRoutes } from './routes/repairs.js';
import { retrieveRoutes } from './routes/retrieve.js';
import { searchRoutes } from './routes/search.js';
import { serviceCallRoute, serviceEndRoute, SERVICES_PREFIX } from './routes/services.js';
import { ServiceRoutes } from './routes/service-routes.js';
import { shippingRoutes } from './routes/shipping.js';
import { signInRoutes } from './routes/sign-in.js';
import { startRoutes } from './routes/starts.js';
import { unitRoutes } from './routes/units.js';

const PLAIN_NAME = /^[\w.-]+$/;

export function allRoutes(gateway: Gateway, serviceCall = serviceCallRoute(gateway.services)): Route[] {
  const routes: Route[] = [
    serviceCall,
    serviceEndRoute(gateway.services),
    converseRoute(gateway),
    ...shippingRoutes(gateway),
    ...conversationRoutes(gateway.conversations),
    ...unitRoutes(gateway.units),
    ...startRoutes(gateway.messaging, gateway.units),
    ...searchRoutes(gateway.messaging),
    ...retrieveRoutes(gateway.messaging),
    ...repairRoutes(gateway.messaging),
    backupRoute(gateway.backups),
    ...operatorRoutes(gateway),
    instancesRoute(gateway.instances),
    ...recordingRoutes(gateway),
    metricsRoute(gateway),
    ...consoleRoutes(gateway),
    ...healthRoutes(gateway),
    ...explorerRoutes(gateway, () => routes),
  ];
  return routes;
}

export function failing(error: GatewayError): Route {
  return route({
    method: 'get',
    path: '*',
    tag: '',
    summary: '',
    access: 'caller',
    answers: {},
    handle: () => Promise.reject(error),
  });
}

function noRoute(routes: readonly Route[], method: string, path: string): Route {
  const steps = path.split('/');
  // Each route as it would look with this request's ids in it.
  const filled = routes.map((known) => {
    const own = known.path
      .split('/')
      .map((step, index) => (step.startsWith('{') ? steps[index] || step : step));
    return { method: known.method.toUpperCase(), path: own.join('/') };
  });
  const allow = filled.filter((known) => known.path === path).map((known) => known.method);
  if (allow.length > 0 && !allow.includes(method)) {
    const message = `${path} takes ${allow.join(' or ')}, not ${method}`;
    return failing(new GatewayError('wrong-method', message, { extra: { allow } }));
  }
  const siblings = filled.filter((known) => known.path.startsWith(path.replace(/[^/]*$/, '')));
  const hint = suggestion(
    steps.at(-1) ?? '',
    siblings.map((known) => known.path.replace(/.*\//, '')),
  );
  return failing(new GatewayError('not-found', `there is no route ${method} ${path}${hint}`));
}

export function requestListener(gateway: Gateway, dispatcher: Dispatcher): RequestListener {
  const anywhere = forwarding(gateway.instances);
  const ownServiceCall = serviceCallRoute(gateway.services);
  const serviceCall = anywhere(ownServiceCall);
  const routes = [...allRoutes(gateway, ownServiceCall).map(anywhere), ...signInRoutes(dispatcher.signIns)];
  const serviceRoutes = new ServiceRoutes(gateway.services, anywhere);
  const badPath = failing(new GatewayError('bad-input', 'the path is not valid percent-encoding'));
  const app = express().disable('x-powered-by');
  for (const known of routes) {
    const path = known.path.replace(/\{(\w+)\}/g, ':$1');
    app[known.method](path, (request, response) =>
      dispatcher.serve(known, request.params, request, response),
    );
  }
  app.use((request, response) =>
    dispatcher.serve(
      noRoute([...serviceRoutes.all, ...routes], request.method, request.path),
      {},
      request,
      response,
    ),
  );
  app.use(((_error, request, response, _next) =>
    dispatcher.serve(badPath, {}, request, response)) satisfies ErrorRequestHandler);

  // Express's router costs more than the whole call to the host, so a POST that needs no matching goes ahead of it.
  const fixed = routes.filter(({ method, path }) => method === 'post' && !path.includes('{'));
  const byPath = new Map(fixed.map((known) => [known.path, known]));
  return (request, response) => {
    const url = request.method === 'POST' ? (request.url ?? '') : '';
    const name = url.startsWith(SERVICES_PREFIX) ? url.slice(SERVICES_PREFIX.length) : '';
    const known = PLAIN_NAME.test(name) ? serviceCall : byPath.get(url);
    if (known) return void dispatcher.serve(known, known === serviceCall ? { name } : {}, request, response);
    let found: ReturnType<ServiceRoutes['find']>;
    try {
      found = serviceRoutes.find(request);
    } catch {
      found = { entry: badPath, params: {} };
    }
    if (found) void dispatcher.serve(found.entry, found.params, request, response);
    else void app(request, response);
  };
}
