import { expect, test } from 'vitest';
import {
  buildFileHeader,
  buildRecordHeader,
  buildTcpPacket,
  CaptureReader,
  ipPacketOf,
  parseTcpPacket,
} from '../../../codecs/pcap/index.js';
import { bytes, everyCut, refusal, survivesDamage } from '../../support/wire.js';

const TCP_HEADER = '0811 C350 00000007 00000009 5018 FFFF 00000000';
const IPV4 = `4500 002A 0000 4000 4006 0000 0A000001 0A000002 ${TCP_HEADER} C1C2`;
const SEGMENT = {
  from: { host: '10.0.0.1', port: 2065 },
  to: { host: '10.0.0.2', port: 50000 },
  sequence: 7,
  acknowledgement: 9,
  flags: 0x18,
  data: bytes('C1C2'),
};

// Each holds the packet AABBCC, of link type 101, at 1.5 seconds.
const FILES = {
  'pcap, little-endian':
    'D4C3B2A1 0200 0400 00000000 00000000 FFFF0000 65000000  01000000 20A10700 03000000 03000000 AABBCC',
  'pcap, big-endian, in nanoseconds':
    'A1B23C4D 0002 0004 00000000 00000000 0000FFFF 00000065  00000001 1DCD6500 00000003 00000003 AABBCC',
  'pcapng, big-endian, in milliseconds': [
    '0A0D0D0A 0000001C 1A2B3C4D 0001 0000 FFFFFFFFFFFFFFFF 0000001C',
    '00000001 00000024 0065 0000 00000000 0002 0002 6C6F0000 0009 0001 03000000 00000024',
    '00000005 0000000C 0000000C',
    '00000006 00000024 00000000 00000000 000005DC 00000003 00000003 AABBCC00 00000024',
  ].join(''),
};

function read(chunks: Buffer[]) {
  const reader = new CaptureReader();
  const packets = chunks.flatMap((chunk) => [...reader.push(chunk)]);
  reader.end();
  return packets;
}

test.each(Object.entries(FILES))('%s reads the same wherever it is cut', (_, file) => {
  for (const chunks of everyCut(bytes(file)))
    expect(read(chunks)).toEqual([{ time: 1500, linkType: 101, bytes: bytes('AABBCC') }]);
});

test('we write the classic layout', () => {
  expect(Buffer.concat([buildFileHeader(101), buildRecordHeader(1500, 3), bytes('AABBCC')])).toEqual(
    bytes(FILES['pcap, little-endian']),
  );
  expect(buildTcpPacket(SEGMENT)).toEqual(bytes(IPV4));
});

test.each([
  ['an empty file', '', /not a pcap/],
  ['text', Buffer.from('this is not a capture, but it is long enough').toString('hex'), /not a pcap/],
  [
    'a file that stops short',
    FILES['pcap, little-endian'].slice(0, -2),
    /ends in the middle of a packet at byte 24/,
  ],
  [
    'a packet of 4 GB',
    FILES['pcap, little-endian'].replace('03000000', 'FFFFFFFF'),
    /record of 4294967311 bytes/,
  ],
  ['a block of no length', '0A0D0D0A 00000000 1A2B3C4D', /record of 0 bytes/],
])('%s is refused', (_, file, words) => {
  expect(refusal(() => read([bytes(file)]))?.message).toMatch(words);
});

test.each([
  ['loopback', 0, '02000000'],
  ['Ethernet', 1, '020000000001 020000000002 0800'],
  ['Ethernet with a VLAN tag', 1, '020000000001 020000000002 8100 0005 0800'],
  ['Linux cooked', 113, '0000 0304 0006 0000000000000000 0800'],
  ['Linux cooked, version 2', 276, '0800 0000 00000001 0304 00 06 0000000000000000'],
])('TCP is found behind %s, without the padding of the frame', (_, linkType, header) => {
  expect(parseTcpPacket(ipPacketOf(linkType, bytes(`${header} ${IPV4} 0000`))!)).toMatchObject(SEGMENT);
});

test('TCP is found in IPv6', () => {
  const packet = bytes(
    `60000000 0016 06 40 ${'00'.repeat(15)}01 20010DB8${'00'.repeat(11)}02 ${TCP_HEADER} C1C2`,
  );
  expect(parseTcpPacket(packet)).toMatchObject({
    from: { host: '::1' },
    to: { host: '2001:db8::2' },
    data: SEGMENT.data,
  });
});

test('damaged files never crash', () => {
  const withTcp = Buffer.concat([buildFileHeader(101), buildRecordHeader(0, 42), bytes(IPV4)]);
  survivesDamage(
    [...Object.values(FILES).map(bytes), withTcp],
    (file) =>
      read([file]).map((packet) => parseTcpPacket(ipPacketOf(packet.linkType, packet.bytes) ?? packet.bytes)),
    5000,
  );
});
