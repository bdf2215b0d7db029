import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { buildPacket, RTP } from '../../../codecs/hpr/index.js';
import { CaptureReader, parseUdpPacket } from '../../../codecs/pcap/index.js';
import { buildFid5 } from '../../../codecs/sna/index.js';
import { datagramMask } from '../../../src/sna/hpr/mask.js';
import { Tracer } from '../../../src/tools/trace/index.js';
import { scratchDirectory } from '../../support/files.js';
import { hex } from './support.js';
import { ATTACH, ATTACHES, captureTraffic, PASSWORD } from './traffic.js';

const scratch = scratchDirectory();

function trace(packets) {
  const tracer = new Tracer({ page: codePage(37), recordBytes: 10 });
  return [...packets.flatMap((packet) => [...tracer.push(packet)]), ...tracer.end()];
}

test('a capture has the usual ports and no password, and is traced whole, from its middle or cut short', async () => {
  const file = path.join(scratch.path, 'ee.pcap');
  await captureTraffic(file);
  const packets = [...new CaptureReader().push(readFileSync(file))];
  expect(readFileSync(file).includes(PASSWORD)).toBe(false);
  const ports = new Set(packets.map(({ bytes }) => parseUdpPacket(bytes).to.port));
  expect([...ports]).toEqual([12_000, 12_001, 12_003]);

  const events = trace(packets);
  const sent = events.filter(({ from, routine }) => from === 'client' && !routine);
  expect(events.filter(({ problem }) => problem)).toEqual([]);
  expect(sent[0].title).toBe('Enterprise Extender link from 127.0.0.1 to 127.0.1.1');
  expect(
    [...new Set(sent.map(({ title }) => title))].filter((title) => title !== 'RTP gap').slice(1),
  ).toEqual([
    ...[
      'XID',
      'XID-done response',
      'RTP setup',
      'route setup',
      'BIND',
      'data',
      'UNBIND',
      'RTP close',
      'DISC',
    ],
  ]);
  const pius = sent.filter(({ layer }) => layer === 'sna');
  expect(pius.map(({ sequence }) => sequence)).toEqual(pius.map((_, index) => index + 1));
  expect(pius.flatMap(({ details }) => details).filter((line) => line.includes('BANK'))).toHaveLength(
    ATTACHES,
  );
  expect(pius.at(-1).details[0]).toContain('sense=08640000');

  const titles = (some) => trace(some).map(({ title }) => title);
  expect(titles(packets.slice(60))).toContain('UNBIND');
  const lacking = trace(
    packets.filter((_, index) => index < 30 || index % 3 > 0 || index > packets.length - 20),
  );
  expect(lacking.some(({ problem }) => problem?.startsWith('the capture lacks'))).toBe(true);
  expect(lacking.map(({ title }) => title)).toContain('UNBIND');
  const snapped = packets.map((packet) => ({ ...packet, bytes: packet.bytes.subarray(0, 400) }));
  expect(trace(snapped).filter(({ layer, from }) => layer === 'sna' && from === 'client')).toHaveLength(
    pius.length,
  );
});

test('with small RUs, the part of an attach that overtakes its beginning, or comes again, has no password', () => {
  const mask = datagramMask();
  const header = {
    priority: 1,
    timeSensitive: false,
    congestion: 0,
    labels: hex('A400'),
    sequence: 0,
    segments: {},
  };
  const pass = (snf, rh, ru) => {
    const data = buildFid5(1n, { expedited: false, snf, rh, ru });
    return mask(
      buildPacket({ ...header, tcid: '0'.repeat(16), flags: RTP.start | RTP.end, data }, hex('040403')),
      'in',
    );
  };
  pass(0, 0x6b8000, hex('31001307B0B050B30000 8181'));
  const second = () => pass(2, 0x019020, ATTACH.subarray(12));
  const masked = [second(), pass(1, 0x0a9080, ATTACH.subarray(0, 12)), second(), second()];
  expect(masked.map((bytes) => bytes.includes(PASSWORD))).toEqual([false, false, false, false]);
  expect(masked[3].includes(hex('C1D5D5'))).toBe(true);
});
