// The port for probes and metrics. It has no TLS and asks for no credential, so it serves nothing else.
import http from 'node:http';
import express from 'express';
import { GatewayError } from '../core/errors.js';
import type { Gateway } from '../gateway/gateway.js';
import type { Dispatcher } from './dispatcher.js';
import type { Route } from './route.js';
import { failing } from './router.js';
import { healthRoutes } from './routes/health.js';
import { metricsRoute } from './routes/metrics.js';

export function probeServer(gateway: Gateway, dispatcher: Dispatcher): http.Server {
  const app = express().disable('x-powered-by');
  const open = (route: Route): express.RequestHandler => {
    const forAnyone: Route = { ...route, access: 'anyone' };
    return (request, response) => dispatcher.serve(forAnyone, {}, request, response);
  };
  for (const route of [...healthRoutes(gateway), metricsRoute(gateway)]) app.get(route.path, open(route));
  app.use(
    open(failing(new GatewayError('not-found', 'this port has only GET /healthz, /readyz and /metrics'))),
  );
  return http.createServer(app);
}
