import type { Place } from '../error.js';

/** A VALUE. `all` repeats it through the field, as ALL and the figurative constants do. */
export interface Literal {
  /** A `symbol` is one that only the compiler can work out, such as DFHRESP(NOTFND). */
  kind: 'text' | 'hex' | 'number' | 'symbol';
  text: string;
  all: boolean;
}

export interface ValueRange {
  from: Literal;
  to?: Literal;
}

/** A level 88. */
export interface Condition {
  name: string;
  ranges: ValueRange[];
}

export interface FixedPoint {
  /** The digits that are stored, so not the P positions. */
  digits: number;
  /** The value is the stored digits divided by ten to this power. Trailing Ps make it negative. */
  scale: number;
  signed: boolean;
}

export type TextStorage = { type: 'text' | 'dbcs' | 'national' | 'utf8'; justified: boolean };
export type ZonedStorage = FixedPoint & { type: 'zoned'; leading: boolean; separate: boolean };
/** `signless` is COMP-6, which has no half-byte for a sign. */
export type PackedStorage = FixedPoint & { type: 'packed'; signless?: boolean };
/** `native` is COMP-5 or a pointer, which its picture does not limit. `compact` is COMP-X. */
export type BinaryStorage = FixedPoint & { type: 'binary'; native: boolean; compact?: boolean };
export type EditedStorage = FixedPoint & {
  type: 'edited';
  /** The picture written out, with `.` for the point, `,` for the group separator and `$` for the currency. */
  mask: string;
  /** The characters that those three stand for. */
  signs: Readonly<Record<string, string>>;
  /** The currency sign as a byte, whose character only the data's code page can tell. */
  currencyByte?: number;
  blankWhenZero: boolean;
  national: boolean;
};
/** A numeric picture of PL/I. `mask` is the picture written out. */
export type PictureStorage = FixedPoint & { type: 'picture'; mask: string };
/** Text after its length in `prefix` bytes. With no prefix, a character of zeros ends it. */
export type VaryingStorage = { type: 'varying'; characters: TextStorage['type']; prefix: number };
/** `skip` bits of the first byte come before it. They are padding if it `ownsByte`. `prefix` is as for text. */
export type BitStorage = { type: 'bits'; bits: number; skip: number; ownsByte: boolean; prefix: number };
export type FixedStorage = ZonedStorage | PackedStorage | BinaryStorage | EditedStorage | PictureStorage;
export type Storage =
  TextStorage | FixedStorage | VaryingStorage | BitStorage | { type: 'float'; ieee?: boolean };

export interface Occurs {
  min: number;
  max: number;
  /** The counter's name, as written. */
  dependingOn?: string;
  /** Absent when the counter lies outside the record, as EIBCALEN does. */
  counter?: Field;
  /** It takes its greatest size, whatever its counter says. */
  isFull?: boolean;
  /** The entries are the characters of one string. */
  isString?: boolean;
  /** Each entry as a field of its own, where they differ in their initial values or their first bits. */
  entries?: Field[];
  /** The bytes of all entries, where they share bytes. */
  extent?: number;
}

export interface Field {
  /** In upper case. Absent for FILLER. */
  name?: string;
  level: number;
  place: Place;
  /** From the start of the record, in the first occurrence, with every table full. */
  offset: number;
  /** Of one occurrence, with every table full. */
  length: number;
  picture?: string;
  /** PL/I: the dimensions and attributes. */
  declaration?: string;
  /** An outer dimension of an array: an unnamed table whose only child is the array's next dimension. */
  isDimension?: boolean;
  /** Absent for a group. */
  storage?: Storage;
  occurs?: Occurs;
  redefines?: Field;
  value?: Literal;
  conditions: Condition[];
  /** The source's comment on it: the lines just above its entry, or what follows on its line. */
  comment?: string;
  parent?: Field;
  children: Field[];
}

/** Something that the source does not state, and that was told from its looks. */
export interface Inference {
  /** The setting that overrules it. */
  setting: string;
  text: string;
  /** Present if the source could as well mean something else: a sentence that names the setting. */
  doubt?: string;
}

/** A level 01, or a whole copybook that has none. */
export interface RecordLayout {
  name: string;
  maxLength: number;
  /** Absent for COBOL. */
  language?: 'PL/I';
  /** @internal */
  root: Field;
  /** @internal Level 66. */
  renames: Field[];
  /** @internal */
  inferences?: Inference[];
}

export function isFixedPoint(storage: Storage | undefined): storage is FixedStorage {
  return storage !== undefined && 'digits' in storage;
}

/** The bytes of all occurrences. */
export function extent(field: Field): number {
  return field.occurs?.extent ?? field.length * (field.occurs?.max ?? 1);
}

/** How far into a table one of its entries begins. */
export function entryOffset({ occurs, offset, length }: Field, index: number): number {
  const entry = occurs?.entries?.[index];
  return entry ? entry.offset - offset : index * length;
}

export function descendants(field: Field): Field[] {
  const found: Field[] = [];
  const visit = (child: Field): void => {
    found.push(child);
    child.children.forEach(visit);
  };
  field.children.forEach(visit);
  return found;
}

/** The field and the groups around it, innermost first. */
export function lineage(field: Field): Field[] {
  return field.parent ? [field, ...lineage(field.parent)] : [field];
}

/** Whether the length depends on the data. */
export function isVariable(field: Field): boolean {
  return field.occurs?.dependingOn !== undefined || field.children.some(isVariable);
}

/** `path` is a name in any case, which groups may qualify: `ORIGIN.CITY-CD`. */
export function isNamed(field: Field, path: string): boolean {
  const names = path.toUpperCase().split('.');
  if (field.name !== names.pop()) return false;
  for (let group = field.parent; group; group = group.parent) if (group.name === names.at(-1)) names.pop();
  return names.length === 0;
}

/** @internal */
export function fieldsNamed(
  { root, renames }: Pick<RecordLayout, 'root' | 'renames'>,
  path: string,
): Field[] {
  const name = path.toUpperCase().split('.').pop();
  return [...descendants(root), ...renames].filter((field) => field.name === name && isNamed(field, path));
}

/** Of fields that share a name, those in the smallest group that also holds `user`. */
export function nearest(fields: Field[], user: Field): Field[] {
  for (const group of lineage(user)) {
    const inside = fields.filter((field) => lineage(field).includes(group));
    if (inside.length > 0) return inside;
  }
  return fields;
}
