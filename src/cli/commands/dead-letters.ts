import type { Command } from 'commander';
import type { DeadLetterAction } from '../../messaging/repairs.js';
import type { DeadLetter, Resolved } from '../../messaging/schemas.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import {
  itemsOf,
  REASON,
  reportSkipped,
  showList,
  type DecisionOptions,
  type ListOptions,
} from '../repair-lists.js';

const LIST = { path: '/v1/dead-letters', member: 'deadLetters' };
const AT_ONCE = 1000;

function rowOf(letter: DeadLetter): string[] {
  if (letter.kind === 'reply') return [letter.id, letter.kind, letter.queue, letter.reason];
  const { id, kind, sysid, transid, termid, error } = letter;
  return [id, kind, [sysid, transid, termid].filter(Boolean).join(' '), error?.detail ?? ''];
}

function list(options: ListOptions): Promise<void> {
  return showList(options, {
    ...LIST,
    whenEmpty: 'There are no dead letters.',
    heading: ['ID', 'KIND', 'FOR', 'REASON'],
    row: rowOf,
  });
}

async function everyId(options: OperatorOptions): Promise<string[]> {
  const ids: string[] = [];
  for await (const { id } of itemsOf<DeadLetter>(options, LIST)) ids.push(id);
  return ids;
}

function decide(action: DeadLetterAction, done: string) {
  return async (given: string[], options: DecisionOptions & { all?: true }): Promise<void> => {
    const { all = false, reason } = options;
    if (given.length > 0 === all) throw new Error('give either the ids of the dead letters, or --all');
    const left = all ? await everyId(options) : [...new Set(given)];
    if (left.length === 0) console.log('There are no dead letters.');
    const skipped: Resolved['skipped'] = [];
    while (left.length > 0) {
      const ids = left.splice(0, AT_ONCE);
      const result = (await askGateway(options, 'POST', `${LIST.path}/resolve`, {
        action,
        ids,
        reason,
      })) as Resolved;
      skipped.push(...result.skipped);
      for (const id of ids)
        if (!result.skipped.some((each) => each.id === id)) console.log(`${id} is ${done}.`);
    }
    reportSkipped({ skipped });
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
    .argument('[ids...]')
    .option('--all', 'every dead letter')
    .option(...REASON)
    .action(decide('replay', 'queued again'));
  withGatewayOptions(command.command('discard'))
    .description('give them up')
    .argument('[ids...]')
    .option('--all', 'every dead letter')
    .option(...REASON)
    .action(decide('discard', 'discarded'));
}
