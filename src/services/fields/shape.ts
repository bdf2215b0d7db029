// One record's JSON as callers see it. The request's checks, the reply's conversion and the schemas all come from this tree.
import { descendants, type Field } from '../../../codecs/copybook/layout/field.js';
import { keyed, type GroupNode, type Member, type Node } from '../../../codecs/copybook/record/plan.js';
import { constraintsOf, type Constraints } from './constraints.js';
import { conversionOf, type Conversion } from './conversions.js';
import { CHECK_KEYS, forField, type FieldRules } from './rules.js';
import type { FieldRule } from './settings.js';

export interface ValueShape {
  kind: 'value';
  field: Field;
  rule: FieldRule;
  conversion?: Conversion;
  constraints: Constraints;
  /** In a view of a REDEFINES, where null stands for a value that is left out. */
  inView: boolean;
  /** In a view that no rule picks, where bad data is null. */
  isGuess: boolean;
}

export interface ListShape {
  kind: 'list';
  min: number;
  max: number;
  element: Shape;
}

export interface ObjectShape {
  kind: 'object';
  properties: Property[];
}

export type Shape = ValueShape | ListShape | ObjectShape;

export interface Property {
  name: string;
  /** Its key for the codec. An object that dotted names make has none: its properties have keys of the object around it. */
  key?: string;
  shape: Shape;
  rule: FieldRule;
  field?: Field;
  /** Where callers choose between views: the keys of its own. It is required only if one of them is given. */
  view?: string[];
}

interface Standing {
  inView: boolean;
  isGuess: boolean;
}

const VALUE_KEYS = ['default', ...CHECK_KEYS] as const;

/** The outer dimensions of a PL/I array have no name, and go by the innermost. */
function namedField({ field }: Node): Field {
  return field.isDimension ? (descendants(field).find(({ isDimension }) => !isDimension) ?? field) : field;
}

export function valueShape(field: Field, rules: FieldRules, standing: Standing): ValueShape {
  const rule = rules.of(field);
  return forField(field, () => {
    const conversion = conversionOf(field, rule, rules.context);
    return {
      kind: 'value',
      field,
      rule,
      conversion,
      constraints: constraintsOf(field, rule, conversion),
      ...standing,
    };
  });
}

function shapeOf(node: Node, rules: FieldRules, standing: Standing): Shape {
  const { field } = node;
  if (node.kind === 'value') return valueShape(field, rules, standing);
  if (node.kind === 'group') return objectShape(node, rules, standing);
  const { min = 0, max = 0, dependingOn, isString } = field.occurs ?? {};
  if (isString) return valueShape({ ...field, length: max * field.length }, rules, standing);
  const { minItems = 0, maxItems = max } = rules.of(field);
  return {
    kind: 'list',
    min: Math.max(minItems, dependingOn === undefined ? 0 : min),
    max: Math.min(maxItems, max),
    element: shapeOf(node.element, rules, standing),
  };
}

/** Puts a property where its dotted name says. */
function place(properties: Property[], [name = '', ...rest]: string[], property: Property): void {
  let holder = properties.find((each) => each.name === name);
  if (holder && (rest.length === 0 || holder.key !== undefined))
    throw new Error(`another field has the name ${name}`);
  if (rest.length === 0) return void properties.push({ ...property, name });
  if (!holder) properties.push((holder = { name, rule: {}, shape: { kind: 'object', properties: [] } }));
  place((holder.shape as ObjectShape).properties, rest, property);
}

export function objectShape(
  group: GroupNode,
  rules: FieldRules,
  outer: Standing = { inView: false, isGuess: false },
): ObjectShape {
  const properties: Property[] = [];
  const stray = VALUE_KEYS.find((key) => rules.of(group.field)[key] !== undefined);
  if (stray) throw new Error(`fields: ${group.field.name}: ${stray} is not for a group`);
  let hasFlat = false;
  const add = (member: Member, standing: Standing, view?: string[]): void => {
    if (member.kind === 'area') {
      const shown = member.views.map(keyed).filter((nodes) => nodes.length > 0);
      for (const each of member.views) {
        const keys = shown.length > 1 ? keyed(each).map(({ key }) => key) : view;
        add(each, { inView: true, isGuess: standing.isGuess || !member.pick }, keys);
      }
    } else if (member.key !== undefined) {
      const { key } = member;
      const field = namedField(member);
      const rule = rules.of(field);
      const property = { name: key, key, shape: shapeOf(member, rules, standing), rule, field, view };
      forField(field, () => place(properties, rule.name?.split('.') ?? [key], property));
    } else if (member.kind === 'group') {
      hasFlat ||= member.adjustment?.flat === true;
      for (const inner of member.members) add(inner, standing, view);
    }
  };
  for (const member of group.members) add(member, outer);
  const clashing = properties.find(({ name }) => hasFlat && /#\d+$/.test(name));
  if (clashing)
    throw new Error(`fields: flatten puts two fields named ${clashing.field?.name} together: rename one`);
  return { kind: 'object', properties };
}

/** Whether a request that leaves it out is refused, given that its view is the one in use. */
export function isRequired({ rule, shape, view, key }: Property): boolean {
  if (rule.default !== undefined) return false;
  if (rule.required !== undefined) return rule.required;
  if (shape.kind === 'list') return (rule.minItems ?? 0) > 0 && !view;
  if (shape.kind === 'value' || (view && key !== undefined)) return false;
  return shape.properties.some(isAlwaysRequired);
}

/** A field that is a whole view, and is marked so, is required whatever other view is given. */
export function isAlwaysRequired(property: Property): boolean {
  return isRequired(property) && (property.view?.length ?? 1) === 1;
}
