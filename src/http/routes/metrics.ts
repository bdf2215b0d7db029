import type { Gateway } from '../../gateway/gateway.js';
import { route, type Route } from '../route.js';

export function metricsRoute(gateway: Gateway): Route {
  return route({
    method: 'get',
    path: '/metrics',
    tag: 'Operations',
    summary: 'Metrics for Prometheus',
    access: 'metrics',
    answers: { 200: 'text/plain' },
    async handle() {
      const { metricsText } = await import('../../operator/metrics.js');
      const headers = { 'content-type': 'text/plain; version=0.0.4; charset=utf-8' };
      return { status: 200, headers, text: await metricsText(gateway) };
    },
  });
}
