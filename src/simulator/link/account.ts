// ACCOUNT. Its COMMAREA is assets/samples/copybooks/account.cpy, read here by offset, as a compiled program would.
import { Abend } from '../programs/abend.js';
import type { ProgramCall } from './program.js';

const AT = { action: 0, account: 8, amount: 16, holder: 22, balance: 42, result: 48, end: 68 };
const PACKED_BYTES = 6;
const MAX_CENTS = 99_999_999_999;
const ACCOUNTS = new Map([
  ['10000001', { holder: 'ADA LOVELACE', opening: 100_000 }],
  ['10000002', { holder: 'GRACE HOPPER', opening: 250_000 }],
]);
const SIGNS = new Map([
  ['INQUIRE', 0],
  ['DEPOSIT', 1],
  ['WITHDRAW', -1],
]);

function readCents(area: Buffer): number {
  const digits = area.toString('hex', AT.amount, AT.amount + PACKED_BYTES);
  if (!/^\d+[a-f]$/.test(digits)) throw new Abend('ASRA');
  return Number(digits.slice(0, -1)) * (/[bd]$/.test(digits) ? -1 : 1);
}

export function account({ commarea: area, codePage, db }: ProgramCall): void {
  if (area.length < AT.end) throw new Abend('ACCL');
  const read = (from: number, to: number): string => codePage.decode(area.subarray(from, to)).trim();
  const write = (text: string, from: number, to: number): void =>
    void codePage.encode(text.padEnd(to - from)).copy(area, from);
  const answer = (result: string, holder = '', cents = 0): void => {
    write(holder, AT.holder, AT.balance);
    area.write(`${cents}c`.padStart(PACKED_BYTES * 2, '0'), AT.balance, 'hex');
    write(result, AT.result, AT.end);
  };

  const number = read(AT.account, AT.amount);
  const found = ACCOUNTS.get(number);
  const sign = SIGNS.get(read(AT.action, AT.account).toUpperCase() || 'INQUIRE');
  if (sign === undefined) return answer('UNKNOWN ACTION');
  if (!found) return answer('NO SUCH ACCOUNT');
  const key = `link/account/${number}`;
  const before = Number(db.get(key) ?? found.opening);
  if (sign === 0) return answer('OK', found.holder, before);
  const amount = readCents(area);
  const after = before + sign * amount;
  if (amount <= 0 || after > MAX_CENTS) return answer('INVALID AMOUNT', found.holder, before);
  if (after < 0) return answer('INSUFFICIENT FUNDS', found.holder, before);
  db.set(key, String(after));
  answer('OK', found.holder, after);
}
