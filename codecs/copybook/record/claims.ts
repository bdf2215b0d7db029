// When several views of a REDEFINES are given, each value claims its bytes, and the claims must agree.
import type { Field } from '../layout/field.js';
import type { Scalar } from '../values/scalar.js';
import { dataError, type Cursor } from './cursor.js';

export interface Claim {
  field: Field;
  path: string;
  position: number;
  bytes: Buffer;
  read: Scalar['read'];
}

/** Text and binary have one spelling for each value. A decimal has several, so it can give way. */
function isExact({ field }: Claim): boolean {
  return !['zoned', 'packed', 'edited', 'float'].includes(field.storage?.type ?? 'text');
}

export function settle(cursor: Cursor, claims: readonly Claim[]): void {
  const ordered = [...claims.filter((claim) => !isExact(claim)), ...claims.filter(isExact)];
  for (const { bytes, position } of ordered) cursor.bytes.set(bytes, position);
  for (const claim of claims) {
    const { position, bytes, read, path } = claim;
    if (read(cursor.bytes, position) === read(bytes, 0)) continue;
    const rival = ordered.findLast(
      (other) =>
        other !== claim &&
        other.position < position + bytes.length &&
        position < other.position + other.bytes.length,
    );
    throw dataError(
      cursor,
      position,
      path,
      `disagrees with ${rival?.path}, which shares its bytes by REDEFINES`,
    );
  }
}
