// How a conversation begins at either end.
import { findHeader } from '../../codecs/fmh/headers.js';
import type { DataFlow, SyncLevel } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { RETCODE } from './basic.js';
import { ConversationState } from './conversation-state.js';
import { badOption } from './options.js';
import type { ConversationSettings } from './settings.js';
import type { Table } from './states.js';
import { BASIC, LU61, MAPPED, MIGRATION, MRO } from './tables.js';

const TRANSID_LENGTH = 4;

function tableOf({ rules }: ConversationSettings, bySynclevel: Table): Table {
  return { 'last-agent': LU61, 'two-phase': MRO, 'by-synclevel': bySynclevel }[rules.syncpoint];
}

export function highestLevel({ can }: Channel): SyncLevel {
  return can.has('prepare') ? 2 : can.has('confirm') ? 1 : 0;
}

export function openFrontEnd(channel: Channel, settings: ConversationSettings): ConversationState {
  const { basic = false, migration } = settings;
  const wanted = basic ? 'basic' : migration ? 'migration' : undefined;
  const connects = settings.rules.attachBy === 'connect';
  if (wanted && (!connects || (basic && migration))) {
    channel.release();
    const reason = connects ? 'cannot be used with migration' : 'this needs an APPC system';
    const extra = basic && !migration ? { retcode: RETCODE.notAppc } : undefined;
    throw badOption(wanted, reason, { condition: 'INVREQ', extra });
  }
  // Until CONNECT PROCESS sets the level, only what the session was bound for rules a command out.
  const appc = migration ? MIGRATION : (basic ? BASIC : MAPPED)[highestLevel(channel)];
  const local = new ConversationState(channel, settings, tableOf(settings, appc), basic);
  local.flows.listen(settings.asynchronous);
  return local;
}

export function openBackEnd(
  channel: Channel,
  settings: ConversationSettings,
  first: DataFlow,
): ConversationState {
  const { connect, headers } = first;
  const { basic = false, synclevel = 0 } = connect ?? {};
  const migration = !basic && synclevel === 2 && (connect?.procname === '' || headers.length > 0);
  const appc = migration ? MIGRATION : (basic ? BASIC : MAPPED)[synclevel];
  const local = new ConversationState(channel, settings, tableOf(settings, appc), basic);
  local.state = local.uowStart = 'receive';
  local.connect = connect;
  local.flows.arrive(first);
  local.flows.listen();
  return local;
}

/** The transaction that this first flow starts. */
export function transactionOf(first: DataFlow, codePage: ConversationSettings['codePage']): string {
  const { connect, headers, records } = first;
  const named = (findHeader(headers, 'scheduler') ?? findHeader(headers, 'attach'))?.process;
  const start = records[0]?.subarray(0, TRANSID_LENGTH) ?? Buffer.alloc(0);
  return connect?.procname || named || (codePage.decode(start).split(' ')[0] ?? '');
}
