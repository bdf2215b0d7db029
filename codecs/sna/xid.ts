// Exchange identification: how a node names itself before the link is connected.
import { bits, choice, readLayout, writeLayout, type Layout } from './bits.js';
import {
  buildVectors,
  checkRange,
  Cursor,
  decodeName,
  encodeName,
  MAX_QUALIFIED_NAME,
  readVectors,
  type ControlVector,
} from './fields.js';

interface Format3Fields {
  state: 'unsupported' | 'negotiating' | 'prenegotiation' | 'nonactivation';
  role: 'secondary' | 'primary' | 'reserved' | 'negotiable';
  /** The largest frame that the sender can receive. */
  maxBtu: number;
  maxIFrames: number;
}

/** Everything after `idnum` belongs to format 3. */
export interface Xid extends Partial<Format3Fields> {
  /** We build 0 and 3. Of any other format only the node identification is read. */
  format: number;
  nodeType: number;
  idblk: number;
  idnum: number;
  cpName?: string;
  /** Control vectors other than the CP name. */
  vectors?: ControlVector[];
  /** The fixed part as it was read. Bits that have no name above are built from here. */
  image?: Buffer;
}

const FORMAT_0_LENGTH = 6;
const DLC_LENGTH_AT = 18;
const NETWORK_NAME = 0x0e;
const CP_NAME = 0xf4;
/** A peripheral node that wants ACTPU: a secondary station in balanced mode, 521 bytes a frame, window 7. */
const FORMAT_3_DEFAULT = Buffer.from(
  '32000000000000000000000000000000' + '00010B41000209000000000700',
  'hex',
);

const FORMAT_3: Layout<Format3Fields> = {
  state: choice(9, 0x0c, ['unsupported', 'negotiating', 'prenegotiation', 'nonactivation']),
  role: choice(19, 0x30, ['secondary', 'primary', 'reserved', 'negotiable']),
  maxBtu: {
    read: (bytes) => bytes.readUInt16BE(21) & 0x7fff,
    write: (bytes, value, field) => void bytes.writeUInt16BE(checkRange(value, 0x7fff, field), 21),
  },
  maxIFrames: bits(27, 0x7f),
};

export function parseXid(bytes: Buffer): Xid {
  const cursor = new Cursor(bytes, 'the XID');
  cursor.skip(FORMAT_0_LENGTH);
  const kind = bytes.readUInt8(0);
  const node = bytes.readUInt32BE(2);
  const xid: Xid = { format: kind >> 4, nodeType: kind & 15, idblk: node >>> 20, idnum: node & 0xfffff };
  if (xid.format !== 3) return xid;

  if (bytes[1] !== bytes.length) throw cursor.fail(`states a length of ${bytes[1]}, not ${bytes.length}`, 1);
  cursor.skip(DLC_LENGTH_AT - FORMAT_0_LENGTH);
  // The length of the DLC section counts itself.
  const fixedLength = DLC_LENGTH_AT + cursor.u8();
  if (fixedLength < FORMAT_3_DEFAULT.length) throw cursor.fail('has a short DLC section', DLC_LENGTH_AT);
  cursor.skip(fixedLength - cursor.at);
  const vectors = readVectors(cursor);
  const name = vectors.find(({ key, value }) => key === NETWORK_NAME && value[0] === CP_NAME);
  return {
    ...xid,
    ...readLayout(FORMAT_3, bytes),
    ...(name && { cpName: decodeName(name.value, 1) }),
    vectors: vectors.filter((vector) => vector !== name),
    image: bytes.subarray(0, fixedLength),
  };
}

export function buildXid(xid: Xid): Buffer {
  const bytes = xid.format === 3 ? buildFormat3(xid) : Buffer.alloc(FORMAT_0_LENGTH);
  bytes[0] = (checkRange(xid.format, 15, 'format') << 4) | checkRange(xid.nodeType, 15, 'nodeType');
  const node = checkRange(xid.idblk, 0xfff, 'idblk') * 2 ** 20 + checkRange(xid.idnum, 0xfffff, 'idnum');
  bytes.writeUInt32BE(node, 2);
  return bytes;
}

function buildFormat3(xid: Xid): Buffer {
  const vectors = [...(xid.vectors ?? [])];
  if (xid.cpName !== undefined) {
    const name = encodeName(xid.cpName, 'cpName', MAX_QUALIFIED_NAME);
    vectors.unshift({ key: NETWORK_NAME, value: Buffer.concat([Buffer.of(CP_NAME), name]) });
  }
  const bytes = Buffer.concat([xid.image ?? FORMAT_3_DEFAULT, buildVectors(vectors)]);
  bytes[1] = checkRange(bytes.length, 0xff, 'the length of the XID');
  writeLayout(FORMAT_3, bytes, xid);
  return bytes;
}
