import { createServer } from 'node:net';
import { bind } from '../../src/core/bind.js';
import { silentLogger } from '../../src/core/logger.js';
import { openSandbox } from '../../src/tools/sandbox.js';
import { answerChecker, wholeDocument } from './openapi.js';
import { TRANSPORT } from './transport.js';

async function send(url: string, method: string, body?: unknown, headers = {}) {
  const raw = typeof body === 'string' || body instanceof Uint8Array || body === undefined;
  const response = await fetch(url, {
    method: method.toUpperCase(),
    headers,
    body: raw ? body : JSON.stringify(body),
  });
  const type = response.headers.get('content-type')?.split(';')[0];
  const text = await response.text();
  return {
    status: response.status,
    headers: response.headers,
    type,
    body: type?.endsWith('json') ? JSON.parse(text) : text,
  };
}

/** An HTTP client that checks every answer against the gateway's /openapi.json. A string body goes as it is. */
export async function httpClient(url: string, always = {}, document?: object) {
  const check = answerChecker(document ?? (await send(`${url}/openapi.json`, 'get', undefined, always)).body);
  const request = async (method: string, path: string, body?: unknown, headers = {}) => {
    const answer = await send(url + path, method, body, { ...always, ...headers });
    check(method, path, answer.status, answer.type, answer.body);
    return answer;
  };
  return {
    /** For an answer that was fetched in another way. */
    check,
    request,
    get: (path: string, headers = {}) => request('get', path, undefined, headers),
    post: (path: string, body?: unknown, headers = {}) => request('post', path, body, headers),
    delete: (path: string, headers = {}) => request('delete', path, undefined, headers),
  };
}

/** Simulator and gateway in this process, on free ports. `config` is laid over the simulator's own. */
export async function startTestGateway(config: any = {}, { headers = {}, ...options }: any = {}) {
  const sandbox = await openSandbox({
    port: 0,
    logger: silentLogger,
    config,
    transport: TRANSPORT,
    ...options,
  });
  const control = (path: string, body?: unknown) =>
    send(sandbox.simulator.url + path, body ? 'post' : 'get', body, { 'content-type': 'application/json' });
  return {
    ...sandbox,
    ...(await httpClient(sandbox.url, headers, wholeDocument(sandbox.gateway))),
    /** The simulator's own port: GET without a body, POST with one. */
    control,
    fault: (action: string) => control('/faults', { action }),
  };
}

export type TestGateway = Awaited<ReturnType<typeof startTestGateway>>;

/** A loopback port that was ours a moment ago, so that nothing listens on it. */
export async function closedAddress() {
  const server = createServer();
  const { port } = await bind(server, { host: '127.0.0.1', port: 0 });
  await new Promise((resolve) => server.close(resolve));
  return `127.0.0.1:${port}`;
}
