import { createRequire } from 'node:module';
import { z } from 'zod';
import { isOperator } from '../../core/caller.js';
import { packageFile } from '../../core/package.js';
import type { Gateway } from '../../gateway/gateway.js';
import { overviewSchema, readOverview } from '../../operator/overview.js';
import { route, type Route } from '../route.js';
import { signInId } from '../sign-ins.js';
import { fileRoute, folderRoute, POLICY } from './files.js';
import { queueBoardRoutes } from './queue-board.js';
import { signInHeaders } from './sign-in.js';

const reader = z.strictObject({ id: z.string(), operator: z.boolean(), signedIn: z.boolean() });

export function consoleRoutes(gateway: Gateway): Route[] {
  const own = (name: string): string => packageFile(`assets/console/${name}`);
  const uplot = (name: string): string => createRequire(import.meta.url).resolve(`uplot/dist/${name}`);
  return [
    fileRoute('/console', own('index.html'), 'viewer', POLICY.own),
    folderRoute('/console/styles', own('styles'), '.css'),
    folderRoute('/console/scripts', own('scripts'), '.js'),
    fileRoute('/console/uplot.js', uplot('uPlot.iife.min.js'), 'viewer'),
    fileRoute('/console/uplot.css', uplot('uPlot.min.css'), 'viewer'),
    route({
      method: 'get',
      path: '/console/overview',
      tag: 'Pages',
      summary: "For the console's page, and as changeable as that",
      access: 'viewer',
      query: z.strictObject({ since: z.coerce.number().default(0) }),
      answers: { 200: overviewSchema.extend({ reader }) },
      async handle(call) {
        const { caller, query } = call;
        const signedIn = signInId(signInHeaders(call)) !== '';
        const overview = await readOverview(gateway, query.since);
        return {
          status: 200,
          body: { ...overview, reader: { id: caller.id, operator: isOperator(caller), signedIn } },
        };
      },
    }),
    ...queueBoardRoutes(gateway),
  ];
}
