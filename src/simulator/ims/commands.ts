// The operator commands. The replies have the columns that matter, and are not IMS's exact screens.

export interface CommandTarget {
  now(): number;
  transactions(): { code: string; mode: string; queued: number; stopped: boolean }[];
  lterms(): { name: string; queued: number }[];
  /** False if there is no such transaction. */
  setStopped(code: string, stopped: boolean): boolean;
}

export interface CommandReply {
  lines: string[];
  modname?: string;
}

interface Command {
  /** The command's verb, which may be shortened to three letters or more. */
  verb: string;
  /** It may be sent asynchronously, and its reply is recoverable. */
  asynchronous: boolean;
  /** Undefined if the operands are wrong. */
  run(operands: string[], target: CommandTarget): CommandReply | undefined;
}

const DISPLAY_MOD = 'DFSDSPO1';
const DAY_MS = 86_400_000;

const COMMANDS: readonly Command[] = [
  { verb: 'DISPLAY', asynchronous: true, run: display },
  { verb: 'RDISPLAY', asynchronous: true, run: displayMaster },
  { verb: 'FORMAT', asynchronous: true, run: format },
  { verb: 'START', asynchronous: false, run: startOrStop('START') },
  { verb: 'STOP', asynchronous: false, run: startOrStop('STOP') },
];

/** The command that a destination such as `/DIS` names. */
export function findCommand(destination: string): Command | undefined {
  if (!destination.startsWith('/')) return undefined;
  const typed = destination.slice(1).toUpperCase();
  return COMMANDS.find(({ verb }) => typed.length >= 3 && verb.startsWith(typed));
}

/** The words of a command's text after its verb. */
export function operandsOf(text: string): string[] {
  const words = text.toUpperCase().split(/[\s,]+/);
  return words.filter((word) => word !== '' && !word.startsWith('/'));
}

function display([keyword = '', ...names]: string[], target: CommandTarget): CommandReply | undefined {
  const transactions = target
    .transactions()
    .map(({ code, mode, queued, stopped }) => [code, mode.toUpperCase(), queued, stopped ? 'STOP' : '']);
  const transactionColumns = ['TRAN', 'MODE', 'QCT', 'STATUS'];
  if (keyword.startsWith('TRA')) return table(transactionColumns, pick(transactions, names), target);
  if (keyword === 'A' || keyword.startsWith('ACT') || keyword === 'Q' || keyword === 'QUEUE') {
    return table(
      transactionColumns,
      transactions.filter(([, , queued]) => queued !== 0),
      target,
    );
  }
  if (keyword === 'STATUS') {
    return table(
      transactionColumns,
      transactions.filter(([, , , status]) => status !== ''),
      target,
    );
  }
  if (keyword !== 'LTERM') return undefined;
  const lterms = target.lterms().map(({ name, queued }) => [name, queued]);
  return table(['LTERM', 'QCT'], pick(lterms, names), target);
}

function displayMaster(_operands: string[], target: CommandTarget): CommandReply {
  return table(['LTERM', 'NODE'], [['MASTER', 'CONSOLE']], target);
}

/** Asks for an empty message in the given format. */
function format([modname, ...data]: string[]): CommandReply | undefined {
  return modname === undefined || modname.length > 8
    ? undefined
    : { lines: [data.join(' ') || ' '], modname };
}

function startOrStop(verb: 'START' | 'STOP'): Command['run'] {
  return ([keyword = '', ...codes], target) => {
    if (!keyword.startsWith('TRA') || codes.length === 0) return undefined;
    const unknown = codes.filter((code) => !target.setStopped(code, verb === 'STOP'));
    const except = unknown.length > 0 ? ` EXCEPT TRAN ${unknown.join(' ')}` : '';
    return { lines: [`DFS058I ${verb} COMMAND COMPLETED${except}`] };
  };
}

type Row = (string | number)[];

function pick(rows: Row[], names: string[]): Row[] {
  if (names.length === 0 || names.includes('ALL')) return rows;
  return names.map((name) => rows.find(([first]) => first === name) ?? [name, 'IS INVALID']);
}

function table(columns: Row, rows: Row[], target: CommandTarget): CommandReply {
  const line = (row: Row): string =>
    row
      .map((cell) => String(cell).padEnd(15))
      .join('')
      .trimEnd();
  return { lines: [...[columns, ...rows].map(line), timeStamp(target.now())], modname: DISPLAY_MOD };
}

/** `*yyddd/hhmmss*`, which ends every display. */
function timeStamp(now: number): string {
  const date = new Date(now);
  const day = Math.floor((now - Date.UTC(date.getUTCFullYear(), 0, 0)) / DAY_MS);
  const iso = date.toISOString();
  return `*${iso.slice(2, 4)}${String(day).padStart(3, '0')}/${iso.slice(11, 19).replaceAll(':', '')}*`;
}
