import { TRUSTED } from '../core/caller.js';
import type { Gateway } from '../gateway/gateway.js';

type Print = (line: string) => void;

const LOOKUP = { path: '/v1/services/phonebook', body: { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' } };
const ACCOUNT = { path: '/v1/services/account', body: { ACTION: 'INQUIRE', ACCOUNT: '10000001' } };
const START = {
  path: '/v1/starts',
  body: { sysid: 'IMSA', termid: 'AECHO', rtransid: 'DEMO', records: ['HELLO FROM THE DEMO'] },
};
const REPLY_WAIT_MS = 10_000;

function curl(url: string, { path, body }: { path: string; body: object }): string {
  return `curl ${url}${path} --json '${JSON.stringify(body)}'`;
}

async function show(
  url: string,
  request: { path: string; body: object },
  print: Print,
): Promise<{ id?: string }> {
  const response = await fetch(url + request.path, { method: 'POST', body: JSON.stringify(request.body) });
  const answer = (await response.json()) as { id?: string; detail?: string };
  if (!response.ok) throw new Error(`the demo's call failed: ${answer.detail}`);
  print(`  $ ${curl(url, request)}\n  ${JSON.stringify(answer)}\n`);
  return answer;
}

/** Makes one call of each kind through the HTTP API, as a user would. */
export async function showCalls(url: string, gateway: Gateway, print: Print): Promise<void> {
  print('A phone book lookup in the simulated IMS, over LU6.1:');
  await show(url, LOOKUP, print);
  print('The same over Enterprise Extender, on UDP:');
  await show(url, { ...LOOKUP, path: `${LOOKUP.path}-ee` }, print);
  print('An account, from a program in the simulated CICS that takes a COMMAREA:');
  await show(url, ACCOUNT, print);

  const { up, reason } = gateway.messaging.health();
  if (!up) return print(`No asynchronous call, because there is no Redis: ${reason}\n`);
  print('An asynchronous start, and its reply from the queue lu61-replies-DEMO:');
  const { id = '' } = await show(url, START, print);
  const reply = await gateway.messaging.starts.awaitReply(TRUSTED, id, REPLY_WAIT_MS);
  if (!reply) throw new Error(`the demo's start had no reply in ${REPLY_WAIT_MS} ms`);
  print(`  ${JSON.stringify(reply)}\n`);
}

export function nextSteps(url: string): string[] {
  return [
    `The gateway is at ${url}; its API is at ${url}/docs and its console at ${url}/console. Ctrl-C stops it.`,
  ];
}
