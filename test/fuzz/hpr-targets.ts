import { codePage } from '../../codecs/ebcdic/index.js';
import * as hpr from '../../codecs/hpr/index.js';
import { buildUdpPacket } from '../../codecs/pcap/index.js';
import { silentLogger } from '../../src/core/logger.js';
import { Link } from '../../src/sna/hpr/link.js';
import { datagramMask } from '../../src/sna/hpr/mask.js';
import { HprDecoder } from '../../src/sna/hpr/trace/decoder.js';
import { DEFAULT_TUNING } from '../../src/sna/hpr/tuning.js';
import { bytes, refusal } from '../support/wire.js';
import type { Target } from './target.js';

const nce = { label: bytes('A400'), instance: 4 };
const cos = hpr.classOfService('#INTER');
const hops = [{ tg: 1, cpName: 'NET.HOST', flags: 0x21 }];
const path = {
  flags: 0,
  maxPacket: 1461,
  transmissionUs: 1,
  capacity: 9,
  livenessSeconds: 0,
  labels: bytes('8002'),
};
const procedure = { pcid: 'C000000000000001', cpName: 'NET.HOST' };
const common = { flags: 0, options: 0, destinationHop: 1, pathSwitchMs: 0, procedure, cos, forward: path };
const routeSetups = [
  { reply: false, lu: 'NET.LU', route: { currentHop: 1, hops } },
  { reply: true, cpName: 'NET.HOST', nce, reverse: { ...path, flags: 0x80 } },
  { reply: true, cpName: 'NET.HOST', sense: '08550002' },
].map((fields) => hpr.buildRouteSetup({ ...common, ...fields }));

const controlFlows = { maxSendPacket: 1461, pathSwitchMs: 0, flags: 0, cp: nce, routeSetup: nce };
const xids = [{ state: 'prenegotiation' }, {}, { error: '10160031' }].map((fields: object) =>
  hpr.buildXid3({
    ...{ idblk: 1, idnum: 1, cpName: 'NET.HOST', state: 'negotiating', role: 'primary', tg: 1, maxBtu: 1461 },
    capabilities: { flags: 0xf8, linkLabel: bytes('8002'), sap: 4, controlFlows },
    options: DEFAULT_TUNING.xidOptions,
    ...fields,
  }),
);
const activation = [
  ...xids.map((xid) => Buffer.concat([bytes('0404BF'), xid])),
  bytes('040403 A0100001FF0003'),
];
const [, refused] = activation.splice(1, 2, activation[1]);

const WHOLE = hpr.RTP.start | hpr.RTP.end | hpr.RTP.statusWanted;
const switching = {
  flags: 0xa8,
  maxPacket: 1461,
  pathSwitchMs: 0,
  aliveSeconds: 5,
  returnPath: bytes('8080'),
};
const packet = (fields: object) =>
  hpr.buildPacket(
    {
      ...{ priority: 2, timeSensitive: true, congestion: 0, labels: nce.label, tcid: '0000000000000001' },
      ...{ flags: WHOLE, sequence: 0, segments: {}, data: bytes(''), ...fields },
    },
    bytes('040403'),
  );
const setup = (tcid: string, topic: unknown, data: Buffer) =>
  packet({
    ...{ tcid, data, flags: WHOLE | hpr.RTP.setup, qualifier: { cpName: 'NET.HOST', nce } },
    segments: {
      setup: { flags: 0x98, topic, target: { cpName: 'NET.GW', instance: 4 } },
      switching: { ...switching, returnRoute: hops },
      rate: { kind: 'setup', verdict: 'normal', mode: 0, fields: [4000, 40_000, 4300, 276] },
    },
  });
const fid5 = (piu: Buffer) =>
  Buffer.concat([Buffer.of(piu[0] + 0x30), bytes('000001 8000000000000001'), piu.subarray(6)]);
const status = { gap: true, idle: false, sync: 1, echo: 1, received: 0, spans: [[2, 9]] };

/** The first opens the connection that those without a setup are for. */
function datagrams(pius: Buffer[]) {
  const [bind, attach] = pius.slice(-3).map(fid5);
  return [
    setup('8000000000000007', cos, bind),
    setup('8000000000000008', 'CPSVCMG', bind),
    ...routeSetups.map((data) => setup('8000000000000009', 'RSETUP', data)),
    packet({ sequence: bind.length + 1, data: attach, segments: { status, idExchange: '8000000000000002' } }),
    packet({ sequence: bind.length + 9, flags: hpr.RTP.start, data: attach }),
    packet({ segments: { outOfBand: 1, rate: { kind: 'both', verdict: 'hold', mode: 0, fields: [9, 9] } } }),
    packet({ segments: { switching: { ...switching, returnRoute: hops } } }),
    packet({ segments: { fault: 'A0010000' } }),
  ];
}

export function hprTraffic(pius: Buffer[]) {
  const [from, to] = [1, 2].map((last) => ({ host: `10.0.0.${last}`, port: 12_002 }));
  return [...activation, ...datagrams(pius).slice(0, 7)].map((data) => buildUdpPacket({ from, to, data }));
}

/** A link that echoes, on a clock that stands still. All that it sends must parse. */
function workingLink() {
  const env: any = { now: () => 0, at: () => () => undefined };
  const counters = { sent: 0, received: 0, foreign: 0, malformed: 0, stray: 0, resent: 0 };
  let tcids = 0;
  const node = {
    ...{ env, counters, nce, logger: silentLogger, cpName: 'NET.GW', idblk: 0, idnum: 0 },
    tuning: { ...DEFAULT_TUNING, calls: false },
    newNce: () => nce,
    newTcid: () => String(++tcids).padStart(16, '0'),
    newProcedureId: () => procedure,
  };
  const send = (index, _to, datagram) => {
    if (index > 0 && refusal(() => hpr.parsePacket(datagram.subarray(3))))
      throw new Error('it sent a bad packet');
  };
  const owner = { send, refuseRoute: () => undefined, onClosed: () => undefined };
  const link = new Link(node, owner, { address: { host: '10.0.0.1', port: 12_000 } });
  link.onConnection((connection) => connection.onMessage((message) => connection.send(message)));
  return link;
}

export function hprTargets(pius: Buffer[]): Record<string, Target> {
  const packets = datagrams(pius);
  return {
    XID3: { samples: xids, run: hpr.parseXid3 },
    'route setup': { samples: routeSetups, run: hpr.parseRouteSetup },
    'Enterprise Extender datagrams': {
      samples: [...activation, refused, ...packets],
      cost: 3,
      run(input, { pick }) {
        const [decoder, mask] = [new HprDecoder({ page: codePage(37), recordBytes: 100 }), datagramMask()];
        const link = workingLink();
        const before = pick([
          activation.slice(0, 1),
          [...activation, packets[0]],
          [...activation, packets[0]],
        ]);
        const refusals = [...before, input, pick(packets)].map((datagram) => {
          decoder.push('client', mask(datagram, 'in'), 0, 0);
          return refusal(() => link.receive(hpr.parseLlc(datagram)));
        });
        decoder.end();
        const error = refusals.at(-2);
        if (error) throw error;
      },
    },
  };
}
