// The cells of the manual's state tables, each tried on a live conversation.
import { z } from 'zod';
import type { YamlFile } from '../../config/yaml-file.js';
import { examine } from '../../config/validate.js';
import { STATES } from '../../conversation/index.js';
import { checkAnswer, Mismatch, show, within, type Answer, type Json } from './answers.js';
import { ConversationPair, TABLES, type Role, type TableName } from './conversation-pair.js';
import type { LoopbackLinks } from './loopback-links.js';
import { Scenario } from './scenario.js';

const state = z.enum(STATES);
const REFUSALS = ['invalid', 'invalid:ASP1', 'invalid:ASP2', 'INVREQ'] as const;
const outcome = z.enum([...STATES, ...REFUSALS, 'ended', 'uow-start', 'impossible']);
const row = z.strictObject({
  command: z.string(),
  flags: z.array(z.string()),
  from: z.partialRecord(state, outcome),
});
const tables = z.partialRecord(z.enum(Object.keys(TABLES) as TableName[]), z.array(row));

export interface Cell {
  name: string;
  /** Why this cell cannot be tested on a live conversation, if it cannot. */
  excused?: string;
  table: TableName;
  /** The command's name, without the prefix GDS. */
  command: string;
  /** The flags' names, without the prefix EIB or CDB. */
  flags: string[];
  from: z.output<typeof state>;
  outcome: z.output<typeof outcome>;
}

const ANY_SEND = 'SEND (any valid form)';
const RECORD = 'DATA';
/** The flags that choose between the rows of a table. */
const DECIDING = /^(?:EIB|CDB)(ERR|FREE|SYNRB|SYNC|CONF|RECV|RLDBK)$/;

const isRefusal = ({ outcome }: Cell): boolean => (REFUSALS as readonly string[]).includes(outcome);

function excuse(cell: Cell): string | undefined {
  const { table, command, from } = cell;
  if (table !== 'migration' || command !== ANY_SEND || from !== 'allocated' || !isRefusal(cell))
    return undefined;
  return 'the table refuses a SEND here that its other rows allow, for an answer that can only come after it';
}

export function readCells({ value, locate }: YamlFile): Cell[] {
  const result = examine(tables, value);
  if ('fault' in result) throw locate(result.fault);
  return Object.entries(result.value).flatMap(([table, rows]) =>
    rows.flatMap(({ command, flags, from }) =>
      Object.entries(from)
        .filter(([, outcome]) => outcome !== 'impossible')
        .map(([from, outcome]) => {
          const cell: Cell = {
            name: `${table}: ${command}${flags.length > 0 ? ` with ${flags.join(' ')}` : ''} in ${from}`,
            table: table as TableName,
            command: command.replace(/^GDS /, ''),
            flags: flags.map((flag) => flag.slice('EIB'.length)),
            from: from as Cell['from'],
            outcome,
          };
          return { ...cell, excused: excuse(cell) };
        }),
    ),
  );
}

/** The command of the API, and its options. */
function translate(pair: ConversationPair, command: string, from: Cell['from']): [string, Json] {
  const [verb, ...words] = command.replace(ANY_SEND, 'SEND').toLowerCase().split(' ');
  const options = Object.fromEntries(words.map((word) => [word, true]));
  if (verb === 'receive') return [verb, words.length > 0 ? { ...options, maxlength: 3 } : {}];
  if (verb === 'send') {
    // After INVITE or LAST, SEND CONFIRM only transmits what is there.
    const bare = command === 'SEND CONFIRM' && from.startsWith('pend');
    return [verb, bare ? options : { ...options, ...pair.message(RECORD) }];
  }
  const name = [verb, ...words].join('-');
  if (name === 'build-attach') return [name, { attachid: 'OTHER', process: 'TRAN' }];
  return [name, name === 'connect-process' ? pair.connection : {}];
}

/** The forms that can meet an error in that state. */
function formsOf({ command, from, table }: Cell): string[] {
  if (command !== ANY_SEND) return [command];
  if (from !== 'send') return ['SEND CONFIRM'];
  const waits = TABLES[table].synclevel === 0 ? ['', ' WAIT'] : ['', ' WAIT', ' CONFIRM'];
  return ['', ' INVITE', ' LAST'].flatMap((indicator) => waits.map((wait) => `SEND${indicator}${wait}`));
}

async function checkRefusal(pair: ConversationPair, cell: Cell): Promise<void> {
  const { command, from, outcome, table } = cell;
  const { basic, abcode = 'ATCV' } = TABLES[table];
  const abend = outcome.split(':')[1] ?? abcode;
  // The RETCODE list gives GDS ISSUE PREPARE a code of its own.
  const retcode = command === 'ISSUE PREPARE' ? '032400000000' : '030800000000';
  const code = basic ? { retcode } : { condition: outcome === 'INVREQ' ? outcome : abend };
  pair.subject.tap.forget();
  const answer = await pair.subject.run(...translate(pair, command, from));
  checkAnswer(answer, true, { status: 409, outcome: 'not-sent', state: from, ...code });
  pair.subject.tap.checkNothingSent();
}

function checkOutcome({ failed, body }: Answer, cell: Cell, role: Role): void {
  const { command, flags, outcome } = cell;
  const eib = (body.eib ?? []) as string[];
  const incomplete = /NOTRUNCATE|LLID/.test(command);
  const wanted = incomplete ? ['RECV'] : flags.filter((flag) => flag !== 'COMPL');
  const deciding = eib.flatMap((flag) => DECIDING.exec(flag)?.[1] ?? []);
  // Where the partner has no say in it, only a failure of the session can end the conversation.
  const ended = command === 'ISSUE ERROR' && flags.includes('FREE') && cell.from !== 'receive';
  if (ended) wanted.push('ERR');
  checkAnswer({ failed, body }, failed && wanted.includes('ERR') && wanted.includes('FREE'), {
    state: outcome === 'uow-start' ? (role === 'front' ? 'send' : 'receive') : outcome,
  });
  checkAnswer({ failed: false, body: { eib: deciding } }, false, { eib: wanted });
  if (flags.includes('COMPL') && eib.some((flag) => flag.endsWith('COMPL')) === incomplete) {
    throw new Mismatch('the data', incomplete ? 'to be incomplete' : 'to be complete', show(eib));
  }
}

async function tryCell(scenario: Scenario, cell: Cell, role: Role, form: string): Promise<void> {
  const { command, flags, from, outcome } = cell;
  const pair = await ConversationPair.open(scenario, cell.table, role);
  await pair.reach(from);
  if (isRefusal(cell)) {
    await checkRefusal(pair, cell);
    await pair.checkState(from);
  } else {
    await pair.cause(command === ANY_SEND ? 'SEND' : command, flags, from);
    checkOutcome(await pair.subject.run(...translate(pair, form, from)), cell, role);
    if (outcome !== 'uow-start') await pair.checkState(outcome);
  }
  scenario.checkReferee();
  await pair.finish();
}

/** A valid command is tried at the back end too, whose unit of work begins in receive state. */
export async function runCell(cell: Cell, loopbacks: LoopbackLinks, timeout: number): Promise<void> {
  const roles: Role[] = isRefusal(cell) || cell.from === 'allocated' ? ['front'] : ['front', 'back'];
  for (const role of roles) {
    for (const form of isRefusal(cell) ? [cell.command] : formsOf(cell)) {
      const scenario = new Scenario(loopbacks, timeout);
      const late = (): Error => new Mismatch('no answer', cell.outcome, `nothing in ${timeout} ms`);
      try {
        await within(timeout, tryCell(scenario, cell, role, form), late);
      } catch (cause) {
        throw new Error(`${form} at the ${role} end: ${(cause as Error).message}`, { cause });
      } finally {
        await scenario.close();
      }
    }
  }
}
