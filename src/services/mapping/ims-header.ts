// What an IMS message begins with: LL, ZZ and, on input, the transaction code. A copybook may have any of them.
import type { Field, RecordLayout } from '../../../codecs/copybook/index.js';
import { descendants, extent, isNamed } from '../../../codecs/copybook/layout/field.js';
import { GatewayError } from '../../core/errors.js';

const LONGEST_CODE = 8;

const LENGTH_NAME = /(?:^|[-_])(?:\w?LL(?:LL)?\d?|LEN|LENG|LENGTH|LNG|LGTH|LNGTH|LTH)(?:$|[-_])|LL$/;
const FLAGS_NAME = /(?:^|[-_])(?:\w?ZZ\d?|Z[12])(?:$|[-_])|ZZ$/;
const BOTH_NAME = /LL[-_]?ZZ/;
const CODE_NAME = /(?:TRA?NS?|TRANSACTION|TRX|TXN?|TR)[-_]?(?:CODE?|CDE?)$/;
/** These say "transaction code" only directly after LL and ZZ. */
const LIKELY_CODE_NAME =
  /(?:^|[-_])(?:(?:IMS)?(?:TRA?NS?|TRANSACTION|TRX|TXN?)(?:[-_]?(?:ID|NAME|NM))?|TCODE|TC)$/;

function elementary({ root }: RecordLayout): Field[] {
  return descendants(root).filter(({ storage }) => storage);
}

function startingAt(layout: RecordLayout, offset: number): Field | undefined {
  return elementary(layout).find((field) => field.offset === offset && !field.occurs);
}

/** The bytes of LL and ZZ in a layout: 4, or 6 with the fullword LL of PL/I, or 0. */
export function detectPrefix(layout: RecordLayout): number {
  const first = startingAt(layout, 0);
  if (!first) return 0;
  const isBoth = (field?: Field): boolean =>
    BOTH_NAME.test(field?.name ?? '') && [4, 6].includes(field?.length ?? 0);
  const both = [first, first.parent].find(isBoth);
  if (both) return both.length;
  const second = startingAt(layout, first.length);
  if (!second || second.length > 2 || ![2, 4].includes(first.length)) return 0;
  const saysLength = LENGTH_NAME.test(first.name ?? '');
  const saysFlags = FLAGS_NAME.test(second.name ?? '');
  const isBinary = first.storage?.type === 'binary';
  const isUnnamedFlags = second.name === undefined && second.length === 2 && first.length === 2;
  return (saysFlags && (saysLength || isBinary)) || (saysLength && isBinary && isUnnamedFlags)
    ? first.length + 2
    : 0;
}

function detectCodeField(layout: RecordLayout, prefix: number, code: string): Field | undefined {
  const field = startingAt(layout, prefix);
  if (field?.storage?.type !== 'text' || field.length < code.length) return undefined;
  if (field.value?.text.trim() === code) return field;
  const isUsualLength = field.length >= LONGEST_CODE && field.length <= LONGEST_CODE + 2;
  if (field.name === undefined)
    return prefix > 0 && isUsualLength && !field.value?.text.trim() ? field : undefined;
  if (CODE_NAME.test(field.name)) return prefix > 0 || isUsualLength ? field : undefined;
  return prefix > 0 && field.length <= LONGEST_CODE + 2 && LIKELY_CODE_NAME.test(field.name)
    ? field
    : undefined;
}

/** The bytes that the layout keeps for the transaction code, after its prefix. */
export function codeLength(
  layout: RecordLayout,
  prefix: number,
  code: string,
  name?: string | false,
): number {
  if (name === false) return 0;
  const refuse = (cause: string): Error => new GatewayError('bad-input', `${layout.name}: ${cause}`);
  const field =
    name === undefined
      ? detectCodeField(layout, prefix, code)
      : descendants(layout.root).find((each) => isNamed(each, name) && each.offset === prefix);
  if (!field && name !== undefined) throw refuse(`codeField ${name} is not the field at byte ${prefix}`);
  if (!field) return 0;
  if (field.length > code.length || field.length === LONGEST_CODE) return field.length;
  // IMS reads a shorter code up to a blank, so the caller's data could otherwise lengthen it into another.
  const next = startingAt(layout, prefix + field.length);
  if (field.length === code.length && next && next.name === undefined) return field.length + extent(next);
  throw refuse(`${field.name ?? 'FILLER'} has no room for the transaction code ${code} and a blank`);
}

/** A prefix has to end between two fields, or one would be half hidden. */
export function checkPrefix(layout: RecordLayout, prefix: number): void {
  const cut = elementary(layout).find(
    (field) => field.offset < prefix && field.offset + extent(field) > prefix,
  );
  if (!cut && prefix <= layout.maxLength) return;
  throw new GatewayError(
    'bad-input',
    `${layout.name}: a prefix of ${prefix} bytes does not end between two fields`,
  );
}
