import type { Command } from 'commander';
import { isUp } from '../../core/link.js';
import type { ConnectionView, UowActionReply } from '../../operator/connection-recovery.js';
import type { SystemView } from '../../systems/connections.js';
import { askGateway, withGatewayOptions, type OperatorOptions } from '../operator-client.js';
import { table } from '../table.js';

interface Flags extends OperatorOptions {
  json?: boolean;
  force?: boolean;
  starts?: string;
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

function sessionsTable({ sessions, modes }: SystemView): string {
  const rows = sessions.map(({ name, state, recoverable, mode = '', winner }) =>
    modes
      ? [name, state, mode, winner === undefined ? '' : winner ? 'winner' : 'loser']
      : [name, state, recoverable ? 'yes' : 'no'],
  );
  return table([['SESSION', 'STATE', ...(modes ? ['MODE', 'CONTENTION'] : ['RECOVERABLE'])], ...rows]);
}

function modesTable({ modes = [] }: SystemView): string {
  const columns = ['state', 'maximum', 'available', 'limit', 'winners', 'active'] as const;
  const rows = modes.map((mode) => [mode.name, ...columns.map((column) => String(mode[column]))]);
  return table([['MODE', ...columns.map((column) => column.toUpperCase())], ...rows]);
}

function recoveryLines({ recovstatus, xlnstatus, unsettled }: ConnectionView): string {
  const counts =
    recovstatus === 'recovdata' ? ` (units of work: ${unsettled?.uows}, starts: ${unsettled?.starts})` : '';
  return `RECOVSTATUS  ${recovstatus ?? 'not known: Redis does not answer'}${counts}\nXLNSTATUS    ${xlnstatus}`;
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
  const view = answer as ConnectionView;
  const modes = view.modes ? [modesTable(view)] : [];
  console.log([systemsTable([view]), ...modes, sessionsTable(view), recoveryLines(view)].join('\n\n'));
}

async function change(action: string, sysid: string, flags: Flags): Promise<void> {
  const path = `${pathOf(sysid)}/${action}`;
  const system = (await askGateway(flags, 'POST', path, { force: flags.force })) as SystemView;
  console.log(flags.json ? JSON.stringify(system) : systemsTable([system]));
  if (system.state === 'down') throw new Error(`${system.sysid} is not up yet; the gateway keeps trying`);
}

async function recycle(sysid: string, session: string, flags: Flags): Promise<void> {
  const path = `${pathOf(sysid)}/sessions/${encodeURIComponent(session)}/recycle`;
  const system = (await askGateway(flags, 'POST', path, { force: flags.force })) as SystemView;
  const sessions = system.sessions.filter(({ name }) => name === session.toUpperCase());
  console.log(flags.json ? JSON.stringify(system) : sessionsTable({ ...system, sessions }));
  if (!sessions.some(({ state }) => isUp(state))) throw new Error(`session ${session} is not up again yet`);
}

async function releaseSession(sysid: string, session: string, flags: Flags): Promise<void> {
  const path = `${pathOf(sysid)}/sessions/${encodeURIComponent(session)}/release`;
  const system = (await askGateway(flags, 'POST', path, { force: flags.force })) as SystemView;
  console.log(flags.json ? JSON.stringify(system) : sessionsTable(system));
}

async function setMode(sysid: string, mode: string, available: string, flags: Flags): Promise<void> {
  if (!/^\d+$/.test(available)) throw new Error(`expected a number of sessions, not ${available}`);
  const path = `${pathOf(sysid)}/modes/${encodeURIComponent(mode)}`;
  const system = (await askGateway(flags, 'POST', path, { available: Number(available) })) as SystemView;
  console.log(
    flags.json ? JSON.stringify(system) : system.modes ? modesTable(system) : systemsTable([system]),
  );
}

async function uowAction(sysid: string, action: string | undefined, flags: Flags): Promise<void> {
  const answer = await askGateway(flags, 'POST', `${pathOf(sysid)}/uowaction`, {
    action,
    starts: flags.starts,
  });
  const { uows, starts, connection } = answer as UowActionReply;
  const skipped = [...uows.skipped, ...starts.skipped].map(({ id, detail }) => `${id}: ${detail}`);
  const done = `Units of work resolved: ${uows.resolved}. Starts resolved: ${starts.resolved}.`;
  console.log(flags.json ? JSON.stringify(answer) : [done, ...skipped, recoveryLines(connection)].join('\n'));
  if (skipped.length > 0) throw new Error(`${skipped.length} could not be resolved`);
}

export function define(command: Command): void {
  command.description("see and change a running gateway's connections");
  subcommand(command, 'show [sysid]', 'every system, or one with its sessions', true)
    .showHelpAfterError(
      `The actions are ${Object.keys({ ...STARTS, ...STOPS }).join(', ')}, recycle, release-session, mode, uowaction.`,
    )
    .action(show);
  for (const [action, description] of Object.entries({ ...STARTS, ...STOPS })) {
    const defined = subcommand(command, `${action} <sysid>`, description);
    if (action in STOPS) defined.option('--force', 'do not wait for work in progress');
    defined.action((sysid: string, flags: Flags) => change(action, sysid, flags));
  }
  subcommand(command, 'recycle <sysid> <session>', 'end one session, and start it again')
    .option('--force', 'do not wait for work in progress')
    .action(recycle);
  subcommand(
    command,
    'release-session <sysid> <session>',
    'end one parallel APPC session, until it is needed',
  )
    .option('--force', 'do not wait for work in progress')
    .action(releaseSession);
  subcommand(
    command,
    'mode <sysid> <modename> <available>',
    "change an APPC mode's session limit; 0 closes it",
  ).action(setMode);
  subcommand(
    command,
    'uowaction <sysid> [action]',
    'commit, backout, force or forget all its unsettled units of work',
  )
    .option('--starts <action>', 'for its starts in doubt: delivered, resend or discard')
    .action(uowAction);
}
