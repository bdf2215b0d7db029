import type { Command } from 'commander';
import type { CallHistoryView, EventView, StartHistory } from '../../messaging/payments/schemas.js';
import { printable } from '../../trace/description.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import { table } from '../table.js';

type History = Partial<Omit<StartHistory, 'status'> & Omit<CallHistoryView, 'status'>> & { status: string };

function rowOf({ at, event, action, attempt, session, queue, by, reason, error }: EventView): string[] {
  const facts = [
    action,
    attempt && `attempt ${attempt}`,
    session && `on session ${session}`,
    queue && `in ${queue}`,
    by && `by ${by}`,
  ];
  const words = [facts.filter(Boolean).join(' '), reason, error?.condition, error?.detail];
  return [new Date(at).toISOString(), event, words.filter(Boolean).join(': ')];
}

async function read(id: string, options: OperatorOptions): Promise<History> {
  const name = encodeURIComponent(id);
  const { calls } = (await askGateway(options, 'GET', `/v1/calls?id=${name}`)) as { calls: unknown[] };
  const list = calls.length > 0 ? 'calls' : 'starts';
  return (await askGateway(options, 'GET', `/v1/${list}/${name}/history`)) as History;
}

async function show(id: string, options: OperatorOptions & { json?: boolean }): Promise<void> {
  const found = await read(id, options);
  if (options.json) return console.log(JSON.stringify(found, null, 2));
  const { status, caller, key, correlation, service, route, sysid, data, reply, replyJob } = found;
  const facts = {
    Status: status,
    Caller: caller,
    Key: key,
    Correlation: correlation,
    For: service ?? route ?? found.termid ?? found.transid,
    System: sysid,
    'Reply job': replyJob && `${replyJob.state} in ${replyJob.queue}`,
  };
  console.log(table(Object.entries(facts).filter((fact): fact is [string, string] => Boolean(fact[1]))));
  console.log(`\n${table((found.history ?? []).map(rowOf))}`);
  const messages = {
    Request: found.request ?? data?.json ?? data?.records ?? (data && { base64: data.base64 }),
    'Not decoded': data?.undecoded,
    Reply: found.answer ?? reply?.json ?? reply?.records,
  };
  for (const [name, value] of Object.entries(messages)) {
    if (value !== undefined)
      console.log(`\n${name}: ${JSON.stringify(value, null, 2).split('\n').map(printable).join('\n')}`);
  }
}

export function define(command: Command): void {
  withGatewayOptions(command)
    .description('print all that has happened to a start or a keyed call')
    .argument('<id>', 'as lu61 find prints it')
    .option('--json', 'as JSON')
    .action(show);
}
