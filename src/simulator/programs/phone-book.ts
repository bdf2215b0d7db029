// The phone book of IBM's installation verification program, written from its published layout and rules.
import type { Transaction, TransactionCall } from '../ims/transaction.js';
import type { Database } from '../state/unit.js';

const COMMAND_WIDTH = 8;
const MESSAGE_WIDTH = 40;
/** Last name, first name, extension, zip code. */
const ROW_WIDTHS = [10, 10, 10, 7] as const;
const CODE_FIELD_WIDTH = 10;
/** What is left of the code's field once the code and one blank are gone. */
const FILLER_WIDTH = 4;
/** TADD waits for an operator's reply on a real system. */
const OPERATOR_DELAY_MS = 2000;

type Row = readonly string[];
type Answer = [message: string, row: Row];

const FIRST_ROWS: ReadonlyMap<string, Row> = new Map(
  ['D01/R01', 'D01/R02', 'D01/R03', 'D02/R04', 'D02/R05', 'D03/R06'].map((zip, index) => {
    const n = String(index + 1);
    return [`LAST${n}`, [`LAST${n}`, `FIRST${n}`, `8-111-${n.repeat(4)}`, zip]];
  }),
);

/** The database holds only what differs from the first rows, so a fresh one needs no loading. */
function find(db: Database, lastName: string): Row | undefined {
  const stored = db.get(`phonebook/${lastName}`);
  return stored === undefined ? FIRST_ROWS.get(lastName) : ((JSON.parse(stored) as Row | null) ?? undefined);
}

function save(db: Database, lastName: string, row: Row | null): void {
  if (row === null && !FIRST_ROWS.has(lastName)) db.delete(`phonebook/${lastName}`);
  else db.set(`phonebook/${lastName}`, JSON.stringify(row));
}

/** The command follows the rest of the code's field, a whole blank field, or nothing. */
function readInput(text: string): { command: string; row: Row } {
  const blanks = text.search(/[^ \0]|$/);
  let at = blanks === CODE_FIELD_WIDTH ? blanks : blanks >= FILLER_WIDTH ? FILLER_WIDTH : 0;
  const field = (width: number): string =>
    text
      .slice(at, (at += width))
      .replaceAll('\0', ' ')
      .trim();
  return { command: field(COMMAND_WIDTH), row: ROW_WIDTHS.map(field) };
}

function answer(db: Database, command: string, input: Row): Answer {
  const [lastName = '', ...details] = input;
  if (command === '') return ['PROCESS CODE IS NOT VALID', []];
  if (lastName === '') return ['LAST NAME WAS NOT SPECIFIED', []];
  const verb = command.slice(0, 3);
  const row = find(db, lastName);
  if (verb === 'ADD' || verb === 'TAD') {
    if (details.includes('')) return ['DATA IS NOT ENOUGH. PLEASE KEY IN MORE', input];
    if (row) return ['ADDITION OF ENTRY HAS FAILED', input];
    save(db, lastName, input);
    return ['ENTRY WAS ADDED', input];
  }
  if (verb !== 'DIS' && verb !== 'UPD' && verb !== 'DEL') return ['PROCESS CODE IS NOT VALID', [lastName]];
  if (!row) return ['SPECIFIED PERSON WAS NOT FOUND', verb === 'DEL' ? [] : [lastName]];
  if (verb === 'DIS') return ['ENTRY WAS DISPLAYED', row];
  if (verb === 'DEL') {
    save(db, lastName, null);
    return ['ENTRY WAS DELETED', row];
  }
  if (details.every((value) => value === '')) return ['NO DATA WAS INPUT. PLEASE KEY IN MORE', row];
  const changed = row.map((old, index) => input[index] || old);
  save(db, lastName, changed);
  return ['ENTRY WAS UPDATED', changed];
}

function writeOutput([message, row]: Answer, command: string, segment: number): string {
  const fields = ROW_WIDTHS.map((width, index) => (row[index] ?? '').padEnd(width)).join('');
  const number = String(segment % 10_000).padStart(4, '0');
  return message.padEnd(MESSAGE_WIDTH) + command.padEnd(COMMAND_WIDTH) + fields + number;
}

async function step(call: TransactionCall, segment: number, mayEnd: boolean): Promise<string[]> {
  const { command, row } = readInput(call.text[0] ?? '');
  if (mayEnd && command.startsWith('END')) {
    call.endConversation();
    return [writeOutput(['CONVERSATION HAS ENDED', []], command, segment)];
  }
  const result = answer(call.db, command, row);
  if (command.startsWith('TAD') && result[0] === 'ENTRY WAS ADDED') await call.sleep(OPERATOR_DELAY_MS);
  return [writeOutput(result, command, segment)];
}

export const IVTNO: Transaction = {
  code: 'IVTNO',
  mid: 'IVTNOMI1',
  modname: 'IVTNO',
  run: (call) => step(call, 1, false),
};

export const IVTCV: Transaction = {
  code: 'IVTCV',
  mode: 'conversational',
  mid: 'IVTCVMI1',
  modname: 'IVTCV',
  run(call) {
    call.spa = String(Number(call.spa) + 1);
    return step(call, Number(call.spa), true);
  },
};
