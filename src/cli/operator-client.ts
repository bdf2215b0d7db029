import { Option, type Command } from 'commander';
import { messageOf } from '../core/errors.js';

export interface OperatorOptions {
  url: string;
}

/** For the commands that act on a running gateway. */
export function withGatewayOptions(command: Command): Command {
  return command
    .addOption(
      new Option('--url <url>', 'the running gateway').env('LU61_URL').default('http://127.0.0.1:8061'),
    )
    .addHelpText('after', '\nAn API key or token is taken from LU61_TOKEN.');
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
  { url }: OperatorOptions,
  method: string,
  path: string,
  body?: object,
): Promise<Response> {
  const token = process.env.LU61_TOKEN;
  const response = await fetch(url.replace(/\/$/, '') + path, {
    method,
    headers: { 'content-type': 'application/json', ...(token && { authorization: `Bearer ${token}` }) },
    body: body && JSON.stringify(body),
  }).catch((error: Error) => {
    throw new Error(`no gateway answers at ${url}: ${messageOf(error.cause ?? error)}`, { cause: error });
  });
  if (response.ok) return response;
  const json = await jsonOf(response);
  if (response.status === 401 && !token)
    throw new Error(`${url} needs a credential: put an API key or a token in LU61_TOKEN`);
  throw new Error((json as { detail?: string } | undefined)?.detail ?? `${url} answered ${response.status}`);
}
