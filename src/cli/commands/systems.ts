import type { Command } from 'commander';
import type { SystemView } from '../../systems/connections.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import { table } from '../table.js';

interface Flags extends OperatorOptions {
  json?: boolean;
  force?: boolean;
}

const STOPS = {
  release: 'end its sessions, until it is acquired or the gateway restarts',
  'out-of-service': 'end its sessions, and keep it so across restarts',
};
const STARTS = {
  acquire: 'start the sessions of a released connection',
  'in-service': 'put it back in service, and acquire it',
};

function systemsTable(systems: readonly SystemView[]): string {
  const rows = systems.map(({ sysid, kind, protocol, state, sessions, waiting, failure }) => {
    const count = (wanted: string): number => sessions.filter(({ state }) => state === wanted).length;
    const up = `${count('free') + count('busy')}/${sessions.length}`;
    const why = failure ? `${failure.layer}: ${failure.detail}` : '';
    return [sysid, kind, protocol, state, up, String(count('busy')), String(waiting), why];
  });
  const failure = systems.some(({ failure }) => failure) ? 'FAILURE' : '';
  return table([['SYSTEM', 'KIND', 'PROTOCOL', 'STATE', 'SESSIONS', 'BUSY', 'WAITING', failure], ...rows]);
}

function sessionsTable({ sessions }: SystemView): string {
  const rows = sessions.map(({ name, state, recoverable }) => [name, state, recoverable ? 'yes' : 'no']);
  return table([['SESSION', 'STATE', 'RECOVERABLE'], ...rows]);
}

const pathOf = (sysid: string): string => `/v1/systems/${encodeURIComponent(sysid)}`;

function subcommand(parent: Command, usage: string, description: string, isDefault = false): Command {
  return withGatewayOptions(parent.command(usage, { isDefault }))
    .description(description)
    .option('--json', "print the gateway's answer as it is");
}

async function show(sysid: string | undefined, flags: Flags): Promise<void> {
  const answer = await askGateway(flags, 'GET', sysid === undefined ? '/v1/systems' : pathOf(sysid));
  if (flags.json) return console.log(JSON.stringify(answer));
  if (sysid === undefined) return console.log(systemsTable((answer as { systems: SystemView[] }).systems));
  console.log(`${systemsTable([answer as SystemView])}\n\n${sessionsTable(answer as SystemView)}`);
}

async function change(action: string, sysid: string, flags: Flags): Promise<void> {
  const path = `${pathOf(sysid)}/${action}`;
  const system = (await askGateway(flags, 'POST', path, { force: flags.force })) as SystemView;
  console.log(flags.json ? JSON.stringify(system) : systemsTable([system]));
  if (system.state === 'down') throw new Error(`${system.sysid} is not up yet; the gateway keeps trying`);
}

export function define(command: Command): void {
  command.description("see and change a running gateway's connections");
  subcommand(command, 'show [sysid]', 'every system, or one with its sessions', true)
    .showHelpAfterError(`The actions are ${Object.keys({ ...STARTS, ...STOPS }).join(', ')}.`)
    .action(show);
  for (const [action, description] of Object.entries({ ...STARTS, ...STOPS })) {
    const defined = subcommand(command, `${action} <sysid>`, description);
    if (action in STOPS) defined.option('--force', 'do not wait for work in progress');
    defined.action((sysid: string, flags: Flags) => change(action, sysid, flags));
  }
}
