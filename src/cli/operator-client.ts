import type { IncomingMessage } from 'node:http';
import https from 'node:https';
import { Readable } from 'node:stream';
import { createSecureContext } from 'node:tls';
import { Option, type Command } from 'commander';
import { readTls } from '../config/secrets.js';
import { messageOf } from '../core/errors.js';

export interface OperatorOptions {
  url: string;
  cert?: string;
  key?: string;
  ca?: string;
}

/** For the commands that act on a running gateway. `keyFlag` is for one where --key means something else. */
export function withGatewayOptions(command: Command, keyFlag = '--key'): Command {
  return command
    .addOption(
      new Option('--url <url>', 'the running gateway').env('LU61_URL').default('http://127.0.0.1:8061'),
    )
    .addOption(new Option('--cert <file>', 'PEM file of your client certificate').env('LU61_CERT'))
    .addOption(
      new Option(`${keyFlag} <file>`, 'PEM file of its key, if that is not in --cert').env('LU61_KEY'),
    )
    .addOption(
      new Option('--ca <file>', "PEM file of the authority behind the gateway's certificate").env('LU61_CA'),
    )
    .addHelpText('after', '\nAn API key or token is taken from LU61_TOKEN.');
}

type Send = (
  url: string,
  request: { method: string; headers: Record<string, string>; body?: string },
) => Promise<Response>;

/** `fetch` takes no certificates. */
function sender({ url, cert, key = cert, ca }: OperatorOptions): Send {
  if ((key ?? ca) === undefined) return fetch;
  if (!/^https:/i.test(url)) throw new Error(`--cert, --key and --ca need an https --url, not ${url}`);
  if (key !== undefined && cert === undefined) throw new Error('--key needs --cert');
  const tls = readTls({ cert, key, ca }, '.');
  try {
    createSecureContext(tls);
  } catch (cause) {
    throw new Error(`--cert and --key do not hold a certificate and its key: ${messageOf(cause)}`, { cause });
  }
  return async (target, { body, ...request }) => {
    const answer = await new Promise<IncomingMessage>((resolve, reject) => {
      https
        .request(target, { ...request, ...tls, agent: false }, resolve)
        .on('error', reject)
        .end(body);
    });
    const { statusCode: status, headers } = answer;
    const stream = status === 204 ? null : (Readable.toWeb(answer) as ReadableStream);
    return new Response(stream, { status, headers: { 'content-type': headers['content-type'] ?? '' } });
  };
}

/** A gateway that refuses a client's certificate may only close the connection. */
function connectionFault({ url, cert }: OperatorOptions, cause: unknown): string {
  const { code = '' } = cause as NodeJS.ErrnoException;
  const why = messageOf(cause);
  if (/SELF_SIGNED|UNABLE_TO_(VERIFY|GET_ISSUER)/.test(code))
    return `the certificate of ${url} is not trusted (${why}): name its authority with --ca`;
  if (code.includes('CERTIFICATE_REQUIRED'))
    return `${url} needs a client certificate: give --cert and --key`;
  if (/^https:/i.test(url) && /ALERT|ECONNRESET|UND_ERR_SOCKET/.test(code)) {
    const hint = cert ? `check that ${cert} is from its http.tls.clientCa` : 'it may need --cert and --key';
    return `${url} closed the connection (${why}): ${hint}`;
  }
  return `no gateway answers at ${url}: ${why}`;
}

async function jsonOf(response: Response): Promise<unknown> {
  return response.headers.get('content-type')?.includes('json') ? response.json() : undefined;
}

/** The answer's JSON. */
export async function askGateway(...request: Parameters<typeof callGateway>): Promise<unknown> {
  return jsonOf(await callGateway(...request));
}

/** A problem document becomes an error with its detail. */
export async function callGateway(
  options: OperatorOptions,
  method: string,
  path: string,
  body?: object,
): Promise<Response> {
  const { url } = options;
  const token = process.env.LU61_TOKEN;
  const response = await sender(options)(url.replace(/\/$/, '') + path, {
    method,
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
  }).catch((error: Error) => {
    throw new Error(connectionFault(options, error.cause ?? error), { cause: error });
  });
  if (response.ok) return response;
  const json = await jsonOf(response);
  if (response.status === 401 && !token)
    throw new Error(`${url} needs a credential: put an API key or a token in LU61_TOKEN`);
  throw new Error((json as { detail?: string } | undefined)?.detail ?? `${url} answered ${response.status}`);
}
