import { CodecError } from '../../errors.js';
import { quoted } from '../../source-text.js';
import { isFixedPoint, type Field, type ValueRange } from '../layout/field.js';
import { isNumeric, literalBytes, scalarOf, valueBytes } from './field-values.js';
import type { DataContext } from './scalar.js';

export type Test = (bytes: Buffer, at: number) => boolean;

/** Makes the test for a field holding a value, or meeting its level 88 of that name. */
export function valueTest(field: Field, value: string, context: DataContext): Test {
  const { read } = scalarOf(field, context);
  const rank = (bytes: Buffer, at: number): number | bigint | undefined => {
    const number = isNumeric(field) ? read(bytes, at) : undefined;
    if (typeof number === 'object') return undefined;
    return typeof number === 'string' && isFixedPoint(field.storage)
      ? BigInt(number.replace('.', ''))
      : Number(number);
  };
  const between = (low: Buffer, high: Buffer): Test => {
    const [least, greatest] = isNumeric(field) ? [rank(low, 0), rank(high, 0)] : [];
    // Text compares as it does on the host: by its bytes.
    if (least === undefined || greatest === undefined) {
      return (bytes, at) =>
        low.compare(bytes, at, at + field.length) <= 0 && high.compare(bytes, at, at + field.length) >= 0;
    }
    return (bytes, at) => {
      const number = rank(bytes, at);
      return number !== undefined && number >= least && number <= greatest;
    };
  };
  const inRange = ({ from, to = from }: ValueRange): Test =>
    between(literalBytes(field, from, context), literalBytes(field, to, context));

  try {
    const condition = field.conditions.find(({ name }) => name === value.toUpperCase());
    const exact = condition ? undefined : valueBytes(field, value, { ...context, binaryRange: 'storage' });
    const tests = exact ? [between(exact, exact)] : (condition?.ranges.map(inRange) ?? []);
    const hasSpareBytes =
      context.lowValues === 'trim' || ['bits', 'varying'].includes(field.storage?.type ?? '');
    const equalsAsText: Test = (bytes, at) => hasSpareBytes && read(bytes, at) === value;
    return (bytes, at) =>
      at + field.length <= bytes.length && (tests.some((test) => test(bytes, at)) || equalsAsText(bytes, at));
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    throw new CodecError(`can never be ${quoted(value)}, which ${error.reason}`, { field: field.name });
  }
}
