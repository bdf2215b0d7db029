// Entries to a tree of fields with offsets.
import { CopybookError } from '../error.js';
import { LIMITS } from '../limits.js';
import type { Entry } from '../source/entry.js';
import { extent, type Condition, type Field, type RecordLayout } from './field.js';
import type { Dialect } from './picture.js';
import { resolveCounters, resolveRenames } from './references.js';
import { boundaryOf, storageOf, type Stored } from './storage.js';

interface Item {
  entry: Entry;
  conditions: Condition[];
  children: Item[];
  stored?: Stored;
}

function nest(root: Item, entries: readonly Entry[]): void {
  const open = [root];
  for (const entry of entries) {
    if (entry.ranges) {
      if (entry.name !== undefined) open.at(-1)?.conditions.push({ name: entry.name, ranges: entry.ranges });
      continue;
    }
    // The conditions of a level 66 must not land on the field before it.
    if (entry.renames) {
      open.push({ entry, conditions: [], children: [] });
      continue;
    }
    while (open.length > 1 && (open.at(-1)?.entry.level ?? 0) >= entry.level) open.pop();
    const parent = open.at(-1) ?? root;
    const { usage, sign, sync, picture, name = 'FILLER' } = parent.entry;
    if (picture !== undefined) {
      throw new CopybookError(entry.place, `${name} has a picture, so it cannot have fields under it`);
    }
    const item = { entry: { usage, sign, sync, ...entry }, conditions: [], children: [] };
    parent.children.push(item);
    open.push(item);
    if (entry.occurs && open.filter((each) => each.entry.occurs).length > LIMITS.tableDepth) {
      throw new CopybookError(entry.place, `tables are nested past the limit of ${LIMITS.tableDepth}`);
    }
  }
}

function roundUp(offset: number, boundary: number): number {
  return Math.ceil(offset / boundary) * boundary;
}

class Placer {
  constructor(private readonly dialect: Dialect) {}

  #stored(item: Item): Stored {
    return (item.stored ??= storageOf(item.entry, this.dialect));
  }

  #boundary(item: Item): number {
    return item.entry.sync ? boundaryOf(this.#stored(item)) : 1;
  }

  /** Slack bytes follow the previous elementary item, so they come before a group that begins with a SYNC item. */
  #firstBoundary(item: Item): number {
    const [first] = item.children;
    return first ? this.#firstBoundary(first) : this.#boundary(item);
  }

  #widestBoundary(item: Item): number {
    if (item.children.length === 0) return this.#boundary(item);
    return item.children.reduce((widest, child) => Math.max(widest, this.#widestBoundary(child)), 1);
  }

  place(item: Item, offset: number, parent?: Field): Field {
    const { name, level, place, picture, value, comment } = item.entry;
    const { conditions } = item;
    const field: Field = {
      name,
      level,
      place,
      offset,
      length: 0,
      picture,
      value,
      conditions,
      comment,
      parent,
      children: [],
    };
    if (item.children.length === 0) Object.assign(field, this.#stored(item));
    for (const child of item.children) this.#placeChild(child, field);
    if (item.entry.occurs) this.#repeat(item, field, item.entry.occurs);
    if (offset + extent(field) > LIMITS.recordBytes) {
      const cause = `${name ?? 'FILLER'} takes the record over the limit of ${LIMITS.recordBytes} bytes`;
      throw new CopybookError(place, cause);
    }
    return field;
  }

  #placeChild(item: Item, group: Field): void {
    const redefines = redefined(item.entry, group.children);
    const offset = redefines?.offset ?? roundUp(group.offset + group.length, this.#firstBoundary(item));
    const field = Object.assign(this.place(item, offset, group), { redefines });
    group.children.push(field);
    group.length = Math.max(group.length, offset + extent(field) - group.offset);
  }

  #repeat(item: Item, field: Field, occurs: NonNullable<Entry['occurs']>): void {
    field.length = roundUp(field.length, this.#widestBoundary(item));
    const { min, dependingOn, max = Math.ceil(LIMITS.unboundedBytes / field.length) } = occurs;
    if (max < 1 || min > max) throw new CopybookError(field.place, 'the bounds of OCCURS leave no entries');
    if (dependingOn === undefined && (min > 0 || occurs.max === undefined) && min !== max) {
      throw new CopybookError(field.place, 'OCCURS with a range needs DEPENDING ON');
    }
    field.occurs = dependingOn === undefined ? { min: max, max } : { min, max, dependingOn };
  }
}

/** The first definition of the area that an entry redefines. */
function redefined({ redefines, place, level }: Entry, siblings: readonly Field[]): Field | undefined {
  const last = siblings.at(-1);
  // What a record redefines lies outside it.
  if (redefines === undefined || level === 1 || level === 77) return undefined;
  const original = last?.redefines ?? last;
  const target = siblings.findLast(({ name = 'FILLER' }) => name === redefines);
  if (original && (target?.redefines ?? target) === original) return original;
  throw new CopybookError(
    place,
    `REDEFINES ${redefines} does not name the field just before it at its level`,
  );
}

interface RecordSource {
  name: string;
  entries: [Entry, ...Entry[]];
  /** Whether the source declares this name anywhere. */
  declares(name: string): boolean;
}

function checkCounts(entries: readonly Entry[]): void {
  const check = (what: string, limit: number, counts: (entry: Entry) => unknown): void => {
    const extra = entries.filter(counts)[limit];
    if (extra) throw new CopybookError(extra.place, `the record is over the limit of ${limit} ${what}`);
  };
  check('fields', LIMITS.fields, ({ ranges }) => !ranges);
  check('tables with DEPENDING ON', LIMITS.variableTables, ({ occurs }) => occurs?.dependingOn);
  check('entries of level 66', LIMITS.renames, ({ renames }) => renames);
}

export function buildRecord(source: RecordSource, dialect: Dialect): RecordLayout {
  checkCounts(source.entries);
  // A fragment may begin by redefining a field of the program that copies it.
  const [first, ...rest] = source.entries;
  const outside = first.redefines;
  const entries = [
    { ...first, redefines: undefined },
    ...rest.map((entry) =>
      outside && entry.redefines === outside ? { ...entry, redefines: first.name } : entry,
    ),
  ];
  const whole: Item = { entry: { place: first.place, level: 0 }, conditions: [], children: [] };
  nest(whole, entries);
  const [only] = whole.children;
  if (!only) throw new CopybookError(first.place, `a level ${first.level} needs a field before it`);
  const startsInside = first.level === 1 && only.children.length > 0 && !first.occurs;
  const root = new Placer(dialect).place(startsInside ? only : whole, 0);
  resolveCounters(root, source);
  return { name: source.name, maxLength: root.length, root, renames: resolveRenames(root, entries) };
}
