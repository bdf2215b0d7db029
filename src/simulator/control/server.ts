import { createServer, STATUS_CODES, type IncomingMessage, type Server } from 'node:http';
import { GatewayError, messageOf, toGatewayError, type ErrorKind } from '../../core/errors.js';
import type { ControlAnswer, ControlRoute } from './routes.js';

const MAX_BODY_BYTES = 16 << 20;
const STATUS: Partial<Record<ErrorKind, number>> = {
  'bad-input': 400,
  forbidden: 403,
  'not-found': 404,
  'too-large': 413,
};

async function readJson(request: IncomingMessage): Promise<unknown> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    if ((length += chunk.length) <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  if (length > MAX_BODY_BYTES)
    throw new GatewayError('too-large', `the body is over ${MAX_BODY_BYTES} bytes`);
  try {
    return JSON.parse(Buffer.concat(chunks).toString());
  } catch (error) {
    throw new GatewayError('bad-input', `the body is not JSON: ${messageOf(error)}`);
  }
}

async function answer(
  routes: ReadonlyMap<string, ControlRoute>,
  request: IncomingMessage,
): Promise<ControlAnswer> {
  try {
    // Only browsers send Origin, and the simulator has no page of its own.
    if (request.headers.origin !== undefined)
      throw new GatewayError('forbidden', 'a web page may not call the simulator');
    const route = routes.get(`${request.method} ${request.url?.split('?', 1)[0]}`);
    if (!route) throw new GatewayError('not-found', `the simulator has ${[...routes.keys()].join(', ')}`);
    return await route(request.method === 'POST' ? await readJson(request) : undefined);
  } catch (thrown) {
    const { kind, message, field } = toGatewayError(thrown);
    const status = STATUS[kind] ?? 500;
    return { status, body: { title: STATUS_CODES[status], status, detail: message, field } };
  }
}

export function controlServer(routes: ReadonlyMap<string, ControlRoute>): Server {
  return createServer((request, response) => {
    void answer(routes, request).then(({ status, body }) => {
      response.writeHead(status, {
        'content-type': status < 400 ? 'application/json' : 'application/problem+json',
      });
      response.end(JSON.stringify(body));
    });
  });
}
