import type { Caller } from '../core/caller.js';
import type { System } from '../core/system.js';

const BLANK = 0x40;
const SLASH = 0x61;

/** IMS drops leading blanks and control characters, and takes what then starts with a slash as a command. */
export function isImsCommand(records: readonly Buffer[]): boolean {
  for (const record of records) {
    const first = record.find((byte) => byte > BLANK && byte !== 0xff);
    if (first !== undefined) return first === SLASH;
  }
  return false;
}

/** What a raw message names besides its data. */
interface Routing {
  /** The destination. */
  resource?: string;
  /** On APPC these are the transaction program, which IMS also lets be a command. */
  process?: string;
  procname?: string;
  /** The data begins with the caller's own headers, behind which we cannot tell a command from a transaction. */
  fmh?: boolean;
}

/** A raw message can run any transaction that the system has. */
export function requireRawAccess(
  caller: Caller,
  system: System,
  { resource, process, procname, fmh }: Routing,
  records: readonly Buffer[],
): void {
  caller.require(`system:${system.name}`);
  if (!system.rules.commandsInData) return;
  const namesCommand = [resource, process, procname].some((name) => name?.includes('/'));
  if (fmh || namesCommand || isImsCommand(records)) caller.require('commands');
}
