import { Argument, type Command } from 'commander';
import type { Accepted, Resolution, Resolved, StartView } from '../../messaging/schemas.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import { REASON, reportSkipped, showList, type DecisionOptions, type ListOptions } from '../repair-lists.js';

const ACTIONS: Resolution[] = ['delivered', 'resend', 'discard'];

const pathOf = (id: string): string => `/v1/starts/${encodeURIComponent(id)}`;

function listInDoubt(options: ListOptions): Promise<void> {
  return showList<StartView>(options, {
    path: '/v1/indoubt',
    member: 'starts',
    whenEmpty: 'No start is in doubt.',
    heading: ['ID', 'SYSTEM', 'TRANSID', 'TERMID', 'ACCEPTED', 'REASON', 'CALLER', 'KEY'],
    row: ({ id, sysid, transid = '', termid = '', acceptedAt, error, caller = '', key = '' }) => [
      id,
      sysid,
      transid,
      termid,
      new Date(acceptedAt).toISOString(),
      error?.detail ?? '',
      caller,
      key,
    ],
  });
}

async function show(id: string, options: OperatorOptions): Promise<void> {
  console.log(JSON.stringify(await askGateway(options, 'GET', pathOf(id)), null, 2));
}

async function resolve(id: string, action: Resolution, options: DecisionOptions): Promise<void> {
  const { status } = (await askGateway(options, 'POST', `${pathOf(id)}/resolve`, {
    action,
    reason: options.reason,
  })) as Accepted;
  console.log(`${id} is ${status}.`);
}

async function resolveAll(
  action: Resolution,
  ids: string[],
  { restored, sysid, ...options }: DecisionOptions & { restored?: true; sysid?: string },
): Promise<void> {
  if (ids.length > 0 === Boolean(restored))
    throw new Error('give either the ids of the starts, or --restored');
  const body = { action, sysid, reason: options.reason, ...(restored ? { restored } : { ids }) };
  const result = (await askGateway(options, 'POST', '/v1/indoubt/resolve', body)) as Resolved;
  const { resolved } = result;
  console.log(`Resolved ${resolved} start${resolved === 1 ? '' : 's'}: ${action}.`);
  reportSkipped(result);
}

function actionArgument(): Argument {
  const help = 'delivered if the host has it; if not, resend to send it again or discard to give it up';
  return new Argument('<action>', help).choices(ACTIONS);
}

export function define(command: Command): void {
  command.description("look at a running gateway's starts, and resolve those in doubt");
  withGatewayOptions(command.command('indoubt'))
    .description('list the starts that the host may or may not have')
    .option('--json', 'one line of JSON for each, with its data')
    .action(listInDoubt);
  withGatewayOptions(command.command('show'))
    .description('print what has become of a start, as JSON')
    .argument('<id>')
    .action(show);
  withGatewayOptions(command.command('resolve'))
    .description('say what became of a start that is in doubt')
    .argument('<id>')
    .addArgument(actionArgument())
    .option(...REASON)
    .action(resolve);
  withGatewayOptions(command.command('resolve-all'))
    .description('say the same of many starts that are in doubt')
    .addArgument(actionArgument())
    .argument('[ids...]')
    .option('--restored', 'all that are in doubt because the store went back in time')
    .option('--sysid <name>', 'only those for this system')
    .option(...REASON)
    .action(resolveAll);
}
