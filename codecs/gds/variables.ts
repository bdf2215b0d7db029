// The contents of the architected GDS variables. Each pair works on the data after LL and the id.
import { CodecError } from '../errors.js';
import { bits, flag, readLayout, writeLayout, type Layout } from '../sna/bits.js';
import { Cursor, EMPTY, encodeName, lv, MAX_QUALIFIED_NAME, paddedName, u16 } from '../sna/fields.js';
import { SENSE } from '../sna/sense.js';
import { buildUnitOfWork, parseUnitOfWork, type UnitOfWork } from './headers.js';
import { buildVariable, GDS } from './records.js';

/** A PIP variable and an error log are each one logical record. */
const MAX_DATA = 0x7fff - 4;

function oneRecord(parts: Buffer[], field: string): Buffer {
  const data = Buffer.concat(parts);
  if (data.length > MAX_DATA)
    throw new CodecError(`takes ${data.length} bytes; the limit is ${MAX_DATA}`, { field });
  return data;
}

/** A value behind a two-byte length that counts itself. */
function readField(cursor: Cursor, least = 2): Buffer {
  const length = cursor.u16();
  if (length < least) throw cursor.fail(`has a field with a length of ${length}`, cursor.at - 2);
  return cursor.take(length - 2);
}

export function buildPip(parameters: readonly Buffer[]): Buffer {
  return oneRecord(
    parameters.map((value) => buildVariable(GDS.pipParameter, value)),
    'piplist',
  );
}

export function parsePip(data: Buffer): Buffer[] {
  const cursor = new Cursor(data, 'the PIP data', SENSE.badPip);
  const parameters: Buffer[] = [];
  while (cursor.more) parameters.push(readField(cursor, 4).subarray(2));
  return parameters;
}

interface ErrorLog {
  productId?: Buffer;
  text: Buffer;
}

export function buildErrorLog({ productId = EMPTY, text }: ErrorLog): Buffer {
  return oneRecord(
    [productId, text].flatMap((value) => [u16(value.length + 2, 'text'), value]),
    'text',
  );
}

export function parseErrorLog(data: Buffer): Required<ErrorLog> {
  const cursor = new Cursor(data, 'the error log', SENSE.badData);
  return { productId: readField(cursor), text: cursor.more ? readField(cursor) : EMPTY };
}

/** The first byte of a request to a service program, or of its reply. CNOS has its own value for accepted. */
export const SERVICE = { request: 0x02, refused: 0x08, accepted: 0x09, cnosAccepted: 0x0a } as const;
/** All but `asAsked` and `unknownMode` are unconfirmed. */
export const CNOS_REPLY = { asAsked: 0, race: 1, unknownMode: 2, negotiated: 4, modeClosed: 5 } as const;

interface CnosFlags {
  service: number;
  reply: number;
  close: boolean;
  sourceDrains: boolean;
  targetDrains: boolean;
  targetDeactivates: boolean;
  allModes: boolean;
}

/** Change number of sessions. */
interface Cnos extends Partial<CnosFlags> {
  service: number;
  limit: number;
  sourceWinners: number;
  targetWinners: number;
  mode: string;
}

const CNOS_FLAGS: Layout<CnosFlags> = {
  service: bits(0),
  reply: bits(1),
  close: flag(2, 0x02),
  sourceDrains: flag(3, 0x10),
  targetDrains: flag(3, 0x01),
  targetDeactivates: flag(4, 0x01),
  allModes: flag(11, 0x01),
};
const CNOS_COUNTS = ['limit', 'sourceWinners', 'targetWinners'] as const;

export function buildCnos(cnos: Cnos): Buffer {
  const counts = CNOS_COUNTS.map((field) => u16(cnos[field], field));
  const data = Buffer.concat([
    Buffer.alloc(5),
    ...counts,
    Buffer.alloc(1),
    lv(paddedName(cnos.mode, 'mode'), 'mode'),
  ]);
  writeLayout(CNOS_FLAGS, data, cnos);
  return data;
}

export function parseCnos(data: Buffer): Required<Cnos> {
  const cursor = new Cursor(data, 'CNOS', SENSE.badData);
  cursor.skip(5);
  const counts = { limit: cursor.u16(), sourceWinners: cursor.u16(), targetWinners: cursor.u16() };
  cursor.skip(1);
  return { ...readLayout(CNOS_FLAGS, data), ...counts, mode: cursor.more ? cursor.name() : '' };
}

/** Exchange log names, 1211. The layout is unconfirmed. */
interface LogNames {
  service: number;
  warm: boolean;
  /** NETID.NAME of the sender. */
  lu: string;
  logName: string;
  partnerLogName?: string;
}

const MAX_LOG_NAME = 64;

export function buildLogNames({ service, warm, lu, logName, partnerLogName }: LogNames): Buffer {
  const name = (text: string, field: string, max = MAX_LOG_NAME): Buffer =>
    lv(encodeName(text, field, max), field);
  return Buffer.concat([
    Buffer.of(service, Number(warm)),
    name(lu, 'lu', MAX_QUALIFIED_NAME),
    name(logName, 'logName'),
    partnerLogName === undefined ? EMPTY : name(partnerLogName, 'partnerLogName'),
  ]);
}

export function parseLogNames(data: Buffer): LogNames {
  const cursor = new Cursor(data, 'the exchange of log names', SENSE.badData);
  return {
    service: cursor.u8(),
    warm: (cursor.u8() & 1) !== 0,
    lu: cursor.name(MAX_QUALIFIED_NAME),
    logName: cursor.name(MAX_LOG_NAME),
    ...(cursor.more && { partnerLogName: cursor.name(MAX_LOG_NAME) }),
  };
}

/** Their codes begin at 1. */
const UOW_STATES = [
  'reset',
  'pending',
  'indoubt',
  'committed',
  'heuristic-reset',
  'heuristic-committed',
  'heuristic-mixed',
] as const;

/** Compare states, 1213. The layout is unconfirmed. */
export interface CompareStates {
  service: number;
  state: (typeof UOW_STATES)[number];
  uow: UnitOfWork;
  correlator: Buffer;
  sessionInstance: Buffer;
}

export function buildCompareStates({
  service,
  state,
  uow,
  correlator,
  sessionInstance,
}: CompareStates): Buffer {
  return Buffer.concat([
    Buffer.of(service, UOW_STATES.indexOf(state) + 1, 0),
    lv(buildUnitOfWork(uow), 'uow'),
    lv(correlator, 'correlator'),
    lv(sessionInstance, 'sessionInstance'),
  ]);
}

export function parseCompareStates(data: Buffer): CompareStates {
  const cursor = new Cursor(data, 'compare states', SENSE.badData);
  const service = cursor.u8();
  const state = UOW_STATES[cursor.u8() - 1];
  if (!state) throw cursor.fail('has an unknown state', 1);
  cursor.skip(1);
  return {
    service,
    state,
    uow: parseUnitOfWork(cursor.lv()),
    correlator: cursor.lv(),
    sessionInstance: cursor.lv(),
  };
}
