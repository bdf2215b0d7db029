// Between a field's value as the record codec has it, and as callers see it.
import type { Direction, JsonSchema } from '../../../codecs/copybook/index.js';
import { namedValues } from '../../../codecs/copybook/describe/named-values.js';
import { descendants, isFixedPoint, type Field } from '../../../codecs/copybook/layout/field.js';
import { camelCase } from '../../../codecs/copybook/record/plan.js';
import { isNumeric, scalarOf, valueBytes } from '../../../codecs/copybook/values/field-values.js';
import { valueTest } from '../../../codecs/copybook/values/match.js';
import type { DataContext } from '../../../codecs/copybook/values/scalar.js';
import { DateForm, type DateKind } from './date-form.js';
import { Refusal } from './faults.js';
import type { FieldRule } from './settings.js';

export type HostValue = string | number;
type Word = string | number | boolean;

/** Either way the result may be a `Refusal`. */
export interface Conversion {
  toHost(value: unknown): unknown;
  fromHost(value: HostValue): unknown;
  /** What the host gets for null, if the field has a way to say none. */
  none?: HostValue;
  schema(direction: Direction): JsonSchema;
}

export const DATE_KINDS: readonly DateKind[] = ['date', 'time', 'timestamp'];

/** Blanks, low-values, or high-values, which are U+009F in EBCDIC code pages. */
const UNSET = /^[ \0\x9f]*$/;

function wholeDigits({ storage }: Field): number | undefined {
  return isFixedPoint(storage) && storage.scale === 0 ? storage.digits : undefined;
}

/** Whether the codec gives it as characters. A group is, when it is taken whole. */
export function isText({ storage }: Field): boolean {
  return !storage || 'justified' in storage || storage.type === 'varying';
}

/** IBM's two Julian forms differ only in their length. */
function formOf(written: string, room: number): string {
  if (written.toLowerCase() !== 'julian') return written;
  return room < 7 ? 'YYDDD' : 'YYYYDDD';
}

function dates(field: Field, kind: DateKind, rule: FieldRule): Conversion {
  const digits = wholeDigits(field);
  if (digits === undefined && !isText(field)) throw new Error(`a ${kind} needs text or a whole number`);
  const room = digits ?? field.length;
  const form = new DateForm(kind, formOf(rule[kind] ?? '', room), rule);
  if (form.length > room || (digits !== undefined && form.hasSeparators))
    throw new Error(`${rule[kind]} does not fit the field`);
  const textOf = (value: HostValue): string =>
    digits === undefined ? String(value).replace(/[ \0]+$/, '') : String(value).padStart(form.length, '0');
  // A time of zeros is midnight.
  const zeros = kind === 'time' ? [] : [form.zeros, '0'.repeat(form.length)];
  const nulls = new Set([...zeros, ...(rule.nulls ?? []).map(textOf)]);
  const holdsNumbers = [field, ...descendants(field)].some(isNumeric);
  const none = holdsNumbers ? zeros[0] : '';
  const [first, last] = form.years;
  return {
    none,
    toHost: (value) => form.fromIso(value),
    fromHost(value) {
      const text = textOf(value);
      return nulls.has(text) || UNSET.test(text) ? null : form.toIso(text);
    },
    schema: (direction) => ({
      type: direction === 'decode' || none !== undefined ? ['string', 'null'] : 'string',
      ...(kind === 'date'
        ? { format: 'date' }
        : rule.zone
          ? { format: 'date-time' }
          : { pattern: form.pattern }),
      ...(rule.centuryWindow !== undefined && { description: `In the years ${first} to ${last}` }),
      examples: [form.sample],
    }),
  };
}

function digitString(field: Field): Conversion | undefined {
  if (!field.storage) return groupString(field);
  if (isText(field)) return undefined;
  const digits = wholeDigits(field);
  if (field.storage.type === 'float') throw new Error('as: string is not for floating point');
  // A number with decimals is a string already.
  if (digits === undefined) return undefined;
  const sign = isFixedPoint(field.storage) && field.storage.signed ? '-?' : '';
  const pattern = `^${sign}[0-9]{1,${digits}}$`;
  const valid = new RegExp(pattern);
  const refusal = new Refusal(`must be a string of 1 to ${digits} digits`);
  return {
    toHost: (value) => (typeof value === 'string' && valid.test(value) ? value : refusal),
    fromHost(value) {
      const text = String(value);
      return text.startsWith('-') ? `-${text.slice(1).padStart(digits, '0')}` : text.padStart(digits, '0');
    },
    schema: (direction) => ({
      type: 'string',
      pattern: direction === 'encode' ? pattern : `^${sign}[0-9]{${digits},}$`,
    }),
  };
}

/** A group of numbers must be filled, since blanks in one would abend the program. */
function groupString(field: Field): Conversion {
  const leaves = descendants(field).filter(({ storage }) => storage);
  if (!leaves.some(isNumeric)) {
    const schema = { type: 'string', maxLength: field.length };
    return { toHost: (value) => value, fromHost: (value) => value, schema: () => schema };
  }
  if (!leaves.every(isNumeric)) throw new Error('as: string needs a group of only text, or only digits');
  const pattern = `^[0-9]{${field.length}}$`;
  const valid = new RegExp(pattern);
  const refusal = new Refusal(`must be a string of ${field.length} digits`);
  return {
    none: '0'.repeat(field.length),
    toHost: (value) => (typeof value === 'string' && valid.test(value) ? value : refusal),
    fromHost: (value) => value,
    schema: (direction) => ({ type: 'string', ...(direction === 'encode' && { pattern }) }),
  };
}

function typeOf(words: readonly (Word | null)[]): string | string[] {
  const types = [...new Set(words.map((word) => (word === null ? 'null' : typeof word)))];
  return types.length === 1 ? (types[0] as string) : types;
}

/** Where several codes have one word, a request gets the first. A level 88 gives its first value, as SET does. */
function codes(
  field: Field,
  pairs: [string, Word][],
  otherwise: Word | undefined,
  data: DataContext,
): Conversion {
  if (pairs.length === 0) throw new Error('codes: there are none');
  const context = { ...data, binaryRange: 'storage' } as const;
  const { read } = scalarOf(field, context);
  const named = namedValues(field, context);
  const cases = pairs.map(([code, word]) => {
    const test = valueTest(field, code, context);
    const condition = named.find(({ name }) => name === code.toUpperCase());
    const value = condition
      ? (condition.values[0] ?? condition.ranges[0]?.from)
      : read(valueBytes(field, code, context), 0);
    return { test, word, value: value as HostValue };
  });
  const wordOf = (value: HostValue): Word | undefined => {
    const bytes = valueBytes(field, value, context);
    return cases.find(({ test }) => test(bytes, 0))?.word;
  };
  const byValue = new Map(cases.map(({ value }) => [value, wordOf(value)]));
  const byWord = new Map<unknown, HostValue>(cases.toReversed().map(({ word, value }) => [word, value]));
  const words = [...new Set(cases.map(({ word }) => word))];
  const blank = isText(field) ? (wordOf('') ?? otherwise ?? null) : undefined;
  const notWord = new Refusal(`must be one of ${words.join(', ')}`);
  const notCode = new Refusal('holds a value that its codes do not list');
  return {
    toHost: (word) => byWord.get(word) ?? notWord,
    none: blank === null ? '' : undefined,
    fromHost(value) {
      const word = byValue.get(value) ?? wordOf(value);
      if (word !== undefined) return word;
      return blank !== undefined && UNSET.test(String(value)) ? blank : (otherwise ?? notCode);
    },
    schema(direction) {
      const more = direction === 'decode' ? [otherwise, blank] : [blank === null ? null : undefined];
      const all = [...new Set([...words, ...more.filter((word) => word !== undefined)])];
      const type = typeOf(all);
      return type === 'boolean' && all.length === 2 ? { type } : { type, enum: all };
    },
  };
}

function flags(field: Field, context: DataContext): [string, Word][] {
  const [yes, no] = isText(field) ? ['Y', 'N'] : ['1', '0'];
  const values = namedValues(field, context).flatMap(({ values }) => values.map(String));
  if (values.length > 0 && !values.includes(yes) && !values.includes(no))
    throw new Error(`as: boolean reads ${yes} and ${no}, which are not its level 88s' values. Use codes`);
  const pairs: [string, Word][] = [
    [yes, true],
    [no, false],
  ];
  return isText(field) ? [...pairs, ['', false]] : pairs;
}

export function conversionOf(
  field: Field,
  rule: FieldRule,
  context: DataContext & { camelCase?: boolean },
): Conversion | undefined {
  const [key, another] = [...DATE_KINDS, 'codes' as const, 'as' as const].filter((each) => rule[each]);
  if (another) throw new Error(`give ${key} or ${another}, not both`);
  const kind = DATE_KINDS.find((each) => each === key);
  if (kind) return dates(field, kind, rule);
  const stray = (['centuryWindow', 'zone', 'nulls'] as const).find((each) => rule[each]);
  if (stray) throw new Error(`${stray} needs date, time or timestamp`);
  if (rule.as === 'boolean') return codes(field, flags(field, context), rule.otherwise, context);
  if (rule.otherwise !== undefined && !rule.codes) throw new Error('otherwise needs codes');
  if (!rule.codes) return rule.as && digitString(field);
  const pairs =
    rule.codes === 'conditions'
      ? field.conditions.map(({ name }): [string, Word] => [name, context.camelCase ? camelCase(name) : name])
      : Object.entries(rule.codes);
  return codes(field, pairs, rule.otherwise, context);
}
