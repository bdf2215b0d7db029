import { buildIp, IPV4_HEADER, parseIp, type Endpoint } from './ip.js';

export interface UdpDatagram {
  from: Endpoint;
  to: Endpoint;
  data: Buffer;
  /** Bytes of the data that the capture left out. */
  missing?: number;
}

const UDP_HEADER = 8;
const PROTOCOL_UDP = 17;

export function buildUdpPacket({ from, to, data }: UdpDatagram): Buffer {
  const packet = buildIp(PROTOCOL_UDP, from, to, UDP_HEADER, data);
  packet.writeUInt16BE(UDP_HEADER + data.length, IPV4_HEADER + 4);
  return packet;
}

/** Undefined for an IP packet that is not UDP, is a fragment, or is too damaged to tell. */
export function parseUdpPacket(packet: Buffer): UdpDatagram | undefined {
  const ip = parseIp(packet, PROTOCOL_UDP);
  if (!ip || ip.at + UDP_HEADER > Math.min(packet.length, ip.end)) return undefined;
  const data = packet.subarray(ip.at + UDP_HEADER, ip.end);
  return {
    from: { host: ip.from, port: packet.readUInt16BE(ip.at) },
    to: { host: ip.to, port: packet.readUInt16BE(ip.at + 2) },
    data,
    missing: ip.end - ip.at - UDP_HEADER - data.length,
  };
}
