// RTP against a partner that the test plays, packet by packet.
import { expect, test } from 'vitest';
import { asReceiversTcid, classOfService, RTP } from '../../../codecs/hpr/index.js';
import { hex, scriptedPartner, until } from './support.js';

const WHOLE = RTP.start | RTP.end;
const ASK = RTP.statusWanted | RTP.atOnce;
const qualifier = { cpName: 'NETA.VTAM1', nce: { label: hex('A411'), instance: 9 } };
const switching = { flags: 0xa8, maxPacket: 768, pathSwitchMs: 0, aliveSeconds: 180, returnRoute: [] };
/** No timer runs out in these tests. */
const PATIENT = { firstStatusWait: 60_000, leastStatusWait: 60_000 };

async function linkUp(tuning = {}, options = {}) {
  const partner = await scriptedPartner({ tuning: { ...PATIENT, ...tuning }, ...options });
  const { instance } = await partner.activate();
  const connections: any[] = [];
  const got: string[] = [];
  partner.link.onConnection((connection) => {
    connections.push(connection);
    connection.onMessage((message) => got.push(message.toString()));
  });
  const sendSetup = ({ setup = {}, ...fields } = {}) =>
    partner.sendPacket({
      ...{ tcid: '8000000000000042', flags: RTP.setup | WHOLE | ASK, qualifier, data: Buffer.from('one') },
      segments: {
        setup: {
          flags: 0x98,
          topic: classOfService('#CONNECT'),
          target: { cpName: 'NETA.GW01', instance },
          ...setup,
        },
        switching: { ...switching, returnPath: hex('8080') },
      },
      ...fields,
    });
  return { ...partner, connections, got, sendSetup };
}

/** The partner has opened a connection, and its next number is 4. */
async function accepted(tuning = {}, first = 0) {
  const rig = await linkUp(tuning);
  rig.sendSetup({ sequence: first });
  const answer = await rig.nextPacket();
  const tcid = asReceiversTcid(answer.segments.idExchange);
  const say = (sequence, text, flags = WHOLE, segments = {}) =>
    rig.sendPacket({ tcid, sequence, flags, segments, data: Buffer.from(text) });
  const report = (fields) =>
    say(4, '', 0, { status: { gap: false, idle: false, sync: 1, echo: 0, spans: [], ...fields } });
  const status = async (sequence = 4) => {
    say(sequence, '', ASK);
    return (await rig.nextPacket(1, ({ segments }) => segments.status)).segments.status;
  };
  say(first + 4, '', ASK);
  await rig.nextPacket();
  return { ...rig, answer, say, report, status, connection: rig.connections[0] };
}

test('a setup is answered with status and an id exchange, and its repeat opens nothing', async () => {
  const { answer, sendSetup, nextPacket, got, connections } = await accepted();
  expect(answer).toMatchObject({
    tcid: '0000000000000042',
    flags: 0,
    labels: hex('A411'),
    timeSensitive: true,
  });
  expect(answer.segments.status).toMatchObject({ sync: 1, echo: 0, received: 4, gap: false });
  sendSetup();
  expect((await nextPacket()).segments.status.received).toBe(4);
  expect([got, connections.length]).toEqual([['one'], 1]);
});

test.each([
  ['another node', { target: { cpName: 'NETA.OTHER' } }],
  ['an earlier instance', { target: { cpName: 'NETA.GW01', instance: 0xffffffff } }],
  ['an unknown topic', { topic: 'NOTHING' }],
])('a setup for %s gets a fault', async (_, setup) => {
  const { sendSetup, nextPacket, connections } = await linkUp();
  sendSetup({ setup });
  expect(await nextPacket()).toMatchObject({ tcid: '0000000000000042', segments: { fault: 'A0010000' } });
  expect(connections).toEqual([]);
});

test.each([
  ['past', 12],
  ['last', 11],
])('a gap is reported unasked, with spans that end %s, and then filled', async (spanEnd, end) => {
  const { say, nextPacket, got } = await accepted({ spanEnd });
  say(8, 'thr');
  expect((await nextPacket()).segments.status).toMatchObject({ gap: true, received: 4, spans: [[8, end]] });
  say(8, 'thr');
  say(6, 'o', RTP.end);
  say(4, 'tw', RTP.start);
  await until(() => got.length === 3);
  expect(got).toEqual(['one', 'two', 'thr']);
});

test('numbers wrap, and data that is cut otherwise the second time is taken once', async () => {
  const first = 2 ** 32 - 6;
  const { say, status, got } = await accepted({ firstSequence: first }, first);
  say(first + 4, 'abc', RTP.start);
  say(first + 5, 'bcde', RTP.end);
  expect((await status(4)).received).toBe(4);
  expect(got).toEqual(['one', 'abcde']);
});

test('only the holes of a gap report are sent again, and only once for reports that are as old', async () => {
  const { connection, report, nextPacket, node, status } = await accepted();
  const data = () => nextPacket(1, (packet) => packet.data.length > 0);
  connection.send(Buffer.alloc(2000));
  const sent = [await data(), await data(), await data()];
  expect(sent.map(({ sequence, flags }) => [sequence, flags & ~RTP.atOnce])).toEqual([
    [0, RTP.start],
    [742, 0],
    [1484, RTP.end | RTP.statusWanted],
  ]);
  const gap = { gap: true, received: 742, echo: 2, spans: [[1484, 2001]] };
  report(gap);
  expect((await data()).sequence).toBe(742);
  report(gap);
  const { sync } = await status();
  expect(node.counters.resent).toBe(1);
  report({ ...gap, echo: sync });
  expect((await data()).sequence).toBe(742);
  expect(node.counters.resent).toBe(2);
});

test('a partner that never answers is asked six more times, without data', async () => {
  const { connection, nextPacket } = await accepted({ firstStatusWait: 5, leastStatusWait: 5 });
  connection.send(hex('01'));
  await nextPacket(1, ({ data }) => data.length > 0);
  for (let tries = 6; tries > 0; tries--) {
    expect(await nextPacket()).toMatchObject({
      flags: ASK,
      sequence: 2,
      data: hex(''),
      segments: { status: {} },
    });
  }
  expect((await nextPacket()).segments.fault).toBe('A0020000');
  expect(connection.closed.layer).toBe('rtp');
});

test.each([
  ['normal', 0, 'normal'],
  ['measured', 2, 'slow down 2'],
])('a rate request is answered (%s)', async (rateVerdict, congestion, verdict) => {
  const { sendPacket, answer, nextPacket } = await accepted({ rateVerdict });
  const rate = { kind: 'request', verdict: 'normal', mode: 0, fields: [1000, 0] };
  sendPacket({
    tcid: asReceiversTcid(answer.segments.idExchange),
    sequence: 4,
    congestion,
    segments: { rate },
  });
  expect((await nextPacket()).segments.rate).toEqual({ kind: 'reply', verdict, mode: 0, fields: [0, 0] });
});

test('a request to end is refused while in use; then agreed, and the last message is answered twice', async () => {
  const { connection, say, nextPacket } = await accepted();
  for (const [inUse, code] of [
    [true, 0x8004],
    [false, 0x8000],
  ] as const) {
    connection.keepWhile(() => inUse);
    say(4, '', 0, { outOfBand: 1 });
    expect((await nextPacket()).segments.outOfBand).toBe(code);
  }
  for (let times = 2; times > 0; times--) {
    say(4, '', WHOLE | RTP.last | RTP.statusWanted);
    expect((await nextPacket()).segments.status.received).toBe(5);
  }
  expect(connection.closed.message).toBe('the partner ended the connection');
});

test('a false acknowledgement ends the connection, since the bytes that the partner lacks are gone', async () => {
  const waits = { firstStatusWait: 200, leastStatusWait: 200, statusTries: 2 };
  const { connection, report, nextPacket, link } = await accepted(waits);
  connection.send(hex('01'));
  await nextPacket(1, ({ data }) => data.length > 0);
  report({ received: 2 });
  await until(() => connection.endpoint.held === 0);
  connection.send(hex('02'));
  for (let asked; !(asked = await nextPacket()).segments.fault;)
    report({ gap: true, received: 0, echo: asked.segments.status?.sync ?? 0, spans: [[2, 4]] });
  expect([connection.closed.layer, link.state]).toEqual(['rtp', 'up']);
});

test.each(['040453', '0404BF', '04051F'])('%s on a port for data leaves the link alone', async (frame) => {
  const { connection, send, status, node, link } = await accepted();
  send(3, hex(frame));
  await status();
  expect([connection.closed, link.state, node.counters.malformed]).toEqual([undefined, 'up', 1]);
});

test('a path switch changes the labels, and is answered with status', async () => {
  const { say, nextPacket } = await accepted();
  say(4, '', 0, { switching: { ...switching, returnPath: hex('8080 9001') } });
  expect(await nextPacket()).toMatchObject({
    labels: hex('9001 A411'),
    segments: { status: { received: 4 } },
  });
});

test('numbers that lie, packets cut short and unknown connections change nothing', async () => {
  const { connection, say, report, status, send, sendPacket, node, got } = await accepted();
  say(2 ** 30, 'far');
  report({ received: 5000 });
  send(3, hex('04C803 C200A400FF00 0000'));
  sendPacket({ tcid: '0123456789ABCDEF', flags: WHOLE, data: hex('01') });
  expect(await status()).toMatchObject({ gap: false, received: 4 });
  expect([connection.closed, got]).toEqual([undefined, ['one']]);
  expect(node.counters).toMatchObject({ malformed: 1, stray: 1 });
});

test.each([
  ['data came outside any message', 'x', RTP.end],
  ['a message is longer than the limit of 10 bytes', 'x'.repeat(11), RTP.start],
])('when %s, the connection ends and the link stays', async (message, text, flags) => {
  const { connection, say, nextPacket, link } = await accepted({ maxMessage: 10 });
  say(4, text, flags);
  expect((await nextPacket()).segments.fault).toBe('A0020000');
  say(4, '', ASK);
  expect((await nextPacket()).segments.fault).toBe('A0020000');
  expect([connection.closed.message, link.state]).toEqual([expect.stringContaining(message), 'up']);
});

test('our setup is repeated whole, and a reply that overtakes the id exchange is kept', async () => {
  const { link, nextPacket, sendPacket, got } = await linkUp({ firstStatusWait: 20, statusTries: 10_000 });
  const route: any = { cos: classOfService('#CONNECT'), ...qualifier, nce: hex('A411'), nceInstance: 9 };
  link.connect({ ...route, maxPacket: 1461, returnPath: hex('8002') }).send(hex('AB'));
  const first = await nextPacket();
  expect(first).toMatchObject({
    flags: 0x7c00,
    sequence: 0,
    data: hex('AB'),
    qualifier: { cpName: 'NETA.GW01' },
  });
  expect(await nextPacket()).toEqual(first);
  const tcid = asReceiversTcid(first.tcid);
  sendPacket({ tcid, flags: WHOLE, data: Buffer.from('reply') });
  const status = { gap: false, idle: false, sync: 1, echo: 0, received: 2, spans: [] };
  sendPacket({ tcid, sequence: 6, segments: { status, idExchange: '8000000000000077' } });
  expect(await nextPacket(1, (packet) => packet.tcid !== first.tcid)).toMatchObject({
    tcid: '0000000000000077',
    qualifier: undefined,
    segments: { status: { echo: 1, received: 6 } },
  });
  expect(got).toEqual(['reply']);
});

test.each([
  ['locate', '5C000001 0000000000000001 0B9081 110502FF0003D000000422F0F0F3000000 000812C4C0000000'],
  ['dlur', '5C000001 0000000000000001 0B9081 110502FF0003D000000422F0F0F6000000 000615000000'],
])('a message of %s is logged whole', async (kind, message) => {
  const warnings: object[] = [];
  const logger = { info: () => undefined, warn: (facts) => warnings.push(facts) };
  const { sendSetup, link } = await linkUp({}, { logger });
  sendSetup({ priority: 3, setup: { topic: 'CPSVCMG' }, data: hex(message) });
  await until(() => link.unsupported.has(kind as any));
  expect(warnings).toMatchObject([{ kind, hex: message.replaceAll(' ', '') }]);
});

test('a setup from an earlier activation of the link is refused, so its message is not delivered twice', async () => {
  const { send, next, activate, sendSetup, nextPacket, got } = await accepted();
  send(0, hex('040453'));
  await next(0);
  await activate();
  sendSetup();
  expect([(await nextPacket()).segments.fault, got]).toEqual(['A0010000', ['one']]);
});

test('a partner that refuses the endpoint of its own XID3 has restarted, and the link is ended', async () => {
  const { link, nextPacket, sendPacket, next } = await linkUp();
  const route = link.findRoute('NETA.IMSA', classOfService('#INTER')).catch((error) => error);
  const tcid = asReceiversTcid((await nextPacket(3)).tcid);
  sendPacket({ priority: 3, tcid, segments: { fault: 'A0010002' } });
  expect(await route).toMatchObject({ layer: 'route', sense: 'A0010002' });
  expect(await next(0)).toEqual(hex('040453'));
});
