// Commands that cannot be given now. Nothing is sent, and the state stays.
import { GatewayError } from '../core/errors.js';
import { RETCODE } from './basic.js';
import { validCommands, type Command, type State, type Table } from './states.js';

export function busy(command: string, running: string, state: State): GatewayError {
  const message = `${command} cannot start while ${running} is under way: a conversation takes one command at a time`;
  return new GatewayError('conflict', message, { condition: 'INVREQ', extra: { state } });
}

function cause(
  command: Command,
  table: Table,
  state: State,
): [why: string, condition: string, retcode: string] {
  if (state === 'ended') return ['after the conversation has ended', 'NOTALLOC', RETCODE.notAllocated];
  if (!table.rows[command]) {
    const levelCode = /SYNCPOINT|PREPARE/.test(command) ? RETCODE.syncLevel : RETCODE.notAvailable;
    return [`on ${table.title}`, 'INVREQ', command.includes('CONFIRM') ? RETCODE.confirmAtLevel0 : levelCode];
  }
  const special = table.specialRefusals?.[command];
  return [
    `in ${state} state`,
    special?.in.includes(state) ? special.code : table.refusal,
    command === 'ISSUE PREPARE' ? RETCODE.prepareInWrongState : RETCODE.wrongState,
  ];
}

export function wrongState(command: Command, table: Table, state: State, basic: boolean): GatewayError {
  const [why, condition, retcode] = cause(command, table, state);
  const valid = validCommands(table, state);
  const advice = valid.length > 0 ? `; valid now: ${valid.join(', ')}` : '';
  return new GatewayError('conflict', `${command} is not valid ${why}${advice}`, {
    condition,
    extra: { state, valid, ...(basic && { retcode }) },
  });
}
