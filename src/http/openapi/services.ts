// A configured service as an OpenAPI operation, and its asynchronous reply as a webhook.
import { STATUS_CODES } from 'node:http';
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { acceptedSchema } from '../../messaging/schemas.js';
import { typesOf } from '../../services/fields/schema.js';
import type { Property } from '../../services/fields/shape.js';
import { headerOf } from '../../services/fields/sources.js';
import { problemKinds } from '../../services/mapping/host-errors.js';
import type { ServiceRoute } from '../../services/routes/index.js';
import type { Service } from '../../services/service.js';
import { IDEMPOTENCY_HEADER } from '../route.js';
import { CONVERSATION_HEADER, SERVICES_PREFIX } from '../routes/services.js';
import { headerParameters, jsonSchema, operationIdOf, PROBLEM, TEXT, type Operation } from './operation.js';
import { sampleOf } from './samples.js';
import { published, readsReplies, refTo, replyMessageSchema, type NamedService } from './schemas.js';

export interface DocumentContext {
  authenticates: boolean;
  limitsRate: boolean;
  /** Puts a schema among the document's components, and gives the reference to it. */
  named: (name: string, schema: JsonSchema) => JsonSchema;
}

interface Response {
  description: string;
  headers?: object;
  content?: Record<string, object>;
}

const PROBLEM_TYPE = 'application/problem+json';

const SIGNATURE_HEADERS = {
  'webhook-id': 'The same each time that this reply is offered',
  'webhook-timestamp': 'When it was signed, in seconds since 1970',
  'webhook-signature': 'As Standard Webhooks gives it',
};

const header = (description: string): object => ({ description, schema: TEXT });

const takesKey = (method: string): boolean => method !== 'get' && method !== 'head';

function summaryOf({ settings: { description, program, transaction, system } }: Service): string {
  return description?.trim().split('\n', 1)[0] || `${program ?? transaction} on ${system.join(' or ')}`;
}

/** The dotted keys of each field that has an `example`, and of the groups around it. */
function keysWithExamples(properties: readonly Property[]): string[] {
  return properties.flatMap(({ name, rule, shape }) => {
    const element = shape.kind === 'list' ? shape.element : shape;
    const inner = element.kind === 'object' ? keysWithExamples(element.properties) : [];
    return inner.length > 0 || rule.example !== undefined
      ? [name, ...inner.map((key) => `${name}.${key}`)]
      : [];
  });
}

/** Without any `example`, it has each field blank. Those that may be null are left out, since views must not clash. */
function requestExample({ targets: [{ mapping }] }: Service, schema: JsonSchema): unknown {
  const given = new Set(keysWithExamples(mapping.requestProperties));
  return sampleOf(schema, (keys, field) =>
    given.size > 0 ? given.has(keys.join('.')) : !typesOf(field).includes('null'),
  );
}

function routeParameters(route: ServiceRoute): object[] {
  return route.parameters.map((parameter) => {
    const { description, ...schema } = published(route.schemaOf(parameter));
    // A parameter is text, so it cannot be null.
    const types = typesOf(schema).filter((type) => type !== 'null');
    schema.type = types.length === 1 ? types[0] : types;
    if (Array.isArray(schema.enum)) schema.enum = schema.enum.filter((value) => value !== null);
    const { name, required } = parameter;
    const example = (schema.examples as unknown[] | undefined)?.[0];
    return { name, in: parameter.in, description, required, schema, example };
  });
}

/** The headers that fields are filled `from`. */
function suppliedHeaders({ headers, settings: { fields = {} } }: Service): object[] {
  return headers.map((name) => {
    const rules = Object.values(fields).filter(
      ({ from }) => from && headerOf(from)?.toLowerCase() === name.toLowerCase(),
    );
    const example = rules[0]?.example as string | number | undefined;
    return {
      name,
      in: 'header',
      description: rules[0]?.description,
      required: rules.some((rule) => rule.required !== false && rule.default === undefined),
      schema: TEXT,
      example: example?.toString(),
    };
  });
}

function replyOf({ service, stem }: NamedService, { named }: DocumentContext): object {
  const schema = published(service.targets[0].mapping.replySchema);
  return { schema: named(`${stem}Reply`, schema), example: sampleOf(schema, () => true) };
}

function successes(own: NamedService, method: string, context: DocumentContext): Map<number, Response> {
  const { mode, settings } = own.service;
  const headers = {
    ...(takesKey(method) && { 'Idempotent-Replayed': header('`true` on the repeat of an earlier answer') }),
    ...(mode.conversational && { 'Lu61-Conversation': header('Present while the conversation goes on') }),
    ...(settings.program !== undefined &&
      !mode.asynchronous && {
        'Lu61-Own-Syncpoint': header('`true` if the program took a syncpoint or a rollback of its own'),
      }),
    ...(mode.asynchronous && { Location: header('Where to ask what has become of the request') }),
  };
  if (mode.asynchronous) {
    const schema = context.named('Accepted', jsonSchema(acceptedSchema, 'output'));
    const description = 'The request is stored, and will be sent to the host';
    return new Map([[202, { description, headers, content: { 'application/json': { schema } } }]]);
  }
  const mapped = (settings.status ?? []).flatMap(({ when, otherwise = 200 }) => [
    ...Object.values(when),
    otherwise,
  ]);
  const content = method === 'head' ? undefined : { 'application/json': replyOf(own, context) };
  return new Map(
    [200, ...mapped].map((status) => [
      status,
      { description: STATUS_CODES[status] ?? 'The reply', headers, content },
    ]),
  );
}

function responsesOf(own: NamedService, method: string, context: DocumentContext): object {
  const { mode, settings } = own.service;
  const responses = successes(own, method, context);
  const addProblem = (status: number, title: string, example?: object): void => {
    const { description, content, ...rest } = responses.get(status) ?? {};
    responses.set(status, {
      ...rest,
      description: description === undefined || description === title ? title : `${description}. ${title}`,
      content: { [PROBLEM_TYPE]: { schema: refTo('Problem'), example }, ...content },
    });
  };
  const waits = !mode.asynchronous;
  for (const kind of waits ? problemKinds(settings.errors) : [])
    addProblem(kind.status, kind.title, { ...kind, detail: kind.title, outcome: 'completed' });
  addProblem(400, 'The request is not valid: `errors` names each field');
  if (context.authenticates) addProblem(401, 'The credential is missing or wrong');
  if (context.authenticates) addProblem(403, 'The caller may not do this');
  if (takesKey(method))
    addProblem(409, 'The `Idempotency-Key` is in use for another request, or one in progress');
  if (context.limitsRate) addProblem(429, 'Too many requests');
  if (waits) addProblem(502, 'The host failed, or its reply cannot be read');
  addProblem(503, 'Not available');
  if (waits) addProblem(504, 'No answer in time: see `outcome` before trying again');
  if (method === 'head') for (const response of responses.values()) delete response.content;
  return { ...Object.fromEntries(responses), default: PROBLEM };
}

/** At `route`, or without it at the path that every service has. */
export function serviceOperation(
  own: NamedService,
  route: ServiceRoute | undefined,
  context: DocumentContext,
): Operation {
  const { service, stem } = own;
  const { name, mode, settings, targets } = service;
  const { method, path } = route?.template ?? { method: 'post', path: SERVICES_PREFIX + name };
  const source = route ? route.bodySchema : targets[0].mapping.requestSchema;
  const body = source && published(source);
  const notes = [
    settings.description?.trim().replace(/[^.!?]$/, '$&.') || `Runs ${summaryOf(service)}.`,
    context.authenticates && `Needs the scope \`service:${name}\`.`,
    mode.conversational && `\`DELETE ${SERVICES_PREFIX}${name}/conversations/ID\` ends its conversation.`,
  ];
  const described = {
    operationId: route ? name : operationIdOf(method, path),
    tags: settings.tags ?? ['Services'],
    summary: summaryOf(service),
    description: notes.filter(Boolean).join('\n\n'),
    parameters: [
      ...(route ? routeParameters(route) : []),
      ...suppliedHeaders(service),
      ...headerParameters({
        ...(takesKey(method) && IDEMPOTENCY_HEADER),
        ...(mode.conversational && CONVERSATION_HEADER),
      }),
    ],
    requestBody: body && {
      required: Boolean(body.required?.length),
      content: {
        'application/json': {
          schema: context.named(`${stem}${route ? 'Body' : 'Request'}`, body),
          example: requestExample(service, body),
        },
      },
    },
    responses: responsesOf(own, method, context),
  };
  return { method, path, described };
}

/** Nothing unless its replies go to a queue. */
export function serviceWebhook(own: NamedService, context: DocumentContext): Operation | undefined {
  const { name, settings } = own.service;
  if (settings.rtransid === undefined) return undefined;
  if (readsReplies(own.service)) replyOf(own, context);
  const schema = context.named(`${own.stem}Message`, replyMessageSchema(own));
  const described = {
    operationId: `${name}~reply`,
    tags: settings.tags ?? ['Services'],
    summary: `The reply to ${name}`,
    description: `Its \`startId\` is the \`id\` of the 202. It is offered at least once, to the webhook or another consumer of the replies for ${settings.rtransid}.`,
    security: [],
    parameters: headerParameters(SIGNATURE_HEADERS).map((each) => ({ ...each, required: true })),
    requestBody: { required: true, content: { 'application/json': { schema } } },
    responses: {
      '2XX': { description: 'The reply has been taken' },
      410: { description: 'No more replies are wanted' },
      default: { description: 'It is offered again, and not before any `Retry-After`' },
    },
  };
  return { method: 'post', path: name, described };
}
