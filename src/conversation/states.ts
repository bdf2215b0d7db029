export const STATES = [
  'allocated',
  'send',
  'pendreceive',
  'pendfree',
  'receive',
  'confreceive',
  'confsend',
  'conffree',
  'syncreceive',
  'syncsend',
  'syncfree',
  'free',
  'rollback',
] as const;

export type State = (typeof STATES)[number] | 'ended';

/** An indicator without its prefix: EIB, or CDB on a basic conversation. */
export type Flag =
  | 'ATT'
  | 'COMPL'
  | 'CONF'
  | 'EOC'
  | 'ERR'
  | 'FMH'
  | 'FREE'
  | 'NODAT'
  | 'RECV'
  | 'RLDBK'
  | 'SIG'
  | 'SYNC'
  | 'SYNRB';

export type SendForm = `SEND${'' | ' INVITE' | ' LAST'}${'' | ' WAIT' | ' CONFIRM'}`;

/** WAIT stands for WAIT TERMINAL, WAIT CONVID and GDS WAIT. */
export type Command =
  | SendForm
  | `EXTRACT ${'ATTACH' | 'ATTRIBUTES' | 'PROCESS'}`
  | `ISSUE ${'ABEND' | 'CONFIRMATION' | 'ERROR' | 'PREPARE' | 'SIGNAL'}`
  | 'BUILD ATTACH'
  | 'CONNECT PROCESS'
  | 'CONVERSE'
  | 'FREE'
  | 'RECEIVE'
  | 'SYNCPOINT'
  | 'SYNCPOINT ROLLBACK'
  | 'WAIT'
  | 'WAIT SIGNAL';

/** `uow-start` is `send` or `receive`, whichever it was when the unit of work began. */
export type Next = State | 'uow-start';

/** The states in which a command is valid, and where it leads when no indicator says otherwise. */
export type Row = Readonly<Partial<Record<State, Next>>>;

export interface Table {
  /** For messages. */
  readonly title: string;
  readonly rows: Readonly<Partial<Record<Command, Row>>>;
  /** The abend or condition for a command in a wrong state. */
  readonly refusal: string;
  readonly specialRefusals?: Readonly<Partial<Record<Command, { code: string; in: readonly State[] }>>>;
}

/** In the order of testing: the first whose flags are all set decides, whatever the command. */
const BY_FLAGS: readonly (readonly [readonly Flag[], State])[] = [
  [['SYNRB'], 'rollback'],
  [['ERR', 'FREE'], 'free'],
  [['ERR'], 'receive'],
  [['SYNC', 'FREE'], 'syncfree'],
  [['SYNC', 'RECV'], 'syncreceive'],
  [['SYNC'], 'syncsend'],
  [['CONF', 'FREE'], 'conffree'],
  [['CONF', 'RECV'], 'confreceive'],
  [['CONF'], 'confsend'],
  [['FREE'], 'free'],
  [['RECV'], 'receive'],
];

export function stateByFlags(flags: readonly Flag[]): State | undefined {
  return BY_FLAGS.find(([wanted]) => wanted.every((flag) => flags.includes(flag)))?.[1];
}

export function validCommands(table: Table, state: State): Command[] {
  return (Object.keys(table.rows) as Command[]).filter((command) => table.rows[command]?.[state]);
}
