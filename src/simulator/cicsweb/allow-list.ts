import type { Item, Operation } from '../../../codecs/cicsweb/index.js';

/** The kinds of entry in host/cics/LU61SITE.cpy that allow an operation. */
const KINDS: Partial<Record<Operation, readonly string[]>> = {
  link: ['PROGRAM'],
  'link-channel': ['PROGRAM'],
  read: ['FILE', 'READ'],
  browse: ['FILE', 'READ'],
  write: ['FILE'],
  rewrite: ['FILE'],
  delete: ['FILE'],
  'writeq-ts': ['TSQUEUE'],
  'readq-ts': ['TSQUEUE'],
  'deleteq-ts': ['TSQUEUE'],
  'writeq-td': ['TDQUEUE'],
  'readq-td': ['TDQUEUE'],
  start: ['START'],
};

/** Without a list, all is allowed but the host program's own programs and file. */
export function allowList(entries?: readonly string[]): (item: Item) => boolean {
  const rules = entries?.map((entry) => entry.split(/ +/));
  return ({ operation, name }) => {
    const kinds = KINDS[operation];
    if (!kinds) return true;
    if (kinds[0] !== 'TSQUEUE' && name.startsWith('LU61')) return false;
    const matches = ([kind = '', pattern = '']: string[]): boolean =>
      kinds.includes(kind) &&
      (pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern);
    return rules?.some(matches) ?? true;
  };
}
