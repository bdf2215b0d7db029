import type { Command } from 'commander';
import type { UnitView } from '../../syncpoint/index.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';

interface Flags extends OperatorOptions {
  json?: boolean;
}

const ACTIONS = {
  commit: 'commit one that is in doubt, without its coordinator',
  backout: 'back out one that is in doubt, without its coordinator',
  forget: 'clear its damage, and give up on its partners',
};

function describe({ id, status, since, forced, damage, reason, partners }: UnitView): string {
  return [
    `${id}  ${status} since ${since}${forced ? `, forced by ${forced}` : ''}`,
    ...(damage ? [`  HEURISTIC DAMAGE: ${damage}`] : []),
    ...(reason ? [`  ${reason}`] : []),
    ...partners.map(
      ({ sysid, role, branch, settled }) =>
        `  ${sysid}  ${role}  ${settled ? 'settled' : 'not settled'}  ${branch}`,
    ),
  ].join('\n');
}

async function list(flags: Flags): Promise<void> {
  const answer = (await askGateway(flags, 'GET', '/v1/uows')) as { uows: UnitView[] };
  const text = answer.uows.map(describe).join('\n\n') || 'No unit of work needs attention.';
  console.log(flags.json ? JSON.stringify(answer) : text);
}

async function showOrResolve(id: string, flags: Flags & { reason?: string }, action?: string): Promise<void> {
  const path = `/v1/uows/${encodeURIComponent(id)}`;
  const answer = await (action
    ? askGateway(flags, 'POST', `${path}/resolve`, { action, reason: flags.reason })
    : askGateway(flags, 'GET', path));
  console.log(flags.json ? JSON.stringify(answer) : describe(answer as UnitView));
}

export function define(command: Command): void {
  command.description("see and resolve a running gateway's units of work");
  const subcommand = (usage: string, description: string): Command =>
    withGatewayOptions(command.command(usage, { isDefault: usage === 'list' }))
      .description(description)
      .option('--json', "print the gateway's answer as it is");
  subcommand('list', 'those that are in doubt, damaged or not settled with a partner').action(list);
  subcommand('show <id>', 'what has become of one').action((id: string, flags: Flags) =>
    showOrResolve(id, flags),
  );
  for (const [action, description] of Object.entries(ACTIONS)) {
    subcommand(`${action} <id>`, description)
      .option('--reason <text>', 'why, for the audit log')
      .action((id: string, flags: Flags) => showOrResolve(id, flags, action));
  }
}
