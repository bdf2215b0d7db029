// Wireshark's decoders were written by others, from other sources, so they are a second opinion on our bytes.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { MESSAGE, MessageReader, type DlswMessage } from '../../codecs/dlsw/index.js';
import {
  buildFileHeader,
  buildRecordHeader,
  CaptureReader,
  LINK_TYPE,
  parseTcpPacket,
} from '../../codecs/pcap/index.js';
import { buildSegments, buildXid, parsePiu, parseTh, RH } from '../../codecs/sna/index.js';
import { capturing } from '../../src/net/capture.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { startRig } from '../support/messaging.js';
import { teller } from '../support/bank.js';
import { lu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { until } from '../support/waiting.js';
import { bytes } from '../support/wire.js';

const FAULTS =
  '_ws.malformed || tcp.analysis.lost_segment || tcp.analysis.retransmission || tcp.analysis.ack_lost_segment';
const scratch = scratchDirectory();
const file = (name: string) => path.join(scratch.path, name);
const demo = file('demo.pcap');
const messages: DlswMessage[] = [];

const run = (args: string[]) =>
  execFileSync('tshark', args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'ignore'] });

function tshark(capture: string, fields: string[], filter = 'frame'): string[][] {
  const output = run([
    '-r',
    capture,
    '-Y',
    filter,
    '-T',
    'fields',
    ...fields.flatMap((field) => ['-e', field]),
  ]);
  return output
    .split('\n')
    .slice(0, -1)
    .map((line) => line.split('\t'));
}

const numbers = (row: string[]) =>
  row.map((text) => (text === '' ? undefined : Number({ True: 1, False: 0 }[text] ?? text)));

function writeCapture(name: string, linkType: number, packets: Buffer[]): string {
  const records = packets.flatMap((packet) => [buildRecordHeader(0, packet.length), packet]);
  writeFileSync(file(name), Buffer.concat([buildFileHeader(linkType), ...records]));
  return file(name);
}

/** tshark does not look inside an INFOFRAME, but it does decode a PIU in an SDLC frame. */
const sdlcCapture = (name: string, frames: Buffer[]) =>
  writeCapture(
    name,
    LINK_TYPE.sdlc,
    frames.map((frame) => Buffer.concat([bytes('C100'), frame])),
  );

beforeAll(() => {
  const { status, stderr } = lu61([
    'demo',
    '--once',
    '--port',
    '0',
    '--data-dir',
    file('data'),
    '--pcap',
    demo,
  ]);
  expect(status, stderr).toBe(0);
  for (const packet of new CaptureReader().push(readFileSync(demo))) {
    const tcp = parseTcpPacket(packet.bytes);
    if (tcp && (tcp.from.port === 2065 || tcp.to.port === 2065))
      new MessageReader().push(tcp.data, (message) => messages.push(message));
  }
});
afterAll(scratch.remove);

test('nothing in a captured demo is malformed, lost or repeated', () => {
  expect(tshark(demo, ['frame.number', '_ws.expert.message'], FAULTS)).toEqual([]);
  expect(tshark(demo, ['frame.number'], 'tcp.port == 9999 && tcp.len > 0').length).toBeGreaterThan(0);
});

test('tshark agrees on every DLSw message', () => {
  const { capExchange, canureach, icanreach, reachAck, xidframe, contact, contacted, infoframe } = MESSAGE;
  expect(messages.map(({ type }) => type)).toEqual(
    expect.arrayContaining([
      capExchange,
      canureach,
      icanreach,
      reachAck,
      xidframe,
      contact,
      contacted,
      infoframe,
    ]),
  );
  const fields = [
    'message_type',
    'message_length',
    'remote_dlc',
    'remote_dlc_pid',
    'flow_ctrl_byte',
    'origin_dlc',
    'target_dlc',
  ];
  const theirs = tshark(
    demo,
    fields.map((field) => `dlsw.${field}`),
    'dlsw',
  );
  // It shows only the type and the length of a capabilities exchange.
  const comparable = (row: unknown[]) => (row[0] === capExchange ? row.slice(0, 2) : row);
  expect(theirs.map((row) => comparable(numbers(row.map((text) => text.split(',')[0]!))))).toEqual(
    messages.map(({ type, data, correlator, port, flowControl, control }) =>
      comparable([
        type,
        data.length,
        correlator,
        port,
        flowControl,
        control?.origin.correlator,
        control?.target.correlator,
      ]),
    ),
  );
  const requests = tshark(demo, ['dlsw.vector_type', 'dlsw.initial_pacing_window'], 'dlsw.gds_id == 0x1520');
  expect(new Set(requests.map(String))).toEqual(new Set(['0x81,0x82,0x83,0x86,0x87,0x8c,20']));
});

/** Expects tshark to read the TH and RH of every PIU in the capture as we do, and gives a capture of those. */
function comparePius(source: string): string {
  const frames = tshark(source, ['dlsw.data'], `dlsw.message_type == ${MESSAGE.infoframe}`).map(([data]) =>
    bytes(data!.replaceAll(':', '')),
  );
  const whole = frames.filter((frame) => parseTh(frame).position === 'whole');
  const always = {
    rri: RH.response,
    fi: RH.fi,
    sdi: RH.sdi,
    bci: RH.bc,
    eci: RH.ec,
    dr1: RH.dr1,
    dr2: RH.dr2,
    pi: RH.pacing,
  };
  const inRequests = { eri: RH.exception, bbi: RH.bb, ebi: RH.eb, cdi: RH.cd, cebi: RH.ceb };
  const fields = [
    '_ws.malformed',
    ...['efi', 'odai', 'daf', 'oaf', 'snf'].map((field) => `sna.th.${field}`),
    ...['ru_category', ...Object.keys(always), ...Object.keys(inRequests), 'rti'].map(
      (field) => `sna.rh.${field}`,
    ),
  ];
  const ours = whole.map(parsePiu).map(({ expedited, odai, daf, oaf, snf, rh }) => {
    const bit = (mask: number) => Number((rh & mask) !== 0);
    const isResponse = (rh & RH.response) !== 0;
    return [
      ...[undefined, Number(expedited), Number(odai), daf, oaf, snf, (rh & RH.category) >> 21],
      ...Object.values(always).map(bit),
      ...Object.values(inRequests).map((mask) => (isResponse ? undefined : bit(mask))),
      isResponse ? bit(RH.negative) : undefined,
    ];
  });
  const capture = sdlcCapture('pius.pcap', whole);
  expect(tshark(capture, fields).map(numbers)).toEqual(ours);
  return capture;
}

test('tshark agrees on the addresses, sequence number and RH bits of every PIU', () => {
  const capture = comparePius(demo);
  // The phone book call, in tshark's terms: BB and CD with RQE2, then EB with RQD2.
  for (const chain of [
    'bbi == 1 && sna.rh.cdi == 1 && sna.rh.eri == 1',
    'bbi == 0 && sna.rh.ebi == 1 && sna.rh.eri == 0',
  ]) {
    expect(tshark(capture, ['frame.number'], `sna.rh.dr2 == 1 && sna.rh.${chain}`).length).toBeGreaterThan(0);
  }
});

test('nothing is malformed in an APPC commit, a backout and a resynchronisation', async () => {
  const appc = file('appc.pcap');
  const capture = capturing(nodeEnv, appc);
  const systems = { CICA: { protocol: 'appc', synclevel: 2, sessions: 2 } };
  const rig = await startRig({ systems }, { env: capture.env });
  const bank = teller(rig);
  const transfer = async (request: string) => {
    const uow = await bank.begin();
    for (const each of ['CREDIT ANN 1', request]) {
      const conversation = await bank.open('CICA', uow);
      await conversation.tell(each);
      await conversation.run('free');
    }
    return bank.syncpoint(uow);
  };
  try {
    expect(await transfer('CREDIT BOB 1')).toMatchObject({ outcome: 'committed' });
    expect(await transfer('DEBIT BOB 2')).toMatchObject({ outcome: 'backed-out' });
    await rig.fault('drop-after-commit');
    expect(await transfer('CREDIT BOB 1')).toMatchObject({ outcome: 'indoubt' });
    await until(async () => expect((await rig.control('/accounts')).accounts).toEqual({ ANN: 2, BOB: 2 }));
  } finally {
    await rig.stop();
    await capture.close();
  }
  expect(tshark(appc, ['frame.number', '_ws.expert.message'], FAULTS)).toEqual([]);
  const rus = tshark(comparePius(appc), ['data.data']).join(' ');
  // Prepare, request commit, committed, forget and backout; then program 06F2, log names and compare states.
  const flows = ['0001060a0005', '0001060a0006', '0001040a0007', '0001040a0008', '070708240000'];
  for (const flow of [...flows, '0206f2', '121102', '121109', '12130203', '12130904'])
    expect(rus).toContain(flow);
  const { stdout } = lu61(['trace', appc]);
  expect(stdout).toMatch(/compare-states service=accepted state=committed/);
  expect(stdout).not.toContain('PROBLEM');
});

test('tshark puts our segments back together', () => {
  const ru = Buffer.from(Array.from({ length: 700 }, (_, index) => index % 251));
  const piu = { expedited: false, odai: false, daf: 1, oaf: 2, snf: 9, rh: RH.only | RH.dr1, ru };
  const rows = tshark(sdlcCapture('segments.pcap', buildSegments(piu, 265)), ['sna.th.mpf', 'data.data']);
  expect(rows.map(([position]) => position)).toEqual(['2', '0', '1']);
  expect(rows[2]![1]).toContain(ru.toString('hex'));
});

test('tshark reads our XIDs', () => {
  const node = { nodeType: 2, idblk: 0x05d, idnum: 0xabcde };
  const xids = [
    buildXid({ format: 0, ...node }),
    buildXid({ format: 3, ...node, state: 'prenegotiation', cpName: 'NET.GW' }),
  ];
  const frames = xids.map((xid) =>
    Buffer.concat([bytes('400037450001 400000000002'), Buffer.of(0, xid.length + 3), bytes('0404BF'), xid]),
  );
  const fields = ['format', 'type', 'idblock', 'idnum', 'type3.state'].map((field) => `sna.xid.${field}`);
  expect(
    tshark(writeCapture('xid.pcap', LINK_TYPE.ethernet, frames), [...fields, '_ws.malformed']).map(numbers),
  ).toEqual([
    [0, 2, 0x05d, 0xabcde, undefined, undefined],
    [3, 2, 0x05d, 0xabcde, 2, undefined],
  ]);
});

test.each(['pcapng', 'nsecpcap'])(
  'lu61 trace reads the demo again after Wireshark has saved it as %s',
  (format) => {
    run(['-r', demo, '-F', format, '-w', file(format)]);
    const untimed = (capture: string) =>
      lu61(['trace', capture, '--json']).stdout.replace(/"time":[\d.]+/g, '');
    expect(untimed(file(format))).toBe(untimed(demo));
    const { status, stdout } = lu61(['trace', file(format)]);
    expect(status).toBe(0);
    expect(stdout).toMatch(/ATTACH .*resource=IVTNO[^]*ENTRY WAS DISPLAYED/);
    expect(stdout).not.toContain('PROBLEM');
  },
);
