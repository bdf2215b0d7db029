// Checks a caller's JSON for one record, and turns it into the codec's.
import { isObject } from '../../../codecs/copybook/record/encoder.js';
import { withNullHint } from '../../../codecs/copybook/record/value-writer.js';
import { scalarOf } from '../../../codecs/copybook/values/field-values.js';
import { BLANK, type DataContext } from '../../../codecs/copybook/values/scalar.js';
import { suggestion } from '../../config/validate.js';
import { MOST_FAULTS, Refusal, type FieldFault } from './faults.js';
import {
  isAlwaysRequired,
  isRequired,
  type ListShape,
  type ObjectShape,
  type Shape,
  type ValueShape,
} from './shape.js';

export interface Run {
  faults: FieldFault[];
  /** Also tries each value on its field. The first pass leaves that out, since encoding does the same. */
  thorough: boolean;
}

type Json = Record<string, unknown>;
export type Convert = (value: unknown, path: string, run: Run) => unknown;

const LONGEST_KEY = 80;
const NOTHING: Json = Object.freeze({});

export const pathTo = (path: string, name: string): string => (path === '' ? name : `${path}.${name}`);

function refuse(run: Run, field: string, detail: string): undefined {
  if (run.faults.length < MOST_FAULTS) run.faults.push({ field, detail });
  return undefined;
}

export function refuseUnknown(
  object: Readonly<Json>,
  names: ReadonlySet<string>,
  path: string,
  run: Run,
): void {
  for (const name of Object.keys(object)) {
    if (names.has(name) || run.faults.length >= MOST_FAULTS) continue;
    refuse(run, pathTo(path, name.slice(0, LONGEST_KEY)), `there is no such field${suggestion(name, names)}`);
  }
}

export function valueConverter(shape: ValueShape, context: DataContext): Convert {
  const { field, rule, conversion, constraints, inView } = shape;
  const { checks } = constraints;
  const { write } = scalarOf(field, inView ? { ...context, binaryRange: 'storage' } : context);
  const takesNull = inView || context.unsetNumbers === 'null' || context.nullValues === 'default';
  return (given, path, run) => {
    if (given === null && !inView && conversion?.none !== undefined && !rule.required) return conversion.none;
    const value = given === undefined || (given === null && takesNull) ? rule.default : given;
    if (value === undefined) return undefined;
    if (rule.required && typeof value === 'string' && /^[\s\0]*$/.test(value))
      return refuse(run, path, 'is required, and must not be blank');
    const converted = conversion ? conversion.toHost(value) : value;
    if (converted instanceof Refusal) return refuse(run, path, converted.reason);
    // A pattern runs only on text that fits its field, which bounds the time that it takes.
    if (run.thorough || checks.length > 0) {
      const refusal = write(Buffer.allocUnsafe(field.length).fill(BLANK), 0, converted);
      if (refusal !== undefined) return refuse(run, path, withNullHint(refusal, converted));
    }
    for (const check of checks) {
      const reason = check(value);
      if (reason !== undefined) return refuse(run, path, reason);
    }
    return converted;
  };
}

function listConverter({ min, max, element }: ListShape, context: DataContext, inView: boolean): Convert {
  const convert = converter(element, context, inView);
  const takesNull = inView || context.nullValues === 'default';
  return (value, path, run) => {
    if (value === undefined || (value === null && takesNull)) return undefined;
    if (!Array.isArray(value)) return refuse(run, path, withNullHint('must be an array', value));
    if (value.length < min || value.length > max)
      refuse(run, path, `has ${value.length} entries, and takes ${min} to ${max}`);
    return value.slice(0, max).map((entry, index) => convert(entry, `${path}[${index}]`, run));
  };
}

/** The function writes into `into`, and returns it. */
function objectConverter(
  { properties }: ObjectShape,
  context: DataContext,
  inView: boolean,
): (value: unknown, path: string, run: Run, into?: Json) => unknown {
  const names = new Set(properties.map(({ name }) => name));
  const members = properties.map((property) => {
    const { name, key, shape, view } = property;
    const viewed = inView || view !== undefined;
    return {
      name,
      key,
      isRequired: isRequired(property),
      // The names in this object that say that its view is in use.
      peers:
        view && !isAlwaysRequired(property)
          ? properties.filter((other) => other.view === view).map((other) => other.name)
          : undefined,
      convert:
        shape.kind === 'object' ? objectConverter(shape, context, viewed) : converter(shape, context, viewed),
    };
  });
  const takesNull = inView || context.nullValues === 'default';
  const inherits = properties.some(
    ({ name, key = name }) => name in Object.prototype || key in Object.prototype,
  );
  return (value, path, run, into) => {
    const isAbsent = value === undefined || (value === null && takesNull);
    if (!isAbsent && !isObject(value)) return refuse(run, path, 'must be an object');
    let object = isObject(value) ? value : NOTHING;
    if (inherits) object = Object.assign(Object.create(null) as Json, object);
    const result = into ?? (inherits ? (Object.create(null) as Json) : {});
    let present = 0;
    let filled = false;
    for (const { name, key, isRequired, peers, convert } of members) {
      const given = object[name];
      if (given !== undefined) present++;
      if (given === undefined || given === null) {
        if (peers?.every((peer) => (object[peer] ?? null) === null)) continue;
        if (isRequired) {
          const before = run.faults.length;
          // A group that is left out is reported by the fields that it lacks.
          if (given === undefined) convert(undefined, pathTo(path, name), run, {});
          if (run.faults.length === before) refuse(run, pathTo(path, name), 'is required');
          continue;
        }
      }
      const converted = convert(given, pathTo(path, name), run, key === undefined ? result : undefined);
      if (converted === undefined) continue;
      filled = true;
      if (key !== undefined) result[key] = converted;
    }
    if (present !== Object.keys(object).length) refuseUnknown(object, names, path, run);
    return isAbsent && !filled ? undefined : result;
  };
}

export function converter(shape: Shape, context: DataContext, inView = false): Convert {
  if (shape.kind === 'value') return valueConverter(shape, context);
  if (shape.kind === 'list') return listConverter(shape, context, inView);
  const convert = objectConverter(shape, context, inView);
  return (value, path, run) => convert(value, path, run);
}
