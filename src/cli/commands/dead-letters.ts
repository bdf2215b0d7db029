import type { Command } from 'commander';
import type { DeadLetter } from '../../messaging/schemas.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import { showList, type ListOptions } from '../repair-lists.js';

const PATH = '/v1/dead-letters';

function rowOf(letter: DeadLetter): string[] {
  if (letter.kind === 'reply') return [letter.id, letter.kind, letter.queue, letter.reason];
  const { id, kind, sysid, transid, termid, error } = letter;
  return [id, kind, [sysid, transid, termid].filter(Boolean).join(' '), error?.detail ?? ''];
}

function list(options: ListOptions): Promise<void> {
  return showList(options, {
    path: PATH,
    member: 'deadLetters',
    whenEmpty: 'There are no dead letters.',
    heading: ['ID', 'KIND', 'FOR', 'REASON'],
    row: rowOf,
  });
}

function forEach(method: string, suffix: string, done: string) {
  return async (ids: string[], options: OperatorOptions): Promise<void> => {
    for (const id of ids) {
      await askGateway(options, method, `${PATH}/${encodeURIComponent(id)}${suffix}`);
      console.log(`${id} is ${done}.`);
    }
  };
}

export function define(command: Command): void {
  command.description("list, replay or discard a running gateway's starts and replies that kept failing");
  withGatewayOptions(command.command('list', { isDefault: true }))
    .description('list them')
    .option('--json', 'one line of JSON for each, with its data')
    .action(list);
  withGatewayOptions(command.command('replay'))
    .description('try them again')
    .argument('<ids...>')
    .action(forEach('POST', '/replay', 'queued again'));
  withGatewayOptions(command.command('discard'))
    .description('give them up')
    .argument('<ids...>')
    .action(forEach('DELETE', '', 'discarded'));
}
