// Just enough of IP to wrap TCP and UDP for a capture file, and to find them in one.
import { isIPv4 } from 'node:net';

export interface Endpoint {
  host: string;
  port: number;
}

export const IPV4_HEADER = 20;
const IPV6_HEADER = 40;

/** Any other kind of address is shown as loopback. */
function ipv4Bytes(host: string): number[] {
  const plain = host.replace(/^::ffff:/i, '');
  return isIPv4(plain) ? plain.split('.').map(Number) : [127, 0, 0, 1];
}

/** An IPv4 packet with its ports. Its checksums are 0, as they are wherever a network card computes them. */
export function buildIp(
  protocol: number,
  from: Endpoint,
  to: Endpoint,
  header: number,
  data: Buffer,
): Buffer {
  const packet = Buffer.allocUnsafe(IPV4_HEADER + header + data.length).fill(0, 0, IPV4_HEADER + header);
  packet[0] = 0x45;
  packet.writeUInt16BE(packet.length, 2);
  packet.set([0x40, 0, 64, protocol, 0, 0, ...ipv4Bytes(from.host), ...ipv4Bytes(to.host)], 6);
  packet.writeUInt16BE(from.port, 20);
  packet.writeUInt16BE(to.port, 22);
  packet.set(data, IPV4_HEADER + header);
  return packet;
}

function ipv6Text(bytes: Buffer): string {
  const groups = bytes.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  return new URL(`http://[${groups}]`).hostname.slice(1, -1);
}

export function parseIp(
  packet: Buffer,
  protocol: number,
): { from: string; to: string; at: number; end: number } | undefined {
  const version = (packet[0] ?? 0) >> 4;
  if (version === 4 && packet.length >= IPV4_HEADER && packet[9] === protocol) {
    const isFragment = (packet.readUInt16BE(6) & 0x3fff) !== 0;
    const at = (packet.readUInt8(0) & 15) * 4;
    if (isFragment || at < IPV4_HEADER) return undefined;
    // A card that does the segmenting leaves the length 0.
    const end = packet.readUInt16BE(2) || packet.length;
    return { from: packet.subarray(12, 16).join('.'), to: packet.subarray(16, 20).join('.'), at, end };
  }
  if (version === 6 && packet.length >= IPV6_HEADER && packet[6] === protocol) {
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
