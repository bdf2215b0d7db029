import { expect, test } from 'vitest';
import { buildMessage, MESSAGE } from '../../../codecs/dlsw/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import * as gds from '../../../codecs/gds/index.js';
import { buildReply, buildRequest } from '../../../codecs/imsconnect/index.js';
import {
  buildFileHeader,
  buildRecordHeader,
  buildTcpPacket,
  CaptureReader,
} from '../../../codecs/pcap/index.js';
import vectors from '../../../fixtures/wire/vectors.json' with { type: 'json' };
import { SnaDecoder } from '../../../src/trace/sna-decoder.js';
import { Tracer, type TraceEvent } from '../../../src/tools/trace/index.js';
import { lu61 } from '../../support/cli.js';
import { bytes, damaged, everyCut, forAll, hex, survivesDamage } from '../../support/wire.js';

const OPTIONS = { page: codePage(37), recordBytes: 100 };
const ebcdic = (text: string) => OPTIONS.page.encode(text);
const vector = (id: string) => bytes(vectors.find((candidate) => candidate.id === id)!.hex);
const infoframe = (data: Buffer) =>
  buildMessage({ type: MESSAGE.infoframe, flowControl: 0, correlator: 0x22, port: 2, data });

type Piece = { data: Buffer; at?: number; reply?: boolean };

/** A piece follows the one before it in its direction, unless `at` places it. */
function capture(pieces: Piece[], port = 2065) {
  const ends = [
    { host: '10.0.0.1', port: 50_000 },
    { host: '10.0.0.2', port },
  ];
  const next = [0, 0];
  const records = pieces.flatMap(({ data, at, reply }, index) => {
    const way = Number(reply ?? false);
    const offset = at ?? next[way]!;
    next[way] = offset + data.length;
    // The numbers wrap within the first message.
    const packet = buildTcpPacket({
      from: ends[way]!,
      to: ends[1 - way]!,
      sequence: 0xfffffff0 + offset,
      acknowledgement: 0,
      flags: 0x18,
      data,
    });
    return [buildRecordHeader(index * 250, packet.length), packet];
  });
  return Buffer.concat([buildFileHeader(101), ...records]);
}

function trace(file: Buffer): TraceEvent[] {
  const [reader, tracer] = [new CaptureReader(), new Tracer(OPTIONS)];
  const events = [...reader.push(file)].flatMap((packet) => [...tracer.push(packet)]);
  reader.end();
  return [...events, ...tracer.end()];
}

const words = (events: TraceEvent[]) =>
  events.slice(1).map(({ title, details, problem }) => [title, ...details, problem ?? ''].join('|'));

function tell(...frames: (Buffer | string)[]) {
  const decoder = new SnaDecoder(OPTIONS);
  return frames.map((frame) => decoder.describe(0, typeof frame === 'string' ? bytes(frame) : frame));
}

const CALL = [
  vector('dlsw-xidframe-xid0'),
  infoframe(vector('isc-response-mode-input')),
  vector('dlsw-ifcm'),
  infoframe(vector('isc-bracket-reject')),
];
const CALL_FILE = capture(CALL.map((data) => ({ data })));

test('the command prints each message with its headers and sense codes in words', () => {
  expect(
    lu61(['trace', '-'], CALL_FILE)
      .stdout.split('\n')
      .map((line) => line.trim().replace(/ +/g, ' ')),
  ).toEqual([
    '0.000 1 -> DLSw connection from 10.0.0.1:50000 to 10.0.0.2:2065',
    '0.000 1.1 -> XIDFRAME',
    'XID format=0 node-type=2 idblk=05D idnum=00001',
    '0.250 1.1 -> LU 2 #1 data only FI RQE2 BB CD',
    'ATTACH process=ISCEDT resource=TRAN1 iutype=1 (one chain) datastr=0 (component 1) recfm=1 (VLVB)',
    'record, 5 bytes: "HELLO"',
    '0.750 1.1 -> LU 2 #2 -RSP DR2',
    'sense 08130000 (bid refused; no RTR will follow)',
    '',
  ]);
});

test('--json, --all, --hex and --no-data', () => {
  const lines = lu61(['trace', '-', '--json', '--all', '--hex'], CALL_FILE)
    .stdout.trim()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(lines.slice(2, 4)).toMatchObject([
    {
      time: 250,
      connection: 1,
      circuit: 1,
      from: 'client',
      layer: 'sna',
      sequence: 1,
      hex: hex(vector('isc-response-mode-input')),
    },
    { layer: 'dlsw', title: 'IFCM', details: ['grant=repeat'] },
  ]);
  expect(lu61(['trace', '-', '--no-data'], CALL_FILE).stdout).toContain('record, 5 bytes\n');
});

test.each([
  ['text', Buffer.from('a line of text that is long enough for a header'), /not a pcap or pcapng file/, ''],
  [
    'other traffic',
    capture([{ data: Buffer.from('GET / HTTP/1.1') }], 80),
    /no CICS web support, DLSw, ELM, Enterprise Extender, IMS Connect or MRO traffic/,
    '',
  ],
  ['a file that stops short', CALL_FILE.subarray(0, -3), /ends in the middle of a packet/, 'HELLO'],
])('%s ends with one line and status 1', (_, file, complaint, shown) => {
  const { status, stdout, stderr } = lu61(['trace', '-'], file);
  expect([status, stderr.split('\n').length]).toEqual([1, 2]);
  expect(stderr).toMatch(complaint);
  expect(stdout).toContain(shown);
});

test('TCP may cut the stream anywhere, repeat it and reorder it', () => {
  const stream = Buffer.concat(CALL);
  const expected = words(trace(CALL_FILE));
  for (const chunks of everyCut(stream))
    expect(words(trace(capture(chunks.map((data) => ({ data })))))).toEqual(expected);
  const pieces = [
    [0, 30],
    [90, 999],
    [0, 30],
    [20, 60],
    [50, 100],
  ].map(([at, end]) => ({ at, data: stream.subarray(at, end) }));
  expect(words(trace(capture(pieces)))).toEqual(expected);
});

test('a gap, a lying frame and an unfinished message are each told, and the trace goes on', () => {
  const pieces = [
    { data: CALL[0]! },
    { data: bytes('FFFF'), at: 100 },
    { data: CALL[3]! },
    { data: CALL[1]!.subarray(0, 20) },
  ];
  expect(words(trace(capture(pieces))).slice(1)).toEqual([
    'gap|the capture lacks 22 bytes',
    'unreadable|a DLSw message begins with FF, not 31 at byte 0',
    expect.stringMatching(/^-RSP/),
    'unreadable|the data ends in the middle of a message',
  ]);
});

const DIALECT = { exit: 'SAMPL1', encoding: 'ascii' } as const;
const IMS_FILE = capture(
  [
    {
      data: buildRequest({
        ...DIALECT,
        type: 'send-receive',
        transaction: 'IVTNO',
        password: 'SECRET',
        segments: [Buffer.from('IVTNO \x1b[2J')],
      }),
    },
    { data: buildReply({ kind: 'output', flags: 0, segments: [Buffer.from('DONE')] }, DIALECT), reply: true },
  ],
  7777,
);

test('IMS Connect is found on any port, without its password or control characters', () => {
  const events = trace(IMS_FILE);
  expect(words(events)).toEqual([
    expect.stringMatching(/^send-receive\|.*transaction=IVTNO.*\|segment, 10 bytes: "IVTNO \.\[2J"\|$/),
    'output|segments=1|segment, 4 bytes: "DONE"|',
  ]);
  expect(events[1]!.bytes!.includes('SECRET')).toBe(false);
});

test('LU6.1: headers and records across RUs and segments, an error message, and a lying header', () => {
  const told = tell(
    '2C0002010001 0A9080 0805020201',
    '280002010002 009000 020001 00',
    '240002010002 04C1',
    '2C0002010003 019000 C2',
    '2C0002010004 0B8040 0807086400000005 C4C6E2',
    '2C0002010005 0B80C0 2005',
  );
  expect(told.map(({ details }) => details.at(-1))).toEqual([
    '5 bytes',
    undefined,
    '6 bytes',
    'record, 2 bytes: "AB"',
    'text, 3 bytes: "DFS"',
    undefined,
  ]);
  expect(told[2]!.details[0]).toMatch(/^ATTACH/);
  expect(told[5]!.problem).toMatch(/states a length of 32/);
});

test('an attach holds for its own direction, until the next bracket', () => {
  const decoder = new SnaDecoder(OPTIONS);
  const last = (way: 0 | 1, frame: string) => decoder.describe(way, bytes(frame)).details.at(-1);
  expect(last(0, '2C0001020001 0B9080 0805020201020001 0003C1')).toBe('record, 1 byte: "A"');
  expect(last(0, '2C0001020002 038040 0003C2')).toBe('record, 1 byte: "B"');
  expect(last(1, '2C0002010001 0390A0 C3')).toBe('record, 1 byte: "C"');
  expect(last(0, '2C0001020003 038040 C4')).toBe('record, 1 byte: "D"');
});

test('BIND and STSN in words', () => {
  expect(
    tell(vector('bind-lu61-parallel'), vector('isc-stsn-cold')).flatMap(({ details }) => details),
  ).toEqual([
    'type=LU6.1 plu=IMSA slu=GWLU01 qualifiers=SP01,GW01 fm=18 ts=4 negotiable',
    'first-speaker=secondary starts=between-brackets',
    'primary sends: ru=1024 window=unpaced responses=any chains end-bracket processes=sysmsg,scheduler,qmodel',
    'secondary sends: ru=1024 window=unpaced responses=any chains end-bracket processes=sysmsg,scheduler,qmodel',
    'secondary to primary: set-and-test 0; primary to secondary: set-and-test 0',
  ]);
});

const APPC = Buffer.concat([
  bytes('2C0001020001 0B90A0'),
  gds.buildFmh5({
    program: 'BANK',
    mapped: true,
    syncLevel: 2,
    pipFollows: true,
    userid: 'ALICE',
    password: 'SECRET',
  }),
  gds.buildVariable(gds.GDS.pip, gds.buildPip([ebcdic('P1')])),
  gds.buildVariable(gds.GDS.applicationData, ebcdic('PAY')),
  vector('ps-header-prepare'),
]);

test('LU6.2: the attach without its password, PIP, data and a PS header', () => {
  const [told] = tell(APPC);
  expect(told!.details).toEqual([
    'FMH-5 program=BANK conversation=mapped synclevel=2 pip userid=ALICE password=(hidden)',
    'GDS 12F5 pip, 2 bytes: "P1"',
    'GDS 12FF application-data, 3 bytes: "PAY"',
    'PS header command=prepare next=receive',
  ]);
  expect([APPC.includes(ebcdic('SECRET')), told!.bytes!.includes(ebcdic('SECRET'))]).toEqual([true, false]);
});

test('any damaged PIU gets a description', () => {
  const samples = [APPC, ...vectors.filter(({ layer }) => layer === 'piu').map(({ hex }) => bytes(hex))];
  forAll(damaged(samples), (frame) => void expect(tell(frame, frame)[1]!.title).not.toBe(''), 5000);
});

test('a damaged capture gives events or a typed error', () => {
  survivesDamage(
    [CALL_FILE, IMS_FILE, capture([{ data: vector('dlsw-capex-request') }, { data: infoframe(APPC) }])],
    trace,
    5000,
  );
});
