const BLANK = 0x40;

/**
 * Drops a leading transaction code and the blank after it. A code that fills the `width` which the host reads
 * needs no blank, and a record that held nothing else goes too.
 */
export function withoutCode(records: readonly Buffer[], code: Buffer, width: number): readonly Buffer[] {
  const [first, ...rest] = records;
  if (!first || first.length < code.length || code.compare(first, 0, code.length) !== 0) return records;
  if (first.length === code.length) return rest.length > 0 ? rest : [first.subarray(code.length)];
  if (first[code.length] === BLANK) return [first.subarray(code.length + 1), ...rest];
  return code.length === width ? [first.subarray(width), ...rest] : records;
}
