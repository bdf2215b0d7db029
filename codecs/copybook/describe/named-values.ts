import { CodecError } from '../../errors.js';
import type { Field, Literal } from '../layout/field.js';
import { literalBytes, scalarOf } from '../values/field-values.js';
import type { DataContext } from '../values/scalar.js';

type Value = string | number;

/** A level 88, with its values as they appear in JSON. */
export interface NamedValue {
  name: string;
  values: Value[];
  ranges: { from: Value; to: Value }[];
}

/** A value that the field cannot hold never appears, so it is left out. */
export function namedValues(field: Field, context: DataContext): NamedValue[] {
  const jsonOf = (literal: Literal): Value | undefined => {
    try {
      const value = scalarOf(field, context).read(literalBytes(field, literal, context), 0);
      return typeof value === 'object' ? undefined : value;
    } catch (error) {
      if (error instanceof CodecError) return undefined;
      throw error;
    }
  };
  return field.conditions.flatMap(({ name, ranges }) => {
    const named: NamedValue = { name, values: [], ranges: [] };
    for (const range of ranges) {
      const [from, to] = [jsonOf(range.from), jsonOf(range.to ?? range.from)];
      if (from === undefined || to === undefined) continue;
      if (from !== to) named.ranges.push({ from, to });
      else if (!named.values.includes(from)) named.values.push(from);
    }
    return named.values.length + named.ranges.length > 0 ? [named] : [];
  });
}
