// The state tables of the CICS Distributed Transaction Programming Guide. A row may name states that its
// protocol never reaches.
import type { SyncLevel } from '../core/flow.js';
import { STATES, type Next, type Row, type State, type Table } from './states.js';

type Rows = Table['rows'];

const to = (next: Next, ...states: readonly State[]): Row =>
  Object.fromEntries(states.map((state) => [state, next]));
const stay = (...states: readonly State[]): Row => Object.fromEntries(states.map((state) => [state, state]));
const allBut = (...left: readonly State[]): State[] => STATES.filter((state) => !left.includes(state));

const CONFIRMING = ['confreceive', 'confsend', 'conffree'] as const;
const SYNCING = ['syncreceive', 'syncsend', 'syncfree'] as const;
const ANYWHERE = stay(...STATES);
const FLUSHED = { send: 'send', pendreceive: 'receive', pendfree: 'free' } as const;
const FREE = to('ended', 'allocated', 'send', 'pendfree', 'free');
const ATTACH: Rows = { 'BUILD ATTACH': ANYWHERE, 'EXTRACT ATTACH': ANYWHERE };

const SYNCPOINT: Row = {
  ...stay('allocated', 'free'),
  ...FLUSHED,
  syncreceive: 'receive',
  syncsend: 'send',
  syncfree: 'free',
};
const ROLLBACK: Row = { ...to('uow-start', ...STATES), ...stay('allocated', 'free') };

const sends = (...from: State[]): Rows => ({
  SEND: to('send', ...from),
  'SEND WAIT': to('send', ...from),
  'SEND INVITE': to('pendreceive', ...from),
  'SEND INVITE WAIT': to('receive', ...from),
  'SEND LAST': to('pendfree', ...from),
  'SEND LAST WAIT': to('free', ...from),
});

const confirms = (...from: State[]): Rows => ({
  'SEND CONFIRM': { ...to('send', ...from), ...FLUSHED },
  'SEND INVITE CONFIRM': to('receive', ...from),
  'SEND LAST CONFIRM': to('free', ...from),
  'ISSUE CONFIRMATION': { confreceive: 'receive', confsend: 'send', conffree: 'free' },
});

const RECEIVE = to('send', 'send', 'pendreceive', 'receive');
const CONVERSE_FIRST: Row = { ...RECEIVE, allocated: 'send' };
const SIGNAL = stay('send', 'pendreceive', 'pendfree', 'receive', ...SYNCING);

export const LU61: Table = {
  title: 'an LU6.1 conversation',
  refusal: 'ATCV',
  rows: {
    ...ATTACH,
    'EXTRACT ATTRIBUTES': ANYWHERE,
    ...sends('allocated', 'send'),
    RECEIVE,
    CONVERSE: CONVERSE_FIRST,
    'ISSUE SIGNAL': SIGNAL,
    'WAIT SIGNAL': SIGNAL,
    WAIT: { ...FLUSHED, ...stay('allocated', 'receive') },
    SYNCPOINT,
    'SYNCPOINT ROLLBACK': { ...to('free', ...STATES), allocated: 'allocated' },
    FREE,
  },
};

export const MRO: Table = {
  title: 'an MRO conversation',
  refusal: 'AZI1',
  specialRefusals: { SYNCPOINT: { code: 'ASP1', in: ['receive'] } },
  rows: {
    ...ATTACH,
    'BUILD ATTACH': stay(...allBut('receive')),
    'EXTRACT ATTRIBUTES': ANYWHERE,
    ...sends('allocated', 'send'),
    'SEND INVITE': to('receive', 'allocated', 'send'),
    RECEIVE: { receive: 'send' },
    CONVERSE: to('send', 'allocated', 'send', 'receive'),
    // Not in the printed table, but appendix C has an APPC program's WAIT CONVID find nothing to send.
    WAIT: { ...stay('send', 'receive'), pendfree: 'free' },
    SYNCPOINT,
    'SYNCPOINT ROLLBACK': ROLLBACK,
    FREE,
  },
};

const UNDER_WAY = ['send', 'pendreceive', 'receive', ...CONFIRMING, ...SYNCING] as const;

const APPC_LEVEL_0: Rows = {
  'CONNECT PROCESS': { allocated: 'send' },
  'EXTRACT PROCESS': ANYWHERE,
  'EXTRACT ATTRIBUTES': ANYWHERE,
  ...sends('send'),
  'ISSUE ERROR': to('send', ...UNDER_WAY),
  'ISSUE ABEND': to('free', 'pendfree', ...UNDER_WAY),
  'ISSUE SIGNAL': stay(...UNDER_WAY),
  WAIT: FLUSHED,
};
const APPC_LEVEL_1: Rows = { ...APPC_LEVEL_0, ...confirms('send') };
const APPC_LEVEL_2: Rows = {
  ...APPC_LEVEL_1,
  'ISSUE PREPARE': { send: 'syncsend', pendreceive: 'syncreceive', pendfree: 'syncfree' },
  SYNCPOINT,
  'SYNCPOINT ROLLBACK': ROLLBACK,
};

const mapped = (level: SyncLevel, rows: Rows): Table => ({
  title: `a mapped conversation at sync level ${level}`,
  refusal: 'ATCV',
  specialRefusals: {
    'ISSUE PREPARE': { code: 'INVREQ', in: ['allocated', 'receive', 'confreceive'] },
    SYNCPOINT: { code: 'ASP2', in: ['receive', ...CONFIRMING, 'rollback'] },
  },
  rows: { ...rows, ...ATTACH, RECEIVE, CONVERSE: RECEIVE, FREE },
});

export const MAPPED: Readonly<Record<SyncLevel, Table>> = {
  0: mapped(0, APPC_LEVEL_0),
  1: mapped(1, { ...APPC_LEVEL_1, 'EXTRACT PROCESS': stay(...allBut('allocated')) }),
  2: mapped(2, APPC_LEVEL_2),
};

const basic = (level: SyncLevel, rows: Rows): Table => ({
  title: `a basic conversation at sync level ${level}`,
  refusal: 'INVREQ',
  rows: { ...rows, RECEIVE: { receive: 'send' }, FREE: to('ended', 'allocated', 'pendfree', 'free') },
});

export const BASIC: Readonly<Record<SyncLevel, Table>> = {
  0: basic(0, APPC_LEVEL_0),
  1: basic(1, APPC_LEVEL_1),
  2: basic(2, { ...APPC_LEVEL_2, 'SYNCPOINT ROLLBACK': { ...ROLLBACK, free: undefined } }),
};

export const MIGRATION: Table = {
  title: 'a conversation in migration mode',
  refusal: 'ATCV',
  specialRefusals: {
    'EXTRACT ATTACH': { code: 'INVREQ', in: STATES },
    'ISSUE PREPARE': { code: 'INVREQ', in: STATES },
    SYNCPOINT: { code: 'ASP2', in: ['receive', 'confreceive'] },
  },
  rows: {
    ...MAPPED[2].rows,
    'EXTRACT ATTACH': stay('receive'),
    'EXTRACT PROCESS': stay(...allBut('allocated')),
    ...sends('allocated', 'send'),
    ...confirms('allocated', 'send'),
    CONVERSE: CONVERSE_FIRST,
  },
};

const DECIDING = /^(SYNCPOINT|EXTRACT ATTRIBUTES)/;

/** ISSUE PREPARE leaves a sync state from which only the decision leads on. */
export function whilePrepared(table: Table): Table {
  const rows = Object.entries(table.rows).map(([command, row]) => [
    command,
    DECIDING.test(command) ? row : {},
  ]);
  return { ...table, rows: Object.fromEntries(rows) as Rows };
}
