// Turns a caller's commands into items, and refuses what the host program would.
import type { CodePage } from '../ebcdic/index.js';
import { CodecError } from '../errors.js';
import { EMPTY, item, LIMITS, NAME_BYTES, writeName, type Item, type Operation } from './items.js';
import type { Command } from './types.js';

const CAPITALS = { pattern: /^[A-Z0-9@#$]+$/, words: 'capitals, digits, @, # or $' };
const MIXED = {
  pattern: /^[A-Za-z0-9@#$./_%&?!:|"=¬,;<>-]+$/,
  words: 'letters, digits or any of @#$./_%&?!:|"=¬,;<>-',
};
const NAMES = {
  program: CAPITALS,
  file: CAPITALS,
  queue: MIXED,
  transid: MIXED,
  channel: MIXED,
  container: MIXED,
};

function checkName(field: keyof typeof NAMES, name: string, width: number): string {
  const { pattern, words } = NAMES[field];
  if (name.length > width || !pattern.test(name)) {
    throw new CodecError(`expected 1 to ${width} ${words}`, { field });
  }
  return name;
}

function checkRange(field: string, value: number, [least, most]: readonly [number, number], unit = ''): void {
  if (!Number.isInteger(value) || value < least || value > most) {
    throw new CodecError(`expected ${least} to ${most}${unit}, not ${value}`, { field });
  }
}

/** What callers know an item's number as. */
const NUMBER_FIELDS: Partial<Record<Operation, string>> = {
  link: 'length',
  put: 'ccsid',
  browse: 'limit',
  start: 'after',
};

export function itemsOf(given: Command, command: number, page: CodePage): Item[] {
  const make = (
    operation: Operation,
    field: keyof typeof NAMES,
    name: string,
    fields?: Partial<Omit<Item, 'name'>>,
  ) => {
    const limits = LIMITS[operation];
    const made = item(operation, command, { name: checkName(field, name, limits.name), ...fields });
    checkRange('ridfld', made.key.length, limits.key, ' bytes');
    checkRange(operation === 'link' ? 'commarea' : 'data', made.data.length, limits.data, ' bytes');
    checkRange(NUMBER_FIELDS[operation] ?? 'item', made.number, limits.number);
    return made;
  };
  switch (given.command) {
    case 'link': {
      if (given.channel === undefined) {
        const { commarea: data = EMPTY, length: number = data.length } = given;
        const link = make('link', 'program', given.program, { data, number });
        checkRange('length', number, [data.length, LIMITS.link.number[1]]);
        return [link];
      }
      const key = Buffer.allocUnsafe(NAME_BYTES);
      writeName(key, 0, NAME_BYTES, checkName('channel', given.channel, NAME_BYTES), page);
      return [
        ...given.containers.map(({ name, data, type, ccsid = 0 }) =>
          make('put', 'container', name, { key, data, ...(type === 'char' && { option: 1, number: ccsid }) }),
        ),
        make('link-channel', 'program', given.program, { key, option: given.returns ? 0 : 1 }),
        ...(given.returns ?? []).map((name) => make('get', 'container', name, { key })),
      ];
    }
    case 'read':
    case 'delete':
      return [make(given.command, 'file', given.file, { key: given.ridfld })];
    case 'write':
    case 'rewrite':
      return [make(given.command, 'file', given.file, { key: given.ridfld, data: given.data })];
    case 'browse': {
      const { ridfld: key = EMPTY, generic: option = 0, limit: number } = given;
      checkRange('generic', option, [0, key.length], ', the length of ridfld');
      return [make('browse', 'file', given.file, { key, option, number })];
    }
    case 'writeq-ts':
      if (given.item !== undefined) checkRange('item', given.item, LIMITS['readq-ts'].number);
      return [make(given.command, 'queue', given.queue, { data: given.data, number: given.item })];
    case 'readq-ts':
      return [make(given.command, 'queue', given.queue, { number: given.item })];
    case 'deleteq-ts':
    case 'readq-td':
      return [make(given.command, 'queue', given.queue)];
    case 'writeq-td':
      return [make(given.command, 'queue', given.queue, { data: given.data })];
    case 'start':
      return [make('start', 'transid', given.transid, { data: given.data, number: given.after })];
    case 'self-test':
      return [item('self-test', command, { option: given.abend ? 1 : 0 })];
  }
}
