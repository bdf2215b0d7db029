// Just enough of IP and TCP to wrap a stream for a capture file, and to find one in it.
import { isIPv4 } from 'node:net';

export interface Endpoint {
  host: string;
  port: number;
}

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
const IPV4_HEADER = 20;
const IPV6_HEADER = 40;
const TCP_HEADER = 20;
const PROTOCOL_TCP = 6;
export const MAX_TCP_DATA = 0xffff - IPV4_HEADER - TCP_HEADER;

/** Any other kind of address is shown as loopback. */
function ipv4Bytes(host: string): number[] {
  const plain = host.replace(/^::ffff:/i, '');
  return isIPv4(plain) ? plain.split('.').map(Number) : [127, 0, 0, 1];
}

/** An IPv4 packet. Its checksums are 0, as they are wherever a network card computes them. */
export function buildTcpPacket({ from, to, sequence, acknowledgement, flags, data }: TcpSegment): Buffer {
  const packet = Buffer.allocUnsafe(IPV4_HEADER + TCP_HEADER + data.length).fill(
    0,
    0,
    IPV4_HEADER + TCP_HEADER,
  );
  packet[0] = 0x45;
  packet.writeUInt16BE(packet.length, 2);
  packet.set([0x40, 0, 64, PROTOCOL_TCP, 0, 0, ...ipv4Bytes(from.host), ...ipv4Bytes(to.host)], 6);
  packet.writeUInt16BE(from.port, 20);
  packet.writeUInt16BE(to.port, 22);
  packet.writeUInt32BE(sequence >>> 0, 24);
  packet.writeUInt32BE(acknowledgement >>> 0, 28);
  packet.set([(TCP_HEADER / 4) << 4, flags, 0xff, 0xff], 32);
  packet.set(data, IPV4_HEADER + TCP_HEADER);
  return packet;
}

function ipv6Text(bytes: Buffer): string {
  const groups = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return new URL(`http://[${groups}]`).hostname.slice(1, -1);
}

function parseIp(packet: Buffer): { from: string; to: string; at: number; end: number } | undefined {
  const version = (packet[0] ?? 0) >> 4;
  if (version === 4 && packet.length >= IPV4_HEADER && packet[9] === PROTOCOL_TCP) {
    const isFragment = (packet.readUInt16BE(6) & 0x3fff) !== 0;
    const at = (packet.readUInt8(0) & 15) * 4;
    if (isFragment || at < IPV4_HEADER) return undefined;
    // A card that does the segmenting leaves the length 0.
    const end = packet.readUInt16BE(2) || packet.length;
    return { from: packet.subarray(12, 16).join('.'), to: packet.subarray(16, 20).join('.'), at, end };
  }
  if (version === 6 && packet.length >= IPV6_HEADER && packet[6] === PROTOCOL_TCP) {
    const end = IPV6_HEADER + packet.readUInt16BE(4);
    return {
      from: ipv6Text(packet.subarray(8, 24)),
      to: ipv6Text(packet.subarray(24, 40)),
      at: IPV6_HEADER,
      end,
    };
  }
  return undefined;
}

/** Undefined for an IP packet that is not TCP, or is too damaged to tell. */
export function parseTcpPacket(packet: Buffer): TcpSegment | undefined {
  const ip = parseIp(packet);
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
