// What an IMS message begins with: LL, ZZ and, on input, the transaction code. A copybook may have any of them.
import type { Field, RecordLayout } from '../../../codecs/copybook/index.js';
import { descendants, extent, isNamed, type Inference } from '../../../codecs/copybook/layout/field.js';
import { GatewayError } from '../../core/errors.js';

const LONGEST_CODE = 8;

// Copybooks are written in their shop's language, so the names are also German, Dutch, Nordic and Romance.
const LENGTH_NAME =
  /(?:^|[-_])(?:\w?LL(?:LL)?\d?|LEN|LENG|LENGTH|LNG|LGTH|LNGTH|LTH|LAENGE|LANGE|LENGTE|LAENGDE?|LONGUEUR|LONGITUD|LUNGH(?:EZZA)?|TAMANHO)(?:$|[-_])|LL$/;
const FLAGS_NAME = /(?:^|[-_])(?:\w?ZZ\d?|Z[12])(?:$|[-_])|ZZ$/;
const BOTH_NAME = /LL[-_]?ZZ/;

/** What may stand before a header field's name without making it a business field's. */
const OWNER = '(?:IN|INP|INPUT|I|E|IMS|MSG|MID|REQ|WS|W)';
const TRANSACTION = '(?:TRA?NS?|TRANSA[CK]TION|TRANSACTIE|TRANSACCION|TRANSAZIONE|TRANSACAO|TRX|TXN)';
const CODE = '(?:[CK]ODE?|CDE?|CODIGO|CODICE)';
const CODE_NAME = new RegExp(`(?:^|[-_])${OWNER}?(?:${TRANSACTION}[-_]?${CODE}|${CODE}[-_]?${TRANSACTION})$`);
/** TR and TX also stand for trade and tax, so these count only with no other word but the record's own. */
const SHORT_CODE_NAME = new RegExp(`^(?:${OWNER}[-_]?)*T[RX][-_]?${CODE}$`);
/** These say "transaction code" only directly after LL and ZZ. */
const LIKELY_CODE_NAME = new RegExp(
  `(?:^|[-_])(?:(?:IMS)?(?:${TRANSACTION}|TX)(?:[-_]?(?:ID|NAME|NM))?|TCODE|TC)$`,
);

export interface ImsHeader {
  /** The bytes of LL and ZZ: 4, or 6 with the fullword LL of PL/I, or 0. */
  prefix: number;
  /** The bytes that the layout keeps for the transaction code, after its prefix. */
  codeLength: number;
  inferences: Inference[];
}

interface HeaderSettings {
  prefix?: number;
  codeField?: string | false;
  /** Present for the first segment of a request. It is empty if the transaction is not known. */
  code?: string;
}

function elementary({ root }: RecordLayout): Field[] {
  return descendants(root).filter(({ storage }) => storage);
}

function startingAt(layout: RecordLayout, offset: number): Field | undefined {
  return elementary(layout).find((field) => field.offset === offset && !field.occurs);
}

function namesBefore(layout: RecordLayout, end: number): string {
  const fields = elementary(layout).filter(({ offset, redefines }) => offset < end && !redefines);
  return fields.map(({ name = 'FILLER' }) => name).join(', ');
}

function hasUsualLength({ length }: Field): boolean {
  return length >= LONGEST_CODE && length <= LONGEST_CODE + 2;
}

function holdsCode(field: Field, code: string): boolean {
  return code !== '' && field.value?.text.trim() === code;
}

/** The bytes of the first fields, if they have the sizes of LL and ZZ, and whether more than that says so. */
function prefixCandidate(layout: RecordLayout, code = ''): { length: number; sure: boolean } | undefined {
  const first = startingAt(layout, 0);
  if (!first) return undefined;
  const isBoth = (field?: Field): boolean =>
    BOTH_NAME.test(field?.name ?? '') && [4, 6].includes(field?.length ?? 0);
  const both = [first, first.parent].find(isBoth);
  if (both) return { length: both.length, sure: true };
  const isCodeAt = (offset: number): boolean => {
    const field = startingAt(layout, offset);
    if (field?.storage?.type !== 'text') return false;
    return holdsCode(field, code) || (hasUsualLength(field) && CODE_NAME.test(field.name ?? ''));
  };
  const second = startingAt(layout, first.length);
  const saysLength = LENGTH_NAME.test(first.name ?? '');
  const isBinary = first.storage?.type === 'binary';
  if (second && second.length <= 2 && [2, 4].includes(first.length)) {
    const length = first.length + 2;
    const isUnnamedFlags = second.name === undefined && second.length === 2 && first.length === 2;
    const isNamedSo = FLAGS_NAME.test(second.name ?? '')
      ? saysLength || isBinary
      : saysLength && isBinary && isUnnamedFlags;
    if (isNamedSo || ((isBinary || saysLength) && isCodeAt(length))) return { length, sure: true };
    const endsAtField = second.length === 2 || startingAt(layout, first.length + 1)?.length === 1;
    if (endsAtField && (saysLength || (isBinary && first.length === 2))) return { length, sure: false };
  }
  return isCodeAt(4) ? { length: 4, sure: false } : undefined;
}

/** The bytes of LL and ZZ in a layout, as far as its names tell. */
export function detectPrefix(layout: RecordLayout): number {
  const candidate = prefixCandidate(layout);
  return candidate?.sure ? candidate.length : 0;
}

function inferPrefix(layout: RecordLayout, code?: string): { prefix: number; inference: Inference } {
  const { length = 0, sure = true } = prefixCandidate(layout, code) ?? {};
  const names = namesBefore(layout, length);
  if (sure) {
    const text = length > 0 ? `LL and ZZ are ${names}` : 'no LL and ZZ';
    return { prefix: length, inference: { setting: 'prefix', text } };
  }
  const doubt = `${names} may be LL and ZZ, but are taken as data. Set prefix: ${length} if they are, or prefix: 0`;
  return { prefix: 0, inference: { setting: 'prefix', text: 'no LL and ZZ', doubt } };
}

/** Whether a text field just after the prefix is taken for the code, and whether that is plain. */
function judgeCode(layout: RecordLayout, field: Field, code: string): { taken: boolean; sure: boolean } {
  if (holdsCode(field, code)) return { taken: true, sure: true };
  const hasPrefix = field.offset > 0;
  const isUsual = hasUsualLength(field);
  if (field.name === undefined) {
    const taken = hasPrefix && isUsual && !field.value?.text.trim();
    return { taken, sure: taken || !isUsual };
  }
  // Fields often share their record's own first word: XY01-LL, XY01-TRANCODE.
  const stem = hasPrefix ? /^.*[-_]/.exec(startingAt(layout, 0)?.name ?? '')?.[0] : undefined;
  const name = stem && field.name.startsWith(stem) ? field.name.slice(stem.length) : field.name;
  const fits = field.length <= LONGEST_CODE + 2;
  if (CODE_NAME.test(name) || SHORT_CODE_NAME.test(name)) {
    const hasOtherWords = !new RegExp(`^(?:${OWNER}[-_]?)*(?:T|[CK]OD)`).test(name);
    return { taken: hasPrefix || isUsual, sure: hasPrefix ? fits : isUsual && !hasOtherWords };
  }
  const isLikely = fits && LIKELY_CODE_NAME.test(name);
  if (isLikely) return { taken: hasPrefix, sure: hasPrefix && !/ID$/.test(name) };
  return { taken: false, sure: !(isUsual && (hasPrefix || /TRA?N|TRX|TXN|[-_]T[RX][-_]/.test(name))) };
}

function inferCode(layout: RecordLayout, at: number, code: string): { field?: Field; inference: Inference } {
  const setting = 'codeField';
  const absent = 'the transaction code goes before the data';
  const field = startingAt(layout, at);
  if (field?.storage?.type !== 'text' || field.length < code.length)
    return { inference: { setting, text: absent } };
  const { taken, sure } = judgeCode(layout, field, code);
  const { name = 'FILLER' } = field;
  const guess = taken
    ? `${name} is taken for the transaction code, so it is hidden and overwritten`
    : `${name} may be the transaction code, but is taken as data`;
  const doubt = sure ? undefined : `${guess}. Set codeField: ${name} if it is the code, or codeField: false`;
  const text = taken ? `the transaction code goes in ${name}` : absent;
  return { field: taken ? field : undefined, inference: { setting, text, doubt } };
}

function codeRoom(layout: RecordLayout, field: Field, code: string): number {
  if (field.length > code.length || field.length === LONGEST_CODE) return field.length;
  // IMS reads a shorter code up to a blank, so the caller's data could otherwise lengthen it into another.
  const next = startingAt(layout, field.offset + field.length);
  if (field.length === code.length && next && next.name === undefined) return field.length + extent(next);
  throw new GatewayError(
    'bad-input',
    `${layout.name}: ${field.name ?? 'FILLER'} has no room for the transaction code ${code} and a blank. If it is data, set codeField: false`,
  );
}

function namedCodeField(layout: RecordLayout, at: number, name: string): Field {
  const fits = (field: Field): boolean =>
    field.offset === at && (isNamed(field, name) || (!field.name && name.toUpperCase() === 'FILLER'));
  const field = descendants(layout.root).find(fits);
  if (field) return field;
  throw new GatewayError(
    'bad-input',
    `${layout.name}: codeField ${name} is not the field at byte ${at}. If LL and ZZ come before it, set prefix`,
  );
}

/** Takes what the settings say, and infers the rest from the first fields. */
export function imsHeader(layout: RecordLayout, { prefix, codeField, code }: HeaderSettings): ImsHeader {
  const inferences: Inference[] = [];
  if (prefix === undefined) {
    const inferred = inferPrefix(layout, code);
    prefix = inferred.prefix;
    inferences.push(inferred.inference);
  }
  checkPrefix(layout, prefix);
  if (code === undefined || codeField === false) return { prefix, codeLength: 0, inferences };
  const { field, inference } =
    codeField === undefined
      ? inferCode(layout, prefix, code)
      : { field: namedCodeField(layout, prefix, codeField), inference: undefined };
  if (inference) inferences.push(inference);
  return { prefix, codeLength: field ? codeRoom(layout, field, code) : 0, inferences };
}

/** A prefix has to end between two fields, or one would be half hidden. */
function checkPrefix(layout: RecordLayout, prefix: number): void {
  const cut = elementary(layout).find(
    (field) => field.offset < prefix && field.offset + extent(field) > prefix,
  );
  if (!cut && prefix <= layout.maxLength) return;
  throw new GatewayError(
    'bad-input',
    `${layout.name}: a prefix of ${prefix} bytes does not end between two fields`,
  );
}
