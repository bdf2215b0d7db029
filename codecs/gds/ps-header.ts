// Presentation services headers, which carry sync point commands in the record stream. All of it is unconfirmed.
import { Cursor } from '../sna/fields.js';
import { SENSE } from '../sna/sense.js';

const COMMANDS = { prepare: 5, 'request-commit': 6, committed: 7, forget: 8, 'heuristic-mixed': 9 } as const;
const NEXT_STATES = ['receive', 'deallocate', 'send'] as const;
const SYNC_POINT = 0x0a;

/** No record can be this short, so it marks a PS header. */
export const PS_LL = 1;

export interface PsHeader {
  command: keyof typeof COMMANDS;
  /** With `prepare` and `request-commit`: the sender's state after the sync point. */
  next?: (typeof NEXT_STATES)[number];
}

export function buildPsHeader({ command, next }: PsHeader): Buffer {
  const modifier = next === undefined ? [] : [0, NEXT_STATES.indexOf(next)];
  return Buffer.of(0, PS_LL, 4 + modifier.length, SYNC_POINT, 0, COMMANDS[command], ...modifier);
}

/** One whole header, with its LL. */
export function parsePsHeader(bytes: Buffer): PsHeader {
  const cursor = new Cursor(bytes, 'the PS header', SENSE.badData);
  if (cursor.u16() !== PS_LL || cursor.u8() !== bytes.length - 2) throw cursor.fail('has a wrong length', 2);
  if (cursor.u8() !== SYNC_POINT) throw cursor.fail('is not for sync point control', 3);
  cursor.skip(1);
  const code = cursor.u8();
  const command = (Object.keys(COMMANDS) as PsHeader['command'][]).find((name) => COMMANDS[name] === code);
  if (!command) throw cursor.fail('has an unknown command', 5);
  if (!cursor.more) return { command };
  const next = NEXT_STATES[cursor.u16()];
  if (!next) throw cursor.fail('has an unknown modifier', 6);
  return { command, next };
}
