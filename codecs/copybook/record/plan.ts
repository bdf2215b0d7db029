// A layout with its JSON keys decided. The decoder, the encoder and the schemas are all made from this.
import { CodecError } from '../../errors.js';
import { descendants, extent, isNamed, isVariable, type Field, type RecordLayout } from '../layout/field.js';
import { pickFor, type Pick, type ViewRule } from './view-rules.js';

/** Fields are given by COBOL name, which groups may qualify: `ORIGIN.CITY-CD`. Names of no field are ignored. */
export interface Shaping {
  camelCase?: boolean;
  rename?: Readonly<Record<string, string>>;
  hide?: readonly string[];
  /** These are hidden, and encoded with the value given. */
  fix?: Readonly<Record<string, string | number>>;
  views?: readonly ViewRule[];
  /** @internal Fields within so many leading bytes are hidden. */
  headerLength?: number;
  /** @internal */
  adjust?: (field: Field) => Adjustment;
}

/** What a service's rule for one field changes. */
export interface Adjustment {
  key?: string;
  hidden?: boolean;
  /** A group whose members belong to the object around it. */
  flat?: boolean;
  /** A group that is taken as one text. */
  whole?: boolean;
  /** A number that holds only blanks, low-values or high-values is null. */
  mayBeUnset?: boolean;
  /** Like `fix`, with a value for each record. */
  supplied?: () => unknown;
  /** For a table: the entries that decoding leaves out. */
  isUnused?: (bytes: Buffer, at: number) => boolean;
}

interface Part {
  field: Field;
  /** Absent for what is hidden, and for a FILLER group, whose members belong to the object around it. */
  key?: string;
  /** The keys that lead to it, for messages. */
  path: string;
  adjustment?: Adjustment;
}

/** `parts` are those of a group that is taken whole, which give its default. */
export type ValueNode = Part & { kind: 'value'; fixed?: string | number; parts?: GroupNode };
export type GroupNode = Part & { kind: 'group'; members: Member[] };
export type TableNode = Part & { kind: 'table'; element: Node; entries?: Node[] };
export type Node = ValueNode | GroupNode | TableNode;
/** A field and those that redefine it. */
export interface AreaNode {
  kind: 'area';
  field: Field;
  length: number;
  views: Node[];
  pick?: Pick;
}
export type Member = Node | AreaNode;

export interface Plan {
  layout: RecordLayout;
  root: GroupNode;
  /** Fields that others depend on: counters, and those that pick a view. */
  references: Field[];
}

export function camelCase(name: string): string {
  return name
    .toLowerCase()
    .replace(/^[-_]+(?=.)/, '')
    .replace(/[-_]+(.)/gu, (_all, letter: string) => letter.toUpperCase());
}

/** The nodes that give keys to the object that holds `member`. */
export function keyed(member: Member): (Node & { key: string })[] {
  if (member.kind === 'area') return member.views.flatMap(keyed);
  if (member.key !== undefined) return [member as Node & { key: string }];
  return member.kind === 'group' ? member.members.flatMap(keyed) : [];
}

/** Hands out the keys of one object. COBOL lets a name repeat within a group. */
class Keys {
  readonly #taken = new Map<string, { repeats: number; renamed: boolean }>();

  constructor(readonly path: string) {}

  take(wanted: string, renamed: boolean): string {
    const holder = this.#taken.get(wanted);
    if (!holder) {
      this.#taken.set(wanted, { repeats: 1, renamed });
      return wanted;
    }
    if (renamed || holder.renamed) throw new CodecError('two fields would have this key', { field: wanted });
    return this.take(`${wanted}#${++holder.repeats}`, false);
  }

  pathTo(key: string): string {
    return this.path === '' ? key : `${this.path}.${key}`;
  }
}

function settingFor<T>(settings: Readonly<Record<string, T>> | undefined, field: Field): T | undefined {
  const paths = Object.keys(settings ?? {}).filter((path) => isNamed(field, path));
  const [fullest] = paths.sort((a, b) => b.length - a.length);
  return fullest === undefined ? undefined : settings?.[fullest];
}

/** An unnamed table of named fields needs a key all the same. */
function nameOf(field: Field): string | undefined {
  if (field.name !== undefined || !field.occurs) return field.name;
  const first = descendants(field).find(({ name }) => name !== undefined);
  return first && `${first.name}-TABLE`;
}

class Planner {
  readonly references = new Set<Field>();

  constructor(
    private readonly layout: RecordLayout,
    private readonly shaping: Shaping,
  ) {}

  members(group: Field, keys: Keys, hidden: boolean): Member[] {
    const areas: [Node, ...Node[]][] = [];
    for (const field of group.children) {
      const node = this.#node(field, keys, hidden);
      if (field.redefines) areas.at(-1)?.push(node);
      else areas.push([node]);
    }
    return areas.map((views) => (views.length === 1 ? views[0] : this.#area(views)));
  }

  #area(views: [Node, ...Node[]]): AreaNode {
    const fields = views.map(({ field }) => field);
    const pick = pickFor(fields, this.shaping.views ?? [], this.layout);
    if (pick) this.references.add(pick.selector);
    const length =
      fields.reduce((end, field) => Math.max(end, field.offset + extent(field)), 0) - views[0].field.offset;
    return { kind: 'area', field: views[0].field, length, views, pick };
  }

  #table(field: Field, element: Node, keys: Keys, hidden: boolean): TableNode {
    if (field.occurs?.counter) this.references.add(field.occurs.counter);
    const entries = field.occurs?.entries?.map((entry) => this.#node(entry, new Keys(keys.path), hidden));
    const { key, path } = element;
    return { kind: 'table', field, key, path, element, entries, adjustment: this.shaping.adjust?.(field) };
  }

  #node(field: Field, keys: Keys, inHidden: boolean): Node {
    const [next] = field.children;
    if (field.isDimension && next)
      return this.#table(field, this.#node(next, keys, inHidden), keys, inHidden);
    const { hide = [], fix, rename, headerLength = 0 } = this.shaping;
    const fixed = settingFor(fix, field);
    const adjustment = this.shaping.adjust?.(field);
    const hidden =
      inHidden ||
      adjustment?.hidden === true ||
      fixed !== undefined ||
      field.offset + extent(field) <= headerLength ||
      hide.some((path) => isNamed(field, path));
    const name = nameOf(field);
    const renamed = adjustment?.key ?? settingFor(rename, field);
    const wanted = renamed ?? (name !== undefined && this.shaping.camelCase ? camelCase(name) : name);
    const isKeyless = hidden || adjustment?.flat || wanted === undefined;
    const key = isKeyless ? undefined : keys.take(wanted, renamed !== undefined);
    const part = { field, key, path: keys.pathTo(key ?? name ?? 'FILLER'), adjustment };
    if (fixed !== undefined && isVariable(field) && !field.storage) {
      throw new CodecError('has no fixed length, so it cannot be fixed', { field: part.path });
    }

    const inner = key === undefined ? keys : new Keys(part.path);
    const element: ValueNode | GroupNode =
      field.storage || fixed !== undefined || adjustment?.whole
        ? { ...part, kind: 'value', fixed }
        : { ...part, kind: 'group', members: this.members(field, inner, hidden) };
    if (element.kind === 'value' && adjustment?.whole && fixed === undefined)
      element.parts = { field, path: part.path, kind: 'group', members: this.members(field, inner, true) };
    return field.occurs ? this.#table(field, element, keys, hidden) : element;
  }
}

export function planRecord(layout: RecordLayout, shaping: Shaping = {}): Plan {
  const planner = new Planner(layout, shaping);
  const members = planner.members(layout.root, new Keys(''), false);
  const root: GroupNode = { kind: 'group', field: layout.root, path: layout.name, members };
  return { layout, root, references: [...planner.references] };
}
