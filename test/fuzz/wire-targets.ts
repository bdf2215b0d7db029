import * as dlsw from '../../codecs/dlsw/index.js';
import { codePage } from '../../codecs/ebcdic/index.js';
import { deblockVlvb, parseHeaders } from '../../codecs/fmh/index.js';
import * as gds from '../../codecs/gds/index.js';
import * as ims from '../../codecs/imsconnect/index.js';
import * as mro from '../../codecs/mro/index.js';
import {
  buildFileHeader,
  buildRecordHeader,
  buildTcpPacket,
  CaptureReader,
} from '../../codecs/pcap/index.js';
import * as sna from '../../codecs/sna/index.js';
import vectors from '../../fixtures/wire/vectors.json' with { type: 'json' };
import { SnaDecoder } from '../../src/trace/sna-decoder.js';
import { formatEvent, formatJson, Tracer } from '../../src/tools/trace/index.js';
import type { Dice } from '../support/dice.js';
import { bytes, refusal } from '../support/wire.js';
import { hprTargets, hprTraffic } from './hpr-targets.js';
import { chunksOf } from './mutate.js';
import type { Target } from './target.js';

const TRACING = { page: codePage(37), recordBytes: 100 };
const DATA = bytes('C1C2C3C4');
const layer = (name: string) => vectors.filter((each) => each.layer === name).map(({ hex }) => bytes(hex));

/** Every parser gets every input, and the input counts as refused if they all refuse it. */
function anyOf(formats: [sample: Buffer, parse: (input: Buffer) => unknown][]): Target {
  return {
    samples: formats.map(([sample]) => sample),
    cost: 3,
    run(input) {
      const refusals = formats.map(([, parse]) => refusal(() => parse(input)));
      if (refusals[0] && refusals.every(Boolean)) throw refusals[0];
    },
  };
}

function framed(
  reader: { push(chunk: Buffer): void; next(): Buffer | undefined },
  input: Buffer,
  dice: Dice,
) {
  return chunksOf(dice, input).flatMap((chunk) => {
    reader.push(chunk);
    const frames: Buffer[] = [];
    for (let frame; (frame = reader.next());) frames.push(frame);
    return frames;
  });
}

const uow = { lu: 'NET.LU', instance: '0102030405AB', sequence: 1 };
const userData = sna.buildUserData({ mode: 'MODE', sessionInstance: DATA, pluName: 'NET.PLU' });
const bind = sna.buildBind({
  ...sna.LU62_BIND,
  plu: 'PLU',
  slu: 'SLU',
  userData,
  vectors: [{ key: 0x60, value: DATA }],
});
const attach = gds.buildFmh5({
  program: 'BANK',
  mapped: true,
  syncLevel: 2,
  userid: 'ANN',
  password: 'PW',
  uow,
  correlator: DATA,
});
const variables = Buffer.concat([
  gds.buildVariable(0x12ff, DATA),
  bytes('0001060A00050000 800512FFC1 0003C2'),
]);
const pius = [
  ...layer('piu'),
  Buffer.concat([bytes('2D0001020001 6B8000'), bind]),
  Buffer.concat([bytes('2C0001020002 0B90A0'), attach, variables]),
  Buffer.concat(layer('piu').slice(-2)),
];
const infoframes = pius.map((data) =>
  dlsw.buildMessage({ type: dlsw.MESSAGE.infoframe, flowControl: 0, correlator: 0x22, port: 2, data }),
);

const DIALECTS = (['SAMPL1', 'SAMPLE'] as const).flatMap((exit) =>
  (['ascii', 'ebcdic'] as const).map((encoding) => ({ exit, encoding })),
);
const requests = DIALECTS.flatMap((dialect) => [
  ims.buildRequest({ ...dialect, type: 'send-receive', password: 'PW', segments: [DATA, DATA] }),
  ims.buildRequest({ ...dialect, type: 'resume-tpipe', modName: 'MOD' }),
]);
const replies = DIALECTS.flatMap((dialect) => [
  ims.buildReply(
    { kind: 'output', flags: 0x20, level: 2, modName: 'MOD', clientId: 'ID', segments: [DATA] },
    dialect,
  ),
  ims.buildReply({ kind: 'status', flags: 0, detail: 8, returnCode: 8, reason: 0x28 }, dialect),
]);

const at = { session: 3, frontEnd: true };
const mroFrames = [
  { type: 'hello', from: 'A', to: 'B', node: 'n1', sessions: 8, maxFrame: 65536, nonce: DATA },
  {
    type: 'data',
    ...at,
    ...parseHeaders(layer('fmh')[0]),
    records: [DATA],
    indicator: 'end',
    ask: 'commit',
    uow: 'U1',
  },
  { type: 'error', ...at, sense: '08640000', text: DATA },
  { type: 'bye', reason: 'no' },
].map((frame: any) => Buffer.concat([mro.PREFACE, mro.buildFrame(frame)]));

function packets(port: number, ...ways: Buffer[][]) {
  const ends = [50_000, port].map((each, index) => ({ host: `10.0.0.${index + 1}`, port: each }));
  return ways.flatMap((messages, way) =>
    messages.map((data, index) => {
      const sequence = Buffer.concat(messages.slice(0, index)).length;
      return buildTcpPacket({
        from: ends[way],
        to: ends[1 - way],
        sequence,
        acknowledgement: 0,
        flags: 0x18,
        data,
      });
    }),
  );
}

const pcap = (all: Buffer[]) =>
  Buffer.concat([
    buildFileHeader(101),
    ...all.flatMap((packet) => [buildRecordHeader(1, packet.length), packet]),
  ]);

/** Over Ethernet, with a VLAN tag. */
function pcapng(all: Buffer[]) {
  const word = (value: number) => value.toString(16).padStart(8, '0');
  const block = (type: number, body: string) => {
    const padded = body.padEnd(Math.ceil(body.length / 8) * 8, '0');
    const length = word(12 + padded.length / 2);
    return word(type) + length + padded + length;
  };
  const frames = all.map((packet) => `${'02'.repeat(12)}810000010800${packet.toString('hex')}`);
  return bytes(
    block(0x0a0d0d0a, '1A2B3C4D00010000FFFFFFFFFFFFFFFF') +
      block(1, '00010000000000000009000103000000') +
      frames
        .map((frame) => block(6, `${word(0)}${word(0)}${word(5)}${word(frame.length / 2).repeat(2)}${frame}`))
        .join(''),
  );
}

const traffic = [
  hprTraffic(pius),
  packets(2065, layer('dlsw'), infoframes.slice(0, 3)),
  packets(2065, infoframes.slice(-3), infoframes.slice(3, 6)),
  packets(9999, requests.slice(0, 2), replies.slice(0, 2)),
];

export const WIRE_TARGETS: Record<string, Target> = {
  DLSw: {
    samples: [...layer('dlsw'), Buffer.concat(layer('dlsw'))],
    run(input, dice) {
      const reader = new dlsw.MessageReader();
      for (const chunk of chunksOf(dice, input)) {
        reader.push(
          chunk,
          ({ type, data }) => type === dlsw.MESSAGE.capExchange && dlsw.parseCapabilities(data),
        );
      }
    },
  },
  PIU: {
    samples: pius,
    run(input, { pick }) {
      const [reassembler, decoder] = [new sna.Reassembler(), new SnaDecoder(TRACING)];
      for (const frame of [pick(pius), input, pick(pius)]) {
        decoder.describe(0, frame);
        refusal(() => reassembler.push(frame));
      }
      const piu = sna.parsePiu(input);
      return [sna.requestName(piu), sna.senseOf(piu)];
    },
  },
  BIND: {
    samples: [
      bind,
      ...vectors.filter(({ id }) => id.startsWith('bind')).map(({ hex }) => bytes(hex).subarray(9)),
    ],
    run: (input) => sna.parseUserData(sna.parseBind(input).userData),
  },
  'other RUs': anyOf([
    [bytes('A2F000010002'), sna.parseStsnRequest],
    [bytes('A25000010002'), sna.parseStsnResponse],
    [bytes('0400060000'), sna.parseStatus],
    [sna.buildUnbind({ type: 0xfe, sense: '08460000' }), sna.parseUnbind],
    [sna.buildActpu({ activation: 'erp', sscpId: '050000000001', vectors: [] }), sna.parseActpu],
    [sna.buildActpuResponse({ activation: 'erp', contents: 'PU' }), sna.parseActpuResponse],
    [sna.buildActlu({ activation: 'cold' }), sna.parseActlu],
    [sna.buildActluResponse({ activation: 'cold', enabled: true, sessionLimit: 1 }), sna.parseActluResponse],
    [sna.buildNotify({ enabled: true, sessionLimit: 1 }), sna.parseNotify],
    [sna.buildInitSelf({ format: 1, mode: 'MODE', plu: 'PLU', userData: DATA }), sna.parseInitSelf],
    [sna.buildTermSelf({ plu: 'PLU' }), sna.parseTermSelf],
    [sna.buildXid({ format: 3, nodeType: 2, idblk: 1, idnum: 1, cpName: 'NET.CP' }), sna.parseXid],
  ]),
  FMH: {
    samples: layer('fmh').flatMap((headers) => [headers, Buffer.concat([headers, bytes('0004C1C2 0003C3')])]),
    run: (input) => deblockVlvb(input, parseHeaders(input).length),
  },
  'GDS streams': {
    samples: [variables],
    run(input, dice) {
      refusal(() => gds.parseVariable(input));
      const [scanner, reader] = [new gds.RecordScanner(), new gds.VariableReader()];
      return chunksOf(dice, input).map((chunk) => [refusal(() => scanner.push(chunk)), reader.push(chunk)]);
    },
  },
  'GDS headers and variables': anyOf([
    [attach, gds.parseFmh5],
    [gds.buildFmh7({ sense: '08640000', errorLogFollows: true }), gds.parseFmh7],
    [gds.buildPsHeader({ command: 'prepare', next: 'send' }), gds.parsePsHeader],
    [gds.buildPip([DATA, DATA]), gds.parsePip],
    [gds.buildErrorLog({ productId: DATA, text: DATA }), gds.parseErrorLog],
    [
      gds.buildCnos({ service: 2, reply: 0, limit: 8, sourceWinners: 4, targetWinners: 4, mode: 'MODE' }),
      gds.parseCnos,
    ],
    [
      gds.buildLogNames({ service: 2, warm: true, lu: 'NET.LU', logName: 'A', partnerLogName: 'B' }),
      gds.parseLogNames,
    ],
    [
      gds.buildCompareStates({ service: 2, state: 'indoubt', uow, correlator: DATA, sessionInstance: DATA }),
      gds.parseCompareStates,
    ],
  ]),
  'IMS Connect requests': {
    samples: [...requests, Buffer.concat(requests)],
    run(input, dice) {
      ims.maskPasswords(input);
      refusal(() => ims.parseRequest(input));
      return framed(new ims.RequestFramer(), input, dice).map(ims.parseRequest).map(ims.describeRequest);
    },
  },
  'IMS Connect replies': {
    samples: replies,
    run(input, dice) {
      const dialect = dice.pick(DIALECTS);
      refusal(() => ims.parseReply(input, dialect));
      const frames = framed(new ims.ReplyFramer(dialect), input, dice);
      return frames.map((frame) => ims.describeReply(ims.parseReply(frame, dialect)));
    },
  },
  MRO: {
    samples: mroFrames,
    run: (input, dice) => framed(new mro.FrameReader(2 ** 20), input, dice).map(mro.parseFrame),
  },
  ...hprTargets(pius),
  'capture files': {
    samples: [...traffic.map(pcap), ...traffic.map(pcapng)],
    cost: 4,
    run(input, dice) {
      const [reader, tracer] = [new CaptureReader(), new Tracer(TRACING)];
      const found = chunksOf(dice, input).flatMap((chunk) => [...reader.push(chunk)]);
      for (const event of [...found.flatMap((packet) => [...tracer.push(packet)]), ...tracer.end()]) {
        formatEvent(event, 0, true);
        formatJson(event, true);
      }
      reader.end();
    },
  },
};
