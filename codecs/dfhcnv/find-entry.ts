import { CodecError } from '../errors.js';
import { quoted } from '../source-text.js';
import { NAME_LENGTHS, RESOURCE_TYPES, type DfhcnvTable, type Entry, type ResourceType } from './table.js';

export interface Resource {
  /** May be left out where the table has only one entry. */
  name?: string;
  /** Needed only where entries of several types fit the name. */
  type?: ResourceType;
}

const MOST_LISTED = 10;

const isDefault = (entry: Entry): boolean => entry.name === undefined && entry.prefix === undefined;

function fits({ type, name, prefix }: Entry, wanted: string): boolean {
  return prefix === undefined ? name === wanted.slice(0, NAME_LENGTHS[type]) : wanted.startsWith(prefix);
}

function list(entries: Entry[]): string {
  const names = entries.map(({ type, name, prefix = '' }) => `${type} ${name ?? `${prefix}*`}`);
  return [...names.slice(0, MOST_LISTED), ...(names.length > MOST_LISTED ? ['…'] : [])].join(', ') || 'none';
}

/** The first entry that fits, as in CICS, or else the default of the type. */
export function findEntry({ file, entries }: DfhcnvTable, { name, type }: Resource): Entry {
  const firstOfEachType = (test: (entry: Entry) => boolean): Entry[] =>
    (type ? [type] : RESOURCE_TYPES).flatMap(
      (one) => entries.find((entry) => entry.type === one && test(entry)) ?? [],
    );

  let found =
    name === undefined
      ? entries.filter((entry) => entry.type === (type ?? entry.type))
      : firstOfEachType((entry) => fits(entry, name));
  if (found.length === 0) found = firstOfEachType(isDefault);
  const [entry, another] = found;
  if (entry && !another) return entry;
  if (another) {
    throw new CodecError(
      `${file}: give the resource's ${name === undefined ? 'name' : 'type'}: ${list(found)}`,
    );
  }
  const wanted = [type, name === undefined ? undefined : quoted(name)].filter(Boolean).join(' ');
  throw new CodecError(`${file}: no entry for ${wanted || 'any resource'}; the table has ${list(entries)}`);
}
