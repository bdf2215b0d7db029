// Just enough of TCP to wrap a stream for a capture file, and to find one in it.
import { buildIp, IPV4_HEADER, parseIp, type Endpoint } from './ip.js';

export interface TcpSegment {
  from: Endpoint;
  to: Endpoint;
  sequence: number;
  acknowledgement: number;
  flags: number;
  data: Buffer;
  /** Bytes of the data that the capture left out. */
  missing?: number;
}

export const TCP = { fin: 0x01, syn: 0x02, rst: 0x04, push: 0x08, ack: 0x10 } as const;
const TCP_HEADER = 20;
const PROTOCOL_TCP = 6;
export const MAX_TCP_DATA = 0xffff - IPV4_HEADER - TCP_HEADER;

export function buildTcpPacket({ from, to, sequence, acknowledgement, flags, data }: TcpSegment): Buffer {
  const packet = buildIp(PROTOCOL_TCP, from, to, TCP_HEADER, data);
  packet.writeUInt32BE(sequence >>> 0, 24);
  packet.writeUInt32BE(acknowledgement >>> 0, 28);
  packet.set([(TCP_HEADER / 4) << 4, flags, 0xff, 0xff], 32);
  return packet;
}

/** Undefined for an IP packet that is not TCP, or is too damaged to tell. */
export function parseTcpPacket(packet: Buffer): TcpSegment | undefined {
  const ip = parseIp(packet, PROTOCOL_TCP);
  if (!ip || ip.at + TCP_HEADER > packet.length) return undefined;
  const dataAt = ip.at + (packet.readUInt8(ip.at + 12) >> 4) * 4;
  if (dataAt < ip.at + TCP_HEADER || dataAt > ip.end) return undefined;
  const data = packet.subarray(dataAt, ip.end);
  return {
    from: { host: ip.from, port: packet.readUInt16BE(ip.at) },
    to: { host: ip.to, port: packet.readUInt16BE(ip.at + 2) },
    sequence: packet.readUInt32BE(ip.at + 4),
    acknowledgement: packet.readUInt32BE(ip.at + 8),
    flags: packet.readUInt8(ip.at + 13),
    data,
    missing: ip.end - dataAt - data.length,
  };
}
