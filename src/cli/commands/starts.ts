import { Argument, type Command } from 'commander';
import type { Accepted, Resolution, StartView } from '../../gateway/async/schemas.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import { showList, type ListOptions } from '../repair-lists.js';

const ACTIONS: Resolution[] = ['delivered', 'resend', 'discard'];

const pathOf = (id: string): string => `/v1/starts/${encodeURIComponent(id)}`;

function listInDoubt(options: ListOptions): Promise<void> {
  return showList<StartView>(options, {
    path: '/v1/indoubt',
    member: 'starts',
    whenEmpty: 'No start is in doubt.',
    heading: ['ID', 'SYSTEM', 'TRANSID', 'TERMID', 'ACCEPTED', 'REASON'],
    row: ({ id, sysid, transid = '', termid = '', acceptedAt, error }) => [
      id,
      sysid,
      transid,
      termid,
      new Date(acceptedAt).toISOString(),
      error?.detail ?? '',
    ],
  });
}

async function show(id: string, options: OperatorOptions): Promise<void> {
  console.log(JSON.stringify(await askGateway(options, 'GET', pathOf(id)), null, 2));
}

async function resolve(id: string, action: Resolution, options: OperatorOptions): Promise<void> {
  const { status } = (await askGateway(options, 'POST', `${pathOf(id)}/resolve`, { action })) as Accepted;
  console.log(`${id} is ${status}.`);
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
    .addArgument(
      new Argument(
        '<action>',
        'delivered if the host has it; if not, resend to send it again or discard to give it up',
      ).choices(ACTIONS),
    )
    .action(resolve);
}
