export const LINK_TYPE = {
  null: 0,
  ethernet: 1,
  raw: 101,
  loop: 108,
  linuxCooked: 113,
  ipv4: 228,
  ipv6: 229,
  sdlc: 268,
  linuxCooked2: 276,
} as const;

const IP_ETHERTYPES = [0x0800, 0x86dd];
const VLAN_ETHERTYPES = [0x8100, 0x88a8];

/** The IP packet inside a captured frame, if there is one. */
export function ipPacketOf(linkType: number, frame: Buffer): Buffer | undefined {
  const ethertype = (at: number): number => (at + 2 <= frame.length ? frame.readUInt16BE(at) : 0);
  const behind = (typeAt: number, packetAt: number): Buffer | undefined =>
    IP_ETHERTYPES.includes(ethertype(typeAt)) ? frame.subarray(packetAt) : undefined;
  switch (linkType) {
    case LINK_TYPE.raw:
    case LINK_TYPE.ipv4:
    case LINK_TYPE.ipv6:
      return frame;
    case LINK_TYPE.null:
    case LINK_TYPE.loop:
      return frame.subarray(4);
    case LINK_TYPE.linuxCooked:
      return behind(14, 16);
    case LINK_TYPE.linuxCooked2:
      return behind(0, 20);
    case LINK_TYPE.ethernet: {
      let at = 12;
      while (VLAN_ETHERTYPES.includes(ethertype(at))) at += 4;
      return behind(at, at + 2);
    }
    default:
      return undefined;
  }
}
