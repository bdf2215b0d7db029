import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { version } from '../../core/package.js';
import type { Settings } from '../../gateway/config/schema.js';
import type { Service } from '../../services/service.js';
import { problemSchema } from '../problem.js';
import type { Route } from '../route.js';
import { jsonSchema, routeOperation, type Operation } from './operation.js';
import { refTo, withStems } from './schemas.js';
import { serviceOperation, serviceWebhook, type DocumentContext } from './services.js';

interface Contents {
  settings: Pick<Settings, 'api' | 'security'>;
  services: readonly Service[];
  /** The gateway's own, which follow the services. */
  routes?: readonly Route[];
  /** Also lists `POST /v1/services/NAME` for a service that has a route of its own. */
  bothPaths?: boolean;
}

const TAGS = new Map([
  ['Services', "The host's transactions and programs, as JSON"],
  ['Systems', 'Messages and commands for a system, without a copybook'],
  ['Conversations', 'Conversations, one CICS command at a time'],
  ['Units of work', 'Work that commits or backs out together'],
  ['Starts', 'Messages that are stored, and sent later'],
  ['Replies', 'Output from hosts'],
  ['Search', 'Earlier starts and calls'],
  ['Repairs', 'Work that is in doubt or kept failing'],
  ['Recording', 'Recent traffic with hosts'],
  ['Operations', 'The gateway itself'],
]);

/** SPDX's word for terms that nobody has stated. The gateway's own licence is not that of a user's API. */
const NO_LICENSE = { name: 'No licence is stated', identifier: 'NOASSERTION' };

function securitySchemes({ callers, jwt }: Settings['security']): Record<string, object> {
  const hasKeys = Object.values(callers).some(({ apiKey, apiKeySha256 }) => apiKey ?? apiKeySha256);
  const tokens = [hasKeys && 'an API key', jwt && `a JWT from ${jwt.issuer}`].filter(Boolean).join(' or ');
  const bearerFormat = jwt && 'JWT';
  return {
    ...(tokens && {
      bearer: { type: 'http', scheme: 'bearer', bearerFormat, description: `Takes ${tokens}` },
    }),
    ...(hasKeys && { apiKey: { type: 'apiKey', in: 'header', name: 'X-API-Key' } }),
    ...(Object.values(callers).some(({ certificate }) => certificate) && {
      certificate: { type: 'mutualTLS' },
    }),
  };
}

function byPath(operations: readonly Operation[]): object {
  const paths = new Map<string, object>();
  for (const { path, method, described } of operations)
    paths.set(path, { ...paths.get(path), [method]: described });
  return Object.fromEntries(paths);
}

export function openApiDocument({
  settings: { api, security },
  services,
  routes = [],
  bothPaths,
}: Contents): object {
  const schemes = securitySchemes(security);
  const schemas: Record<string, JsonSchema> = {};
  const context: DocumentContext = {
    authenticates: Object.keys(schemes).length > 0,
    limitsRate: [security, ...Object.values(security.callers)].some(({ rateLimit }) => rateLimit),
    named(name, schema) {
      schemas[name] = { ...schema, title: name };
      return refTo(name);
    },
  };
  const all = withStems(services);
  const operations = [
    ...all.map((each) => serviceOperation(each, each.service.route, context)),
    ...all
      .filter(({ service }) => bothPaths && service.route)
      .map((each) => serviceOperation(each, undefined, context)),
    ...routes.map(routeOperation),
  ];
  const webhooks = all.flatMap((each) => serviceWebhook(each, context) ?? []);
  const problem = context.named('Problem', jsonSchema(problemSchema, 'output'));
  const used = operations.flatMap(({ described }) => described.tags);
  const ownTags = new Map(Object.entries(api.tags ?? {}));
  const tags = new Set([...[...ownTags.keys()].filter((tag) => used.includes(tag)), ...used]);
  return {
    openapi: '3.1.0',
    info: {
      title: api.title ?? 'lu61-gateway',
      version: api.version ?? version,
      description: api.description ?? 'IMS and CICS transactions as JSON.',
      contact: api.contact ?? {},
      license: api.license ?? NO_LICENSE,
    },
    servers: (api.servers ?? ['/'])
      .map((server) => (typeof server === 'string' ? { url: server } : server))
      .map((server) => ({ ...server, url: server.url.replace(/(?<=.)\/+$/, '') })),
    security: Object.keys(schemes).map((name) => ({ [name]: [] })),
    tags: [...tags].map((name) => ({ name, description: ownTags.get(name) ?? TAGS.get(name) ?? name })),
    paths: byPath(operations),
    webhooks: webhooks.length > 0 ? byPath(webhooks) : undefined,
    components: {
      securitySchemes: context.authenticates ? schemes : undefined,
      schemas,
      responses: {
        Problem: {
          description: 'A failure. Its `outcome` says whether the work happened.',
          content: { 'application/problem+json': { schema: problem } },
        },
      },
    },
  };
}
