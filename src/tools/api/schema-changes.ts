// How a change of schema affects callers. All that they sent must still be taken, and all that they are now given
// must be what they were told of, so one comparison serves both ways with its sides exchanged.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import { typesOf } from '../../services/fields/schema.js';

export type Way = 'request' | 'reply';

export interface Change {
  field: string;
  what: string;
  /** False for a reply's value that only has more room, which breaks few callers. */
  breaks: boolean;
}

const LEAST = ['minimum', 'minLength', 'minItems'];
const MOST = ['maximum', 'maxLength', 'maxItems'];

/** The patterns that pictures give: a sign, digits, and decimal places. */
const NUMBER = /^\^(-\?)?\[0-9\]\{([\d,]+)\}(?:\(?\\\.\[0-9\]\{([\d,]+)\}(\)\?)?)?\$$/;

/** The least and the most of signs, digits and decimal places. */
function numberForm(pattern: unknown): [number, number][] | undefined {
  const [whole, sign, digits = '', places = '0', optional] = NUMBER.exec(String(pattern)) ?? [];
  if (whole === undefined) return undefined;
  const range = (counts: string): [number, number] => {
    const [least = '', most = least] = counts.split(',');
    return [Number(least), most === '' ? Infinity : Number(most)];
  };
  const [leastPlaces, mostPlaces] = range(places);
  return [[0, sign ? 1 : 0], range(digits), [optional ? 0 : leastPlaces, mostPlaces]];
}

function patternsOf(schema: JsonSchema): unknown[] {
  return [schema, ...((schema.allOf ?? []) as JsonSchema[])].flatMap(({ pattern }) => pattern ?? []);
}

function allows(wide: unknown, narrow: unknown): boolean {
  const [outer, inner] = [numberForm(wide), numberForm(narrow)];
  if (!outer || !inner) return wide === narrow;
  return inner.every(([least, most], index) => {
    const [from = 0, to = 0] = outer[index] ?? [];
    return least >= from && most <= to;
  });
}

const show = (value: unknown): string => (value === undefined ? 'none' : JSON.stringify(value));

function valueChanges(old: JsonSchema, now: JsonSchema, way: Way): Omit<Change, 'field'>[] {
  const [sent, taken] = way === 'request' ? [old, now] : [now, old];
  const changed = (key: string, breaks = true): Omit<Change, 'field'> => ({
    what: `${key} was ${show(old[key])}, and is ${show(now[key])}`,
    breaks,
  });
  const takes = (type: string): boolean =>
    typesOf(taken).some((each) => each === type || (each === 'number' && type === 'integer'));
  if (taken.type && !(sent.type && typesOf(sent).every(takes))) return [changed('type')];
  const [some, all] = [sent.enum, taken.enum] as (unknown[] | undefined)[];
  if (all) return some?.every((value) => all.includes(value)) ? [] : [changed('enum')];
  if (some && way === 'reply') return [changed('enum')];
  if (taken.format && taken.format !== sent.format) return [changed('format')];

  const isStrict = way === 'request';
  const floor = (schema: JsonSchema, key: string): number =>
    Number(schema[key] ?? (key === 'minimum' ? -Infinity : 0));
  const bounds = [
    ...LEAST.filter((key) => floor(sent, key) < floor(taken, key)),
    ...MOST.filter((key) => Number(sent[key] ?? Infinity) > Number(taken[key] ?? Infinity)),
  ]
    .filter(
      (key) =>
        key.endsWith('Items') ||
        typesOf(sent).some((type) => (key.endsWith('Length') ? /string/ : /integer|number/).test(type)),
    )
    .map((key) => changed(key, isStrict));
  const unmet = typesOf(sent).includes('string')
    ? patternsOf(taken).filter((wide) => !patternsOf(sent).some((narrow) => allows(wide, narrow)))
    : [];
  if (unmet.length === 0 || (isStrict && bounds.length > 0)) return bounds;
  return [...bounds, changed('pattern', isStrict || !numberForm(old.pattern) || !numberForm(now.pattern))];
}

function memberChanges(old: JsonSchema, now: JsonSchema, way: Way, field: string): Change[] {
  const [before, after] = [old, now].map(({ properties = {} }) => new Map(Object.entries(properties)));
  const needs = ({ required = [], dependentRequired = {} }: JsonSchema, key: string): boolean =>
    required.includes(key) ||
    Object.entries(dependentRequired as Record<string, string[]>).some(
      ([given, others]) => before?.has(given) && others.includes(key),
    );
  return Object.keys({ ...old.properties, ...now.properties }).flatMap((key): Change[] => {
    const [was, is] = [before?.get(key), after?.get(key)];
    const inner = field ? `${field}.${key}` : key;
    const broken = (what: string): Change[] => [{ field: inner, what, breaks: true }];
    if (!is) return broken('is gone');
    if (way === 'request' && needs(now, key) && !needs(old, key))
      return broken(was ? 'is now required' : 'is new and required');
    if (way === 'reply' && needs(old, key) && !needs(now, key)) return broken('can now be absent');
    return was ? schemaChanges(was, is, way, inner) : [];
  });
}

/** Both schemas have their references resolved. */
export function schemaChanges(old: JsonSchema, now: JsonSchema, way: Way, field = ''): Change[] {
  const alternatives = (schema: JsonSchema): JsonSchema[] =>
    (schema.type ? undefined : (schema.anyOf as JsonSchema[] | undefined)) ?? [schema];
  const [olds, nows] = [alternatives(old), alternatives(now)];
  if (olds[0] !== old || nows[0] !== now) {
    // Each form that is sent is held against the nearest one that is taken.
    const weight = (changes: Change[]): number => changes.filter(({ breaks }) => breaks).length;
    const nearest = (all: Change[][]): Change[] => all.toSorted((a, b) => weight(a) - weight(b))[0] ?? [];
    return way === 'request'
      ? olds.flatMap((was) => nearest(nows.map((is) => schemaChanges(was, is, way, field))))
      : nows.flatMap((is) => nearest(olds.map((was) => schemaChanges(was, is, way, field))));
  }
  return [
    ...valueChanges(old, now, way).map((change) => ({ field, ...change })),
    ...(now.properties ? memberChanges(old, now, way, field) : []),
    ...(old.items && now.items ? schemaChanges(old.items, now.items, way, `${field}[]`) : []),
  ];
}
