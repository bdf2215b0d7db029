const run = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

const SINGLE_BYTE = [
  ...[37, 273, 277, 278, 280, 284, 285, 297, 420, 424, 500, 803, 870, 871, 875, 918, 924],
  ...[1025, 1026, 1047, 1097, 1112, 1122, 1123, 1130, 1132, 1137, ...run(1140, 1149), ...run(1153, 1158)],
  ...[1160, 1164, 4899, 4971, 9030, 12712, 16804],
];

/** Pages that switch between one and two bytes a character with shift-out and shift-in. */
export const MIXED: readonly number[] = [930, 931, 933, 935, 937, 939, 1364, 1371, 1388, 1390, 1399, 9127];

export const CCSIDS: readonly number[] = [...SINGLE_BYTE, ...MIXED];

/** What may stand before the number, as in `IBM-037`, `cp037` or `x-IBM930`. */
const PREFIXES = ['', 'ibm', 'cp', 'ccsid', 'csibm', 'cpibm', 'xibm', 'ebcdic'];

/** Other numbers for the same table. */
const OTHER_NUMBERS: Readonly<Record<number, number[]>> = {
  930: [5026],
  939: [5035],
  1388: [9580],
  9030: [838],
};

/** Names from the IANA registry and from ICU. */
const NAMES: Readonly<Record<number, string>> = {
  37: 'ebcdic-cp-us ebcdic-cp-ca ebcdic-cp-wt ebcdic-cp-nl',
  273: 'ebcdic-de',
  277: 'ebcdic-cp-dk ebcdic-cp-no ebcdic-dk',
  278: 'ebcdic-cp-fi ebcdic-cp-se ebcdic-sv',
  280: 'ebcdic-cp-it',
  284: 'ebcdic-cp-es',
  285: 'ebcdic-cp-gb ebcdic-gb',
  297: 'ebcdic-cp-fr',
  420: 'ebcdic-cp-ar1',
  424: 'ebcdic-cp-he',
  500: 'ebcdic-cp-be ebcdic-cp-ch',
  870: 'ebcdic-cp-roece ebcdic-cp-yu',
  871: 'ebcdic-cp-is ebcdic-is',
  918: 'ebcdic-cp-ar2',
  924: 'ebcdic-latin9--euro',
  930: 'x-IBM930A',
  939: 'x-IBM939A',
  1140: 'ebcdic-us-37+euro',
  1141: 'ebcdic-de-273+euro',
  1142: 'ebcdic-dk-277+euro ebcdic-no-277+euro',
  1143: 'ebcdic-fi-278+euro ebcdic-se-278+euro',
  1144: 'ebcdic-it-280+euro',
  1145: 'ebcdic-es-284+euro',
  1146: 'ebcdic-gb-285+euro',
  1147: 'ebcdic-fr-297+euro',
  1148: 'ebcdic-international-500+euro',
  1149: 'ebcdic-is-871+euro',
  9030: 'IBM-Thai csIBMThai',
  12712: 'ebcdic-he',
  16804: 'ebcdic-ar',
};

/** Case and punctuation do not count in a name, as in iconv-lite. */
export const plainName = (name: string): string => name.toLowerCase().replace(/[^0-9a-z]/g, '');

/** Every name of a CCSID, in plain form. */
export function aliasesOf(ccsid: number): string[] {
  const numbers = [ccsid, ...(OTHER_NUMBERS[ccsid] ?? [])].flatMap((number) => [
    ...new Set([2, 3, 4, 5].map((width) => String(number).padStart(width, '0'))),
  ]);
  const numbered = PREFIXES.flatMap((prefix) => numbers.map((number) => prefix + number));
  return [...numbered, ...(NAMES[ccsid]?.split(' ').map(plainName) ?? [])];
}

let byAlias: Map<string, number> | undefined;

/** The host CCSID that a number or a name stands for. */
export function findCcsid(name: number | string): number | undefined {
  if (typeof name === 'number') {
    if (CCSIDS.includes(name)) return name;
    if (!Number.isInteger(name) || name < 0) return undefined;
  }
  byAlias ??= new Map(CCSIDS.flatMap((ccsid) => aliasesOf(ccsid).map((alias) => [alias, ccsid] as const)));
  return byAlias.get(plainName(String(name)));
}
