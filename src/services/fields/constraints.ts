// What a rule demands of a value in a request: as a check, and as the same words of JSON Schema.
import type { JsonSchema } from '../../../codecs/copybook/index.js';
import type { Field } from '../../../codecs/copybook/layout/field.js';
import { isNumeric } from '../../../codecs/copybook/values/field-values.js';
import type { Conversion } from './conversions.js';
import type { FieldRule } from './settings.js';

/** Gives the reason if it refuses the value, which is as the caller wrote it. */
export type Check = (value: unknown) => string | undefined;

export interface Constraints {
  checks: Check[];
  schema: JsonSchema;
}

const DECIMAL = /^\s*([+-]?)(\d*)\.?(\d*)(?:e([+-]?\d{1,3}))?\s*$/i;

/** Negative, zero or positive. Amounts that one double would stand for are compared by their digits. */
function compare(a: unknown, b: unknown): number {
  const difference = Number(a) - Number(b);
  if (difference !== 0 || String(a) === String(b)) return difference;
  const [left, right] = [a, b].map((value) => {
    const [, sign = '', whole = '', fraction = '', exponent = '0'] = DECIMAL.exec(String(value)) ?? [];
    const places = Math.max(0, 80 + Number(exponent));
    return BigInt(`${sign}0${whole}${fraction.padEnd(places, '0').slice(0, places)}`);
  }) as [bigint, bigint];
  return Number(left - right);
}

const lengthOf = (value: unknown): number => [...String(value)].length;

/** Checks run on values that the field can hold, so a number is a number or its digits. */
export function constraintsOf(field: Field, rule: FieldRule, conversion?: Conversion): Constraints {
  const checks: Check[] = [];
  const schema: JsonSchema = {};
  const add = (keyword: string, shown: unknown, holds: (value: unknown) => boolean, reason: string): void => {
    schema[keyword] = shown;
    checks.push((value) => (holds(value) ? undefined : reason));
  };
  const { pattern, minLength, maxLength, minimum, maximum } = rule;
  const isNumber = isNumeric(field) && (!conversion || rule.as === 'string');
  if ((minimum ?? maximum) !== undefined && !isNumber) throw new Error('minimum and maximum need a number');
  if ((pattern ?? minLength ?? maxLength) !== undefined && isNumeric(field) && !conversion && !rule.as)
    throw new Error('pattern, minLength and maxLength need text, or as: string');
  if (compare(minimum ?? -Infinity, maximum ?? Infinity) > 0 || (minLength ?? 0) > (maxLength ?? Infinity))
    throw new Error('no value can meet both its limits');

  if (minLength !== undefined)
    add(
      'minLength',
      minLength,
      (v) => lengthOf(v) >= minLength,
      `must have at least ${minLength} characters`,
    );
  if (maxLength !== undefined)
    add('maxLength', maxLength, (v) => lengthOf(v) <= maxLength, `must have at most ${maxLength} characters`);
  if (pattern !== undefined) {
    const expression = new RegExp(pattern, 'u');
    add('pattern', pattern, (v) => expression.test(String(v)), `must match ${pattern}`);
  }
  if (minimum !== undefined)
    add('minimum', Number(minimum), (v) => compare(v, minimum) >= 0, `must be at least ${minimum}`);
  if (maximum !== undefined)
    add('maximum', Number(maximum), (v) => compare(v, maximum) <= 0, `must be at most ${maximum}`);
  if (rule.enum) {
    const isString = rule.as === 'string' || !(isNumeric(field) || conversion);
    const allowed = isString ? rule.enum.map(String) : rule.enum;
    const isAllowed = (value: unknown): boolean =>
      allowed.some((each) => (isNumber ? compare(each, value) === 0 : each === value));
    add('enum', allowed, isAllowed, `must be one of ${allowed.join(', ')}`);
  }
  return { checks, schema };
}
