// bull-board, taken apart so that its requests can come through the gateway's own server.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { createBullBoard } from '@bull-board/api';
import { BullMQAdapter } from '@bull-board/api/bullMQAdapter';
import type {
  AppControllerRoute,
  AppViewRoute,
  BullBoardQueues,
  IServerAdapter,
  UIConfig,
} from '@bull-board/api/typings/app';
import type { MessagingContext } from '../messaging/context.js';
import { listQueues } from './backlog.js';
import { boardAnswerWithoutData } from './queue-board-viewer.js';

interface BoardRequest {
  params: Record<string, string>;
  query: Record<string, string>;
  withData: boolean;
}

export interface BoardEndpoint {
  /** As Express writes it: `/api/queues/:queueName`. */
  path: string;
  ask(request: BoardRequest): Promise<{ status?: number; body: unknown }>;
}

const OUTSIDE_LINK = /<link href="https?:[^>]*>/g;
const TEMPLATE_VALUE = /<%[=-] (\w+) %>/g;
/** bull-board shows a failed request as "No queues". */
const OUTAGE_SCRIPT = '<script type="module" src="/console/scripts/board-outage.js"></script>';

/** bull-board decodes a name twice, and so loses one that has a percent sign. No queue's name has a tilde. */
const boardName = (name: string): string => name.replaceAll('%', '~');

/**
 * It only reads. Adding a job would run a transaction without its scope, and emptying a queue would lose
 * replies; failed jobs are replayed or given up as dead letters.
 */
export class QueueBoard implements IServerAdapter {
  staticFolder = '';
  endpoints: BoardEndpoint[] = [];
  #viewsFolder = '';
  #entry?: AppViewRoute;
  #uiConfig: UIConfig = {};

  constructor(
    private readonly context: MessagingContext,
    private readonly basePath: string,
    uiConfig: UIConfig,
  ) {
    createBullBoard({ queues: [], serverAdapter: this, options: { uiConfig } });
  }

  /** The paths at which a browser may open it. */
  get pagePaths(): string[] {
    return [this.#entry?.route ?? []].flat();
  }

  /** The page, without its link to a font service. */
  async page(): Promise<string> {
    const { name = '', params = {} } =
      this.#entry?.handler({ basePath: this.basePath, uiConfig: this.#uiConfig }) ?? {};
    const template = await readFile(path.join(this.#viewsFolder, name), 'utf8');
    return template
      .replace(OUTSIDE_LINK, '')
      .replace('</head>', `${OUTAGE_SCRIPT}</head>`)
      .replace(TEMPLATE_VALUE, (_, key: string) => params[key] ?? '');
  }

  setApiRoutes(routes: AppControllerRoute[]): this {
    this.endpoints = routes
      .filter(({ method }) => method === 'get')
      .map((known) => ({
        path: String(known.route),
        ask: async ({ withData, ...request }) => {
          const answer = await known.handler({
            ...request,
            queues: await this.#queues(),
            uiConfig: this.#uiConfig,
            body: {},
            headers: {},
          });
          const failed = (answer.status ?? 200) >= 400;
          return withData || failed
            ? answer
            : { body: boardAnswerWithoutData(String(known.route), answer.body) };
        },
      }));
    return this;
  }

  setViewsPath(folder: string): this {
    this.#viewsFolder = folder;
    return this;
  }

  setStaticPath(_route: string, folder: string): this {
    this.staticFolder = folder;
    return this;
  }

  setEntryRoute(entry: AppViewRoute): this {
    this.#entry = entry;
    return this;
  }

  setUIConfig(uiConfig: UIConfig): this {
    this.#uiConfig = uiConfig;
    return this;
  }

  /** Queues appear at any time, so they are listed for each request. */
  setQueues(): this {
    return this;
  }

  /** Errors become problem documents, like any other route's. */
  setErrorHandler(): this {
    return this;
  }

  async #queues(): Promise<BullBoardQueues> {
    const { names } = await listQueues(this.context);
    const adapterOf = (name: string): Promise<[string, BullMQAdapter]> =>
      this.context.queues.with(name, (queue) =>
        Promise.resolve([
          boardName(name),
          new BullMQAdapter(queue, { readOnlyMode: true, displayName: name }),
        ]),
      );
    return new Map(await Promise.all(names.map(adapterOf)));
  }
}
