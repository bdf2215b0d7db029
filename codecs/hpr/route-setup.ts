// Route setup, GDS variable 12CE: how a node learns the endpoint of an LU, and the path to it.
import { Cursor, EMPTY } from '../sna/fields.js';
import { readNce } from './segments.js';
import {
  buildClassOfService,
  buildExtendedSense,
  buildLabelPath,
  buildLt,
  buildNetworkName,
  buildProcedureId,
  buildRouteVector,
  LtVectors,
  NAME_TYPE,
  NESTED,
  parseClassOfService,
  parseExtendedSense,
  parseLabelPath,
  parseNetworkName,
  parseProcedureId,
  parseRouteVector,
  readU32,
  u32,
  VECTOR,
  type ClassOfService,
  type ProcedureId,
  type RouteVector,
} from './vectors.js';
import type { Nce } from './xid3.js';

export const ROUTE_SETUP = 0x12ce;
export const PATH_FLAG = { reverse: 0x80, mayReorder: 0x40 } as const;
const REPLY = 0x80;
const FIXED_LENGTH = 16;

/** Vector 80: one direction of a path. */
export interface PathFacts {
  flags: number;
  maxPacket: number;
  transmissionUs: number;
  /** In kbit/s. */
  capacity: number;
  livenessSeconds: number;
  labels: Buffer;
}

/** A request has `lu`, `route`, `cos` and `forward`. A reply has `sense`, or else all but `lu`. */
export interface RouteSetup {
  reply: boolean;
  /** The other bits of byte 4, and byte 6. */
  flags: number;
  options: number;
  destinationHop: number;
  pathSwitchMs: number;
  procedure: ProcedureId;
  lu?: string;
  route?: RouteVector;
  cos?: ClassOfService;
  forward?: PathFacts;
  reverse?: PathFacts;
  /** The replier's. */
  cpName?: string;
  nce?: Nce;
  sense?: string;
}

export const isRouteSetup = (message: Buffer): boolean =>
  message.length >= 4 && message.readUInt16BE(2) === ROUTE_SETUP;

function parsePath(value: Buffer): PathFacts {
  const cursor = new Cursor(value, 'vector 80');
  return {
    flags: cursor.u16() >> 8,
    maxPacket: readU32(cursor),
    transmissionUs: readU32(cursor),
    capacity: readU32(cursor),
    livenessSeconds: readU32(cursor),
    labels: parseLabelPath(new LtVectors(cursor).find(VECTOR.labelPath) ?? EMPTY),
  };
}

function buildPath({
  flags,
  maxPacket,
  transmissionUs,
  capacity,
  livenessSeconds,
  labels,
}: PathFacts): Buffer {
  const numbers = [maxPacket, transmissionUs, capacity, livenessSeconds].map(u32);
  return buildLt(NESTED, Buffer.of(flags, 0), ...numbers, buildLabelPath(labels));
}

export function parseRouteSetup(message: Buffer): RouteSetup {
  const cursor = new Cursor(message, 'the route setup');
  cursor.skip(FIXED_LENGTH);
  if (!isRouteSetup(message)) throw cursor.fail('is not variable 12CE', 2);
  if (message.readUInt16BE(0) !== message.length) throw cursor.fail('states a wrong length', 0);
  const vectors = new LtVectors(cursor);
  const read = <Value>(key: number, parse: (value: Buffer) => Value): Value | undefined => {
    const value = vectors.find(key);
    return value && parse(value);
  };
  const name = (type: number): string | undefined => {
    const value = vectors.every(VECTOR.networkName).find((each) => each[0] === type);
    return value && parseNetworkName(value);
  };
  const paths = vectors.every(NESTED).map(parsePath);
  const kind = message.readUInt8(4);
  return {
    reply: (kind & REPLY) !== 0,
    flags: kind & ~REPLY,
    destinationHop: message.readUInt8(5),
    options: message.readUInt8(6),
    pathSwitchMs: message.readUInt32BE(8),
    procedure: parseProcedureId(vectors.need(VECTOR.procedureId)),
    lu: name(NAME_TYPE.lu),
    route: read(VECTOR.route, parseRouteVector),
    cos: read(VECTOR.classOfService, parseClassOfService),
    forward: paths.find(({ flags }) => !(flags & PATH_FLAG.reverse)),
    reverse: paths.find(({ flags }) => flags & PATH_FLAG.reverse),
    cpName: name(NAME_TYPE.cp),
    nce: read(VECTOR.nce, () => readNce(vectors)),
    sense: read(VECTOR.extendedSense, parseExtendedSense),
  };
}

export function buildRouteSetup(setup: RouteSetup): Buffer {
  const { reply, lu, cpName, nce, sense } = setup;
  const route = setup.route && buildLt(VECTOR.route, buildRouteVector(setup.route));
  const procedure = buildLt(VECTOR.procedureId, buildProcedureId(setup.procedure));
  const cos = setup.cos && buildLt(VECTOR.classOfService, buildClassOfService(setup.cos));
  const forward = setup.forward && buildPath(setup.forward);
  const vectors = reply
    ? [
        forward,
        procedure,
        cos,
        cpName && buildLt(VECTOR.networkName, buildNetworkName('cp', cpName)),
        nce && buildLt(VECTOR.nce, nce.label),
        nce && buildLt(VECTOR.nceInstance, u32(nce.instance)),
        route,
        setup.reverse && buildPath(setup.reverse),
        sense && buildLt(VECTOR.extendedSense, buildExtendedSense(sense, cpName ?? '')),
      ]
    : [lu && buildLt(VECTOR.networkName, buildNetworkName('lu', lu)), route, procedure, cos, forward];
  const message = Buffer.concat([Buffer.alloc(FIXED_LENGTH), ...vectors.map((vector) => vector || EMPTY)]);
  message.writeUInt16BE(message.length);
  message.writeUInt16BE(ROUTE_SETUP, 2);
  message.set([setup.flags | (reply ? REPLY : 0), setup.destinationHop, setup.options], 4);
  message.writeUInt32BE(setup.pathSwitchMs, 8);
  return message;
}
