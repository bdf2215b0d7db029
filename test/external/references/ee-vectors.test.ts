import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { parseFmh5, parsePsHeader, parseVariable } from '../../../codecs/gds/index.js';
import * as hpr from '../../../codecs/hpr/index.js';
import { buildUdpPacket, LINK_TYPE } from '../../../codecs/pcap/index.js';
import { Cursor, readVectors } from '../../../codecs/sna/fields.js';
import * as sna from '../../../codecs/sna/index.js';
import { formatEvent, Tracer } from '../../../src/tools/trace/index.js';
import { scriptedPartner, until } from '../../sna/hpr/support.js';
import { SHARED } from '../../support/files.js';
import { bytes, hex } from '../../support/wire.js';

const vectors: any[] = JSON.parse(readFileSync(path.join(SHARED, 'wire/ee-vectors.json'), 'utf8'));
const vector = (id: string) => bytes(vectors.find((each) => each.id === id).hex);
const digits = (value: number | bigint, count: number) =>
  value.toString(16).toUpperCase().padStart(count, '0');
const keys = (all) => all.map(({ key }) => digits(key, 2));
const hopsOf = (hops) => hops.map(({ tg, cpName, flags }) => ({ tg, cpName, flags }));
const cosOf = (cos) => cos && { cos: cos.name, cosPriorityByte: hpr.buildClassOfService(cos)[0] };
const procedureOf = ({ pcid, cpName }) => ({ pcid, pcidCp: cpName });
const pathOf = (facts) => facts && { ...facts, capacityKbps: facts.capacity, labels: hex(facts.labels) };

function readPacket(input: Buffer) {
  const packet = hpr.parsePacket(input);
  const { setup, switching, rate } = packet.segments;
  const built = hpr.buildPacket(packet);
  const header = built.subarray(4 + packet.labels.length, built.length - packet.data.length);
  const [sourceNetId, sourceCp] = packet.qualifier.cpName.split('.');
  const [targetNetId, targetCp] = setup.target.cpName.split('.');
  const fields = {
    ...{ ...packet, ...switching, sourceNetId, sourceCp, targetNetId, targetCp },
    ...(typeof setup.topic === 'string' ? { topic: setup.topic } : cosOf(setup.topic)),
    labels: hex(packet.labels),
    flags8: packet.flags >> 8,
    flags9: header[9],
    headerLength: header.length,
    dataLength: packet.data.length,
    bsn: packet.sequence,
    sourceNce: hex(packet.qualifier.nce.label),
    sourceNceInstance: digits(packet.qualifier.nce.instance, 8),
    setupFlags: setup.flags,
    targetNceInstance: digits(setup.target.instance, 8),
    switchingFlags: switching.flags,
    returnLabels: hex(switching.returnPath),
    returnRoute: hopsOf(switching.returnRoute),
    arbByte: hpr.buildSegments({ rate })[2],
    arbFields: rate.fields,
    segments: Object.entries(packet.segments).map(([name, value]) =>
      digits(hpr.buildSegments({ [name]: value })[1], 2),
    ),
  };
  return [fields, built];
}

function readSessionRu(piu) {
  const { rh, ru } = piu;
  if (sna.isPacingMessage(piu)) {
    const message = sna.parsePacingMessage(ru);
    const pacingType = ['solicited', 'unsolicited', 'reset-acknowledgement'].indexOf(message.type);
    return [{ ...message, pacingType }, sna.buildPacingMessage(message)] as const;
  }
  const find = (all, wanted) => all.find(({ key }) => key === wanted).value;
  if (sna.requestName({ ...piu, rh }) === 'UNBIND') {
    const unbind = sna.parseUnbind(ru);
    const all = readVectors(new Cursor(ru.subarray(6), 'UNBIND'));
    const extendedSense = hpr.parseExtendedSense(find(all, 0x35));
    const fields = { ...unbind, unbindType: unbind.type, vectors: keys(all), extendedSense };
    return [{ ...fields, ...procedureOf(hpr.parseProcedureId(find(all, 0x60))) }, ru] as const;
  }
  const bind = sna.parseBind(ru);
  const built = sna.buildBind(bind);
  const fields = {
    ...{
      plu: bind.plu,
      slu: bind.slu,
      mode: sna.parseUserData(bind.userData).mode,
      vectors: keys(bind.vectors),
    },
    ...{ byte7: built[7], byte23: built[23], byte24: built[24], byte25: built[25] },
    adaptivePacing: (built[9] & 0x80) !== 0,
    ruSizes: hex(built.subarray(10, 12)),
    userSubfields: subfieldKeys(bind.userData),
    ...procedureOf(hpr.parseProcedureId(find(bind.vectors, 0x60))),
    ...cosOf(hpr.parseClassOfService(find(bind.vectors, 0x2c))),
  };
  // Vector 2C of `bind-snasvcmg` has the network priority with another class's name, which must survive too.
  expect(hpr.buildClassOfService(hpr.parseClassOfService(find(bind.vectors, 0x2c)))).toEqual(
    find(bind.vectors, 0x2c),
  );
  return [fields, built] as const;
}

function subfieldKeys(userData: Buffer) {
  const cursor = new Cursor(userData.subarray(1), 'user data');
  const found: string[] = [];
  while (cursor.more) found.push(digits(cursor.lv()[0], 2));
  return found;
}

/** Each gives the fields under the names that the vectors use, and the bytes as we build them. */
const LAYERS: Record<string, (input: Buffer, fields: any) => readonly any[]> = {
  xid(input) {
    const xid = hpr.parseXid3(input);
    const all = readVectors(new Cursor(input.subarray(xid.image.length), 'XID'));
    const fields = { ...xid, idblk: digits(xid.idblk, 3), idnum: digits(xid.idnum, 5), vectors: keys(all) };
    const built = sna.buildXid({ ...xid, cpName: undefined, vectors: all });
    return [{ ...fields, length: built[1], byte9: built[9], exchangeState: xid.state }, built];
  },
  cv(input, { key }) {
    if (key === '46') return [{ key, ...hpr.parseHop(input) }, hpr.buildHop(hpr.parseHop(input))];
    const capabilities = hpr.parseHprCapabilities(input);
    const { cp, routeSetup, flags, ...flows } = capabilities.controlFlows;
    const fields = {
      ...{
        key,
        ...capabilities,
        ...flows,
        linkLabel: hex(capabilities.linkLabel),
        arbMode: (flags >> 4) & 3,
      },
      ...{ cpNce: hex(cp.label), cpNceInstance: digits(cp.instance, 8) },
      ...{ routeSetupNce: hex(routeSetup.label), routeSetupNceInstance: digits(routeSetup.instance, 8) },
    };
    return [fields, hpr.buildHprCapabilities(capabilities)];
  },
  nlp(input) {
    if (!hpr.isFunctionRouted(input)) return readPacket(input);
    const built = hpr.buildXidDone(hpr.parseXidDone(input));
    return [{ functionRouted: true, address: hex(built.subarray(2, 4)), function: built[6] }, built];
  },
  gds(input) {
    const setup = hpr.parseRouteSetup(input);
    const built = hpr.buildRouteSetup(setup);
    const fields = {
      ...{
        ...setup,
        ...cosOf(setup.cos),
        ...procedureOf(setup.procedure),
        byte6: setup.options,
        luName: setup.lu,
      },
      ...{
        hops: setup.route.hops.length,
        currentHop: setup.route.currentHop,
        route: hopsOf(setup.route.hops),
      },
      ...{ forward: pathOf(setup.forward), reverse: pathOf(setup.reverse) },
      ...(setup.nce && { nce: hex(setup.nce.label), nceInstance: digits(setup.nce.instance, 8) }),
      vectors: keys(new hpr.LtVectors(new Cursor(built.subarray(16), 'route setup')).all),
    };
    return [fields, built];
  },
  fid5(input) {
    const { address, piu } = sna.parseFid5(input);
    const [fields, ru] = readSessionRu(piu);
    const header = { ...piu, sessionAddress: digits(address, 16), rh: digits(piu.rh, 6) };
    return [{ ...header, ...fields }, sna.buildFid5(address, { ...piu, ru })];
  },
  piu(input) {
    const piu = sna.parsePiu(input);
    return [{ snf: piu.snf, rh: digits(piu.rh, 6), requestCode: piu.ru[0] }, sna.buildPiu(piu)];
  },
};

test.each(vectors.filter(({ layer }) => layer !== 'ru'))(
  '$id parses to its fields and builds back',
  (each) => {
    const [fields, built] = LAYERS[each.layer](bytes(each.hex), each.fields);
    expect(fields).toMatchObject(each.fields);
    expect(hex(built)).toBe(each.hex);
  },
);

// There are no CP-CP sessions, so of their capabilities only the framing is read.
test.each(vectors.filter(({ layer }) => layer === 'ru'))(
  '$id is framed as we frame it',
  ({ hex: text, fields }) => {
    const ru = bytes(text);
    if (fields.command) return expect(parsePsHeader(ru)).toMatchObject({ command: 'forget' });
    if (fields.tp) expect(parseFmh5(ru)).toBeDefined();
    expect(digits(parseVariable(ru.subarray(fields.tp ? ru[0] : 0)).id, 4)).toBe(fields.gdsId);
  },
);

/** A captured setup, with the instance that we announced and with data. */
function setupOf(id: string, instance: number, fields = {}) {
  const packet = hpr.parsePacket(vector(id));
  packet.segments.setup.target.instance = instance;
  return { ...packet, ...fields };
}

test("OS/400's setup and route setup get status, an id exchange, and a reply like OS/400's own", async () => {
  const { activate, sendPacket, nextPacket } = await scriptedPartner({
    cpName: 'SOLNET.SNAB',
    partner: 'SOLNET.SNAA',
  });
  const nce = await activate();
  sendPacket(setupOf('rtp-setup-rsetup', nce.instance, { data: vector('route-setup-request') }));
  const answer = await nextPacket(3);
  const header = 'C608A400FF00 0015F7E993000040 0004 000D 00000000 00000000';
  const segments = `050E0000 0001 0000 00000071 0000000000000000 03100000 ${answer.segments.idExchange}`;
  expect(hpr.buildPacket(answer)).toEqual(bytes(header + segments));
  const reply = await nextPacket(3);
  expect(reply.segments.idExchange).toBe(answer.segments.idExchange);
  const theirs = hpr.parseRouteSetup(vector('route-setup-reply'));
  const reverse = {
    ...theirs.reverse,
    flags: 0xc0,
    transmissionUs: 1000,
    capacity: 100_000,
    labels: bytes('8080'),
  };
  expect(hex(reply.data)).toBe(
    hex(hpr.buildRouteSetup({ ...theirs, options: 0, pathSwitchMs: 0, nce, reverse })),
  );
});

test("our setup and route setup are OS/400's, but for our own numbers", async () => {
  const { activate, link, nextPacket, sendPacket } = await scriptedPartner({
    ...{ cpName: 'SOLNET.SNAA', partner: 'SOLNET.SNAB', tuning: { capacity: 4300 } },
  });
  const nce = await activate();
  const found = link.findRoute('SOLNET.SNAB', hpr.classOfService('#CONNECT'));
  const ours = await nextPacket(3);
  const { procedure } = hpr.parseRouteSetup(ours.data);
  const request = hpr.parseRouteSetup(vector('route-setup-request'));
  const forward = { ...request.forward, flags: 0x40, transmissionUs: 1000, labels: bytes('8080') };
  const expected = setupOf('rtp-setup-rsetup', 4, {
    ...{ tcid: ours.tcid, qualifier: { cpName: 'SOLNET.SNAA', nce } },
    data: hpr.buildRouteSetup({ ...request, procedure, forward }),
  });
  Object.assign(expected.segments.switching, {
    pathSwitchMs: 0,
    returnRoute: hopsOf(expected.segments.switching.returnRoute),
  });
  expected.segments.rate.fields[3] = 1000;
  expect(hex(hpr.buildPacket(ours))).toBe(hex(hpr.buildPacket(expected)));

  const data = hpr.buildRouteSetup({ ...hpr.parseRouteSetup(vector('route-setup-reply')), procedure });
  sendPacket({ priority: 3, tcid: hpr.asReceiversTcid(ours.tcid), flags: hpr.RTP.start | hpr.RTP.end, data });
  expect(await found).toMatchObject({ nce: bytes('A400'), nceInstance: 4, returnPath: bytes('8002') });
});

test.each([
  ['rtp-setup-lu-again', 'bind-second-on-connection', 1],
  ['rtp-setup-cpsvcmg-again', 'bind-cpsvcmg', 3],
])(
  '%s, which has no data, is answered with a gap from 0, and then takes %s',
  async (id, bindId, priority) => {
    const { activate, link, sendPacket, nextPacket } = await scriptedPartner({
      cpName: 'SNUSNU.SVC',
      partner: 'SOLNET.SNAB',
    });
    const got: Buffer[] = [];
    link.onConnection((connection) => connection.onMessage((message) => got.push(message)));
    const again = setupOf(id, (await activate()).instance);
    sendPacket(again);
    const { segments } = await nextPacket(priority);
    expect(segments.status).toMatchObject({ gap: true, sync: 1, echo: 0, received: 0, spans: [] });
    const data = vector(bindId);
    sendPacket({
      priority,
      tcid: hpr.asReceiversTcid(segments.idExchange),
      flags: hpr.RTP.start | hpr.RTP.end,
      data,
    });
    if (priority === 1) return expect(await until(() => got[0])).toEqual(data);
    const unbind = await nextPacket(priority, (packet) => packet.data.length > 0);
    expect(hex(unbind.data)).toMatch(/^5D00000000020300F0F100016B8000320F08B500006014CEC370E7B283A288/);
    expect([...link.unsupported]).toEqual(['cp-cp']);
  },
);

test("a trace of OS/400's packets shows the class of service, the mode and the sense", () => {
  const tracer = new Tracer({ page: codePage(37), recordBytes: 100 });
  const carrying = (id: string, index: number) =>
    hpr.buildPacket({
      ...{ priority: 1, timeSensitive: false, congestion: 0, labels: bytes('A400'), segments: {} },
      ...{ tcid: digits(index, 16), flags: hpr.RTP.start | hpr.RTP.end, sequence: 70_000, data: vector(id) },
    });
  const packets = vectors.flatMap(({ id, layer }, index) =>
    layer === 'nlp' ? vector(id) : ['gds', 'fid5'].includes(layer) ? carrying(id, index) : [],
  );
  const [from, to] = [
    { host: '10.0.0.1', port: 5555 },
    { host: '10.0.0.2', port: 12_003 },
  ];
  const events = packets.flatMap((packet) => {
    const data = Buffer.concat([bytes('040403'), packet]);
    return [...tracer.push({ time: 0, linkType: LINK_TYPE.raw, bytes: buildUdpPacket({ from, to, data }) })];
  });
  const text = events.flatMap((event) => (event.routine ? [] : formatEvent(event, 0, false))).join('');
  expect(text).not.toContain('PROBLEM');
  expect(text).toMatch(/RTP setup.*\n *cos=#CONNECT priority=medium from=SOLNET.SNAB to=SNUSNU.SVC/);
  expect(text).toMatch(/BIND.*\n.*mode=SNASVCMG/);
  expect(text).toMatch(/UNBIND.*\n.*sense=08350018/);
});
