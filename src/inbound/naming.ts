// Which transaction an attach or a start is for.
import { findHeader, PROCESS, type Header, type Names } from '../../codecs/fmh/index.js';
import type { Connect } from '../core/flow.js';
import { partnerOf, type System } from '../core/system.js';

export const TRANSACTION_NAME = /^[\w@#$.-]{1,64}$/;

const CICS_NAME_BYTES = 4;
const IMS_NAME_BYTES = 8;
/** A partner that takes us for IMS names an editor where CICS has the transaction. */
const NOT_TRANSACTIONS = new Set<string | undefined>([
  'ISCEDT',
  'ISCE',
  'BASICEDT',
  PROCESS.scheduler,
  '',
  undefined,
]);

export interface Naming {
  name: string;
  /** `code` is the first word of the data, as IMS reads it, and `transid` its first four bytes, as CICS does. */
  by: 'process' | 'resource' | 'code' | 'transid';
}

interface Opening {
  connect?: Connect;
  headers: readonly Header[];
  records: readonly Buffer[];
}

export function namesIn(headers: readonly Header[]): Names {
  return findHeader(headers, 'scheduler') ?? findHeader(headers, 'attach') ?? {};
}

/** The ways to read the name, the most explicit first. */
export function namingsOf({ connect, headers, records }: Opening, system: System): Naming[] {
  const { process, resource } = namesIn(headers);
  const named = [connect?.procname, process].find((name) => !NOT_TRANSACTIONS.has(name));
  const word = (length: number): string =>
    partnerOf(system)
      .codePage.decode(records[0]?.subarray(0, length) ?? Buffer.alloc(0))
      .split(' ')[0] ?? '';
  const namings: Naming[] =
    named === undefined
      ? [
          { name: resource ?? '', by: 'resource' },
          { name: word(IMS_NAME_BYTES), by: 'code' },
          { name: word(CICS_NAME_BYTES), by: 'transid' },
        ]
      : [{ name: named, by: 'process' }];
  // To IMS, a destination in the header leaves the data alone.
  const addressed = named === undefined && resource !== undefined ? namings.slice(0, 1) : namings;
  return addressed.filter(({ name }) => TRANSACTION_NAME.test(name));
}
