import { CodecError } from '../../errors.js';
import { fieldsNamed, isVariable, lineage, type RecordLayout } from '../layout/field.js';
import { scalarOf } from '../values/field-values.js';
import { valueTest } from '../values/match.js';
import { dataContext, type RecordOptions } from './codec.js';
import { firstMarks } from './cursor.js';
import { compileDecoder } from './decoder.js';
import { planRecord } from './plan.js';

/** Looks at one field of a record, whether or not the JSON shows it and whatever the other fields hold. */
export interface FieldProbe {
  /** Nothing if the field is absent or is not valid data. */
  value(record: Buffer): string | number | undefined;
  /** Makes the test for a value, or for the name of a level 88. */
  test(value: string): (record: Buffer) => boolean;
}

/** Nothing if the record has no field of this name. */
export function probeField(
  layout: RecordLayout,
  name: string,
  options: RecordOptions,
): FieldProbe | undefined {
  const named = fieldsNamed(layout, name);
  const [field] = named;
  if (!field) return undefined;
  if (named.some(({ offset }) => offset !== field.offset)) {
    throw new CodecError('more than one field has this name: write GROUP.FIELD', { field: name });
  }
  if (lineage(field).some(({ occurs }) => occurs)) throw new CodecError('is in a table', { field: name });

  const context = dataContext(options);
  const { read } = scalarOf(field, context);
  let locate = (_bytes: Buffer): number => field.offset;
  if (isVariable(layout.root)) {
    // With every field hidden, the decoder reads only the counters.
    const plan = planRecord(layout, { headerLength: Infinity });
    const slot = plan.references.push(field) - 1;
    const walk = compileDecoder(plan, context);
    locate = (bytes) => {
      const marks = firstMarks(plan.references, 0);
      walk({ bytes, start: 0, shift: 0, marks, end: bytes.length, guesses: 1 }, 0);
      return marks[slot] as number;
    };
  }
  return {
    value(record) {
      const at = locate(record);
      const value = at + field.length <= record.length ? read(record, at) : undefined;
      return typeof value === 'object' ? undefined : value;
    },
    test(value) {
      const test = valueTest(field, value, context);
      return (record) => test(record, locate(record));
    },
  };
}
