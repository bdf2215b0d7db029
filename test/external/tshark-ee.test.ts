// Wireshark's opinion of our Enterprise Extender datagrams.
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { expect, test } from 'vitest';
import { captureTraffic } from '../sna/hpr/traffic.js';
import { scratchDirectory } from '../support/files.js';

const scratch = scratchDirectory();
const SEGMENT = 'sna.nlp.thdr.optional';
const FIELDS = ['_ws.malformed', 'llc.control', 'sna.xid.type3.state', 'sna.control.0e.value', 'sna.nlp.frh'];

test('tshark finds every kind of datagram, and none malformed', async () => {
  const file = path.join(scratch.path, 'ee.pcap');
  await captureTraffic(file);
  const fields = [...FIELDS, `${SEGMENT}.type`, `${SEGMENT}.0f.bits`, 'sna.gds.type', 'sna.th.fid'];
  const args = ['-r', file, '-T', 'fields', ...fields.flatMap((field) => ['-e', field])];
  const rows = execFileSync('tshark', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] }).split(
    '\n',
  );
  const found = fields.map((_, column) =>
    [...new Set(rows.flatMap((row) => (row.split('\t')[column] ?? '').split(',')))].filter(Boolean).sort(),
  );
  expect(found).toEqual([
    [],
    expect.arrayContaining(['0x0003', '0x0053', '0x00bf']),
    ['0x0001', '0x0002'],
    ['NETA.GW01', 'NETA.VTAM1'],
    ['0x03', '0x04'],
    ['0x0d', '0x0e', '0x0f', '0x10', '0x14', '0x22'],
    ['0x0001', '0x8000'],
    ['0x12ce'],
    ['0x05'],
  ]);
}, 120_000);
