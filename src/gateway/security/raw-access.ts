import type { Caller } from '../../core/caller.js';
import type { System } from '../system.js';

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

/** A raw message can run anything that the system has. `resource` is the destination, where one is named. */
export function requireRawAccess(
  caller: Caller,
  system: System,
  { resource = '' }: { resource?: string },
  records: readonly Buffer[],
): void {
  caller.require(`system:${system.name}`);
  if (system.kind === 'ims' && (resource.includes('/') || isImsCommand(records))) caller.require('commands');
}
