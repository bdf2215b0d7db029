import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { z } from 'zod';
import { isOperator } from '../../core/caller.js';
import type { Gateway } from '../../gateway/gateway.js';
import { QueueBoard, type BoardEndpoint } from '../../operator/queue-board.js';
import { route, type Route } from '../route.js';
import { entryOf, folderRoute, pageRoute } from './files.js';

const BASE = '/console/queues';
const PARAMETER = /:(\w+)/g;
const FOLDERS = { js: '.js', 'js/async': '.js', css: '.css', 'css/async': '.css', images: '.svg' };
const ICON = 'static/images/logo.svg';

const urlOf = (own: string): string => BASE + own.replace(PARAMETER, '{$1}').replace(/\/$/, '');

function endpointRoute(endpoint: BoardEndpoint): Route {
  const names = [...endpoint.path.matchAll(PARAMETER)].map(([, name = '']) => name);
  const anything = z.looseObject({});
  return route({
    method: 'get',
    path: urlOf(endpoint.path),
    tag: 'Pages',
    summary: "For bull-board's page, and as changeable as that",
    access: 'viewer',
    query: z.record(z.string(), z.string()),
    answers: { 200: anything, 400: anything, 404: anything },
    async handle(call) {
      const params = Object.fromEntries(names.map((name) => [name, call.param(name)]));
      const { status = 200, body } = await endpoint.ask({
        params,
        query: call.query,
        withData: isOperator(call.caller),
      });
      return { status, body, headers: { 'cache-control': 'no-store' } };
    },
  });
}

export function queueBoardRoutes({ messaging }: Gateway): Route[] {
  const board = new QueueBoard(messaging.context, BASE, {
    boardTitle: 'lu61 queues',
    favIcon: { default: ICON, alternative: ICON },
    hideDocsLink: true,
    miscLinks: [{ text: 'Back to the console', url: '/console#queues' }],
  });
  const inStatic = (folder: string): string => path.join(board.staticFolder, folder);
  return [
    ...board.pagePaths.map((own) =>
      pageRoute(urlOf(own), { extension: '.html', access: 'viewer', read: () => board.page() }),
    ),
    ...board.endpoints.map(endpointRoute),
    ...Object.entries(FOLDERS).map(([folder, extension]) =>
      folderRoute(urlOf(`/static/${folder}`), inStatic(folder), extension),
    ),
    pageRoute(urlOf('/static/locales/:language/:file'), {
      extension: '.json',
      access: 'viewer',
      async read(param) {
        const language = await entryOf(inStatic('locales'), param('language'));
        return readFile(await entryOf(language, param('file'), '.json'), 'utf8');
      },
    }),
  ];
}
