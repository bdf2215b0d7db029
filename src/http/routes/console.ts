import { createRequire } from 'node:module';
import { z } from 'zod';
import { packageFile } from '../../core/package.js';
import type { Gateway } from '../../gateway/gateway.js';
import { overviewSchema, readOverview } from '../../operator/overview.js';
import { route, type Route } from '../route.js';
import { fileRoute, folderRoute, POLICY } from './files.js';
import { queueBoardRoutes } from './queue-board.js';

export function consoleRoutes(gateway: Gateway): Route[] {
  const own = (name: string): string => packageFile(`assets/console/${name}`);
  const uplot = (name: string): string => createRequire(import.meta.url).resolve(`uplot/dist/${name}`);
  return [
    fileRoute('/console', own('index.html'), 'operator', POLICY.own),
    folderRoute('/console/styles', own('styles'), '.css'),
    folderRoute('/console/scripts', own('scripts'), '.js'),
    fileRoute('/console/uplot.js', uplot('uPlot.iife.min.js'), 'operator'),
    fileRoute('/console/uplot.css', uplot('uPlot.min.css'), 'operator'),
    route({
      method: 'get',
      path: '/console/overview',
      tag: 'Pages',
      summary: "For the console's page, and as changeable as that",
      access: 'operator',
      query: z.strictObject({ since: z.coerce.number().default(0) }),
      answers: { 200: overviewSchema },
      handle: async ({ query }) => ({ status: 200, body: await readOverview(gateway, query.since) }),
    }),
    ...queueBoardRoutes(gateway),
  ];
}
