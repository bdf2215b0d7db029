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

/** Text and binary have one spelling for each value. The others have several, so they can give way. */
function isExact({ field }: Claim): boolean {
  return !['zoned', 'packed', 'edited', 'picture', 'float', 'varying', 'bits'].includes(
    field.storage?.type ?? 'text',
  );
}

function overlap(a: Claim, b: Claim): boolean {
  return a.position < b.position + b.bytes.length && b.position < a.position + a.bytes.length;
}

export function settle(cursor: Cursor, claims: readonly Claim[]): void {
  /** Writes these in turn, and returns the claims that are then not met. */
  const apply = (chosen: readonly Claim[]): Claim[] => {
    for (const { bytes, position } of chosen) cursor.bytes.set(bytes, position);
    return claims.filter(({ read, position, bytes }) => read(cursor.bytes, position) !== read(bytes, 0));
  };
  const ordered = [...claims.filter((claim) => !isExact(claim)), ...claims.filter(isExact)];
  const unmet = apply(ordered);
  const [claim] = unmet;
  // Between two decimals, the other's spelling may be the one that suits both.
  if (!claim || apply(unmet).length === 0) return;
  const rival = ordered.findLast((other) => other !== claim && overlap(claim, other));
  throw dataError(
    cursor,
    claim.position,
    claim.path,
    `disagrees with ${rival?.path}, which shares its bytes by REDEFINES`,
  );
}
