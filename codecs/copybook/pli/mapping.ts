// Structure mapping: where PL/I puts each member. All sizes and offsets here are in bits.
//
// A structure is mapped from the inside out. Its first two members are paired, the pair is paired with the third,
// and so on. The second of a pair goes to the first place after the first that suits its boundary, and the first
// then moves up to it in steps of its own boundary. So padding goes in front of the structure where it can, and a
// unit may begin off its boundary. That distance, its phase, stays with it in the structure around it.
import type { Storage } from '../layout/field.js';
import { LIMITS } from '../limits.js';
import { attribute, refusal, type Item } from './declarations.js';
import type { Scope } from './scope.js';
import { BYTE, DATA_WORDS, elementOf, STRING_TYPES, type Defaults } from './storage.js';
import { isSymbol, spelled, split, wordOf, type Token } from './tokens.js';

interface Unit {
  size: number;
  boundary: number;
  phase: number;
  /** With REFER, the size varies by multiples of this. It is a power of two, or infinite for a fixed size. */
  step: number;
}

/** A dimension, or the length of a string. */
export interface Extent {
  count: number;
  /** The member that holds the count. `count` is then the greatest, or NaN where the source does not say. */
  refer?: string;
}

export interface Mapped extends Unit {
  item: Item;
  /** From the start of the structure around it. */
  offset: number;
  /** The size of one element of an array, without the padding after it. */
  elementSize: number;
  /** Outermost first. `stride` is the distance between two entries. */
  dimensions: (Extent & { stride: number })[];
  storage?: Storage;
  /** A string whose length is in another member. */
  length?: Extent;
  isUnion: boolean;
  members: Mapped[];
}

/** These say where a variable lives or how it may be used, and change none of its bytes. */
const HARMLESS =
  /^(?:STATIC|AUTO|AUTOMATIC|EXT|EXTERNAL|INT|INTERNAL|PARM|PARAMETER|CONN|CONNECTED|NONCONN|NONCONNECTED|(?:NON)?(?:ASGN|ASSIGNABLE)|(?:AB)?NORMAL|BYADDR|BYVALUE|INONLY|INOUT|OUTONLY|RESERVED|VARIABLE|REAL|NONVARYING|NATIVE|BIGENDIAN|DATE|NOINIT|LIMITED|RETURNS|OPTIONS|SUPPRESS|VALUE(?:LIST|RANGE|LISTFROM)|XML[A-Z]+|JSON[A-Z]+|CALL)$/;
const LEVEL_ONE = /^(?:BASED|DEFINED|POSITION|CONTROLLED)$/;
const MAPPED = /^(?:DIMENSION|INITIAL|LIKE|UNION|(?:UN)?ALIGNED|IEEE|HEXADEC)$/;
const UNREAD =
  /^(?:AREA|COMPLEX|CPLX|DFP|EVENT|FILE|FORMAT|LABEL|LITTLEENDIAN|NONNATIVE|ORDINAL|TASK|TYPE|UCHAR|WIDEPIC|VALUE|DIMACROSS)$/;
const LONGEST_STRING = 32767;

function modulo(value: number, divisor: number): number {
  return ((value % divisor) + divisor) % divisor;
}

function checkAttributes(item: Item, isStructure: boolean): void {
  const seen = new Set<string>();
  for (const { word, place, operand } of item.attributes) {
    const refuse = (cause: string): Error => refusal({ ...item, place }, cause);
    if (UNREAD.test(word)) throw refuse(`has the attribute ${word}, which is not read`);
    if (LEVEL_ONE.test(word) && (item.level ?? 1) > 1)
      throw refuse(`is ${word}, which only a level 1 can be`);
    if (isStructure && (DATA_WORDS.has(word) || word === 'INITIAL')) {
      throw refuse(`has members, so it cannot be ${word}`);
    }
    if (!DATA_WORDS.has(word) && ![HARMLESS, LEVEL_ONE, MAPPED].some((known) => known.test(word))) {
      throw refuse(`is followed by ${word}, which is no attribute. Is a comma or a semicolon missing?`);
    }
    if (operand && /^(?:VARYING|(?:UN)?ALIGNED|UNION)/.test(word)) {
      throw refuse(`has ${word}(${spelled(operand)}), which is not read`);
    }
    const kind = word.replace('UNALIGNED', 'ALIGNED');
    if (seen.has(kind)) throw refuse(`has ${kind === 'ALIGNED' ? 'its alignment' : word} twice`);
    seen.add(kind);
  }
}

/** What an item passes on to its members. */
export function inherit(defaults: Defaults, item: Item): Defaults {
  const says = (yes: string, no: string): boolean | undefined =>
    attribute(item, yes) ? true : attribute(item, no) && false;
  const aligned = says('ALIGNED', 'UNALIGNED') ?? defaults.aligned;
  return { ...defaults, aligned, ieee: says('IEEE', 'HEXADEC') ?? defaults.ieee };
}

const MOVING =
  'needs a boundary after data whose size REFER gives, so its padding varies. Only UNALIGNED is read there';

/** Sets the members' offsets. */
function pairUp(members: Mapped[]): Unit {
  const unit: Unit = { size: 0, boundary: 1, phase: 0, step: Infinity };
  for (const next of members) {
    if (next.boundary > unit.step) throw refusal(next.item, MOVING);
    const padding = modulo(next.phase - unit.phase - unit.size, Math.min(unit.boundary, next.boundary));
    next.offset = unit.size + padding;
    if (next.boundary > unit.boundary) {
      unit.boundary = next.boundary;
      unit.phase = modulo(next.phase - next.offset, next.boundary);
    }
    unit.size = next.offset + next.size;
    unit.step = Math.min(unit.step, next.step);
  }
  return unit;
}

/** A union begins on its boundary, and each member as far into it as its own phase asks. */
function overlay(members: Mapped[]): Unit {
  const unit: Unit = { size: 0, boundary: 1, phase: 0, step: Infinity };
  for (const member of members) {
    if (member.step < Infinity) throw refusal(member.item, 'has REFER in a UNION, which PL/I does not allow');
    member.offset = member.phase;
    unit.size = Math.max(unit.size, member.offset + member.size);
    unit.boundary = Math.max(unit.boundary, member.boundary);
  }
  return unit;
}

export class Mapper {
  #items = 0;

  /** Without `padsLast`, an array ends with the data of its last element. */
  constructor(
    private readonly scope: Scope,
    private readonly padsLast = true,
  ) {}

  map(item: Item, outer: Defaults, depth = 0, tables = 0): Mapped {
    if (++this.#items > LIMITS.fields)
      throw refusal(item, `takes the record over the limit of ${LIMITS.fields} fields`);
    if (depth > LIMITS.nesting)
      throw refusal(item, `is LIKE itself, or nested past the limit of ${LIMITS.nesting}`);
    const model = this.#model(item);
    checkAttributes(item, model.members.length > 0);
    const bounds = attribute(item, 'DIMENSION')?.operand;
    const extents = bounds ? split(bounds, ',').map((each) => this.#dimension(item, each)) : [];
    if (tables + extents.length > LIMITS.tableDepth) {
      throw refusal(item, `is over the limit of ${LIMITS.tableDepth} dimensions`);
    }
    const defaults = inherit(outer, item);
    const members = model.members.map((each) => this.map(each, defaults, depth + 1, tables + extents.length));
    const isUnion = [item, model].some((each) => attribute(each, 'UNION'));
    if (isUnion && members.length === 0) throw refusal(item, 'is a UNION with no members');
    const unit = members.length === 0 ? this.#element(item, defaults) : (isUnion ? overlay : pairUp)(members);
    const mapped: Mapped = {
      ...unit,
      item,
      offset: 0,
      elementSize: unit.size,
      dimensions: [],
      isUnion,
      members,
    };
    if (extents.length > 0) this.#repeat(mapped, extents);
    if (mapped.size > BYTE * LIMITS.recordBytes) {
      throw refusal(item, `takes the record over the limit of ${LIMITS.recordBytes} bytes`);
    }
    return mapped;
  }

  /** The item whose members this one has. LIKE takes neither its dimensions nor its alignment. */
  #model(item: Item): Item {
    let model = item;
    for (let hops = 0, like; (like = attribute(model, 'LIKE')); hops++) {
      const { operand = [] } = like;
      if (model.members.length > 0) throw refusal(model, 'has both LIKE and members');
      if (hops > LIMITS.nesting) throw refusal(item, 'is LIKE itself');
      const found = this.scope.find(operand);
      if (!found)
        throw refusal(
          model,
          `is LIKE ${spelled(operand)}, which is not declared. %INCLUDE the member that has it`,
        );
      model = found;
    }
    if (model !== item && model.members.length === 0)
      throw refusal(item, `is LIKE ${model.name}, which is no structure`);
    return model;
  }

  #extent(item: Item, tokens: Token[]): Extent {
    const at = tokens.findIndex(
      (token, index) => wordOf(token) === 'REFER' && isSymbol(tokens[index + 1], '('),
    );
    if (at >= 0)
      return { count: this.scope.integer(tokens.slice(0, at)), refer: spelled(tokens.slice(at + 2, -1)) };
    const count = this.scope.integer(tokens);
    if (!Number.isNaN(count)) return { count };
    throw refusal(
      item,
      `has the size (${spelled(tokens)}), which is not a constant. Write a number, or give one with replacing`,
    );
  }

  #dimension(item: Item, tokens: Token[]): Extent {
    const [upper, lower = { count: 1 }, extra] = split(tokens, ':')
      .map((bound) => this.#extent(item, bound))
      .reverse() as [Extent, ...Extent[]];
    if (lower.refer ?? (upper.refer && lower.count !== 1)) {
      throw refusal(item, 'has REFER with a lower bound other than 1, which is not read');
    }
    const count = upper.count - lower.count + 1;
    if (count < 1 && upper.refer) return { ...upper, count: NaN };
    if (count < 1 || extra)
      throw refusal(item, `has the bounds (${spelled(tokens)}), which leave no entries`);
    return { ...upper, count };
  }

  #element(item: Item, defaults: Defaults): Unit & Pick<Mapped, 'storage' | 'length'> {
    const given = item.attributes.find(({ word }) => STRING_TYPES.includes(word))?.operand;
    const { count, refer } = given ? this.#extent(item, given) : { count: 1, refer: undefined };
    if (count < 0) throw refusal(item, 'has a negative length');
    const element = elementOf(item, refer ? 1 : count, defaults, this.scope);
    if (!refer) return { ...element, phase: 0, step: Infinity };
    if (!('justified' in element.storage))
      throw refusal(item, 'has REFER for bits or a varying string, which is not read');
    const length = { count: count || LONGEST_STRING, refer };
    return { ...element, size: element.size * length.count, phase: 0, step: element.size, length };
  }

  #repeat(mapped: Mapped, extents: Extent[]): void {
    if (mapped.boundary > mapped.step) throw refusal(mapped.item, MOVING);
    if (mapped.size === 0) throw refusal(mapped.item, 'is an array of elements that have no size');
    const padding = modulo(-mapped.size, mapped.boundary);
    mapped.size += padding;
    for (const { count: given, refer } of extents.toReversed()) {
      const stride = mapped.size;
      const count = given || Math.ceil((BYTE * LIMITS.unboundedBytes) / stride);
      if (refer) mapped.step = Math.min(mapped.step, stride & -stride || Infinity);
      mapped.dimensions.unshift({ count, refer, stride });
      mapped.size *= count;
    }
    if (!this.padsLast) mapped.size -= padding;
  }
}
