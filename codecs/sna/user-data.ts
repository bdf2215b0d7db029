// The structured user data of BIND and INIT-SELF.
import {
  Cursor,
  decodeName,
  encodeName,
  lv,
  MAX_NAME,
  MAX_QUALIFIED_NAME,
  type ControlVector,
} from './fields.js';
import { SENSE } from './sense.js';

interface UserData {
  /** LU6.1: the two halves of a parallel session's name. The layout of this subfield is unconfirmed. */
  qualifiers?: { primary: string; secondary: string };
  mode?: string;
  sessionInstance?: Buffer;
  /** NETID.NAME, in an LU6.2 BIND. */
  pluName?: string;
  /** NETID.NAME, in its response. */
  sluName?: string;
  /** Subfields that we do not interpret. */
  others?: ControlVector[];
}

const STRUCTURED = 0x00;
const KEY = { qualifiers: 1, mode: 2, sessionInstance: 3, pluName: 4, sluName: 5 } as const;

/** Empty for user data that is absent or not structured. */
export function parseUserData(bytes: Buffer | undefined): UserData {
  const data: UserData = {};
  if (bytes?.[0] !== STRUCTURED) return data;
  const cursor = new Cursor(bytes, 'the user data', SENSE.badParameters, 1);
  while (cursor.more) {
    const subfield = cursor.lv();
    const key = subfield[0];
    const value = subfield.subarray(1);
    if (key === KEY.qualifiers) {
      const names = new Cursor(value, 'the pair of session qualifiers', SENSE.badParameters);
      data.qualifiers = { primary: names.name(), secondary: names.name() };
    } else if (key === KEY.mode) data.mode = decodeName(value);
    else if (key === KEY.sessionInstance) data.sessionInstance = value;
    else if (key === KEY.pluName) data.pluName = decodeName(value);
    else if (key === KEY.sluName) data.sluName = decodeName(value);
    else if (key !== undefined) (data.others ??= []).push({ key, value });
  }
  return data;
}

export function buildUserData(data: UserData): Buffer {
  const name = (field: 'mode' | 'pluName' | 'sluName', max: number): Buffer | undefined =>
    data[field] === undefined ? undefined : encodeName(data[field], field, max);
  const { qualifiers } = data;
  const qualifier = (text: string): Buffer => lv(encodeName(text, 'qualifiers'), 'qualifiers');
  const subfields = [
    {
      key: KEY.qualifiers,
      value: qualifiers && Buffer.concat([qualifier(qualifiers.primary), qualifier(qualifiers.secondary)]),
    },
    { key: KEY.mode, value: name('mode', MAX_NAME) },
    { key: KEY.sessionInstance, value: data.sessionInstance },
    { key: KEY.pluName, value: name('pluName', MAX_QUALIFIED_NAME) },
    { key: KEY.sluName, value: name('sluName', MAX_QUALIFIED_NAME) },
    ...(data.others ?? []),
  ];
  return Buffer.concat([
    Buffer.of(STRUCTURED),
    ...subfields.flatMap(({ key, value }) =>
      value ? lv(Buffer.concat([Buffer.of(key), value]), 'userData') : [],
    ),
  ]);
}
