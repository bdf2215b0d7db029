import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { classOfService, parseLlc, parseXid3 } from '../../../codecs/hpr/index.js';
import { World } from '../../../proof/simulation/world.js';
import { Life } from '../../../proof/simulation/life.js';
import { Network } from '../../../proof/simulation/network.js';
import { openHprNode } from '../../../src/sna/hpr/node.js';
import {
  CAPABILITIES,
  echoingPair,
  hex,
  HOST,
  openNode,
  scriptedPartner,
  socketAt,
  until,
} from './support.js';

test.each([0, 0.05])('messages of any size come back whole and in order at a loss of %s', async (rate) => {
  const { host, node, connect } = await echoingPair();
  const { connection, got } = await connect();
  host.loseDatagrams(rate);
  const sent = Array.from({ length: 300 }, (_, index) => randomBytes(index % 50 ? 1 + index * 9 : 70_000));
  for (const message of sent) connection.send(message);
  await until(() => got.length === sent.length);
  expect(got.every((message, index) => message.equals(sent[index]))).toBe(true);
  if (rate > 0) expect(node.counters.resent).toBeGreaterThan(0);
});

test('two LUs in one class of service share a connection, and a refused route has its sense', async () => {
  const { link, connect } = await echoingPair({
    refuseRoute: (lu) => (lu === 'NETA.NONE' ? '08550002' : undefined),
  });
  expect((await connect('NETA.IMSA')).connection).toBe((await connect('NETA.CICA')).connection);
  await expect(link.findRoute('NETA.NONE', classOfService('#INTER'))).rejects.toMatchObject({
    layer: 'route',
    sense: '08550002',
  });
});

test('DISC ends every connection, and the link comes up again', async () => {
  const { host, link, connect } = await echoingPair();
  const before = await connect();
  host.links[0].disconnect();
  await until(() => before.connection.closed);
  expect(before.connection.closed).toMatchObject({ layer: 'ldlc', message: 'the partner ended the link' });
  await until(() => link.state === 'up');
  const after = await connect();
  after.connection.send(hex('01'));
  await until(() => after.got.length === 1);
  expect(host.links).toHaveLength(1);
});

test('a handler that throws ends only its own connection', async () => {
  const { link, connect } = await echoingPair();
  const good = await connect();
  const bad = link.connect(await link.findRoute('NETA.IMSA', classOfService('#BATCH')));
  bad.onMessage(() => {
    throw new Error('no');
  });
  bad.send(hex('01'));
  await until(() => bad.closed);
  good.connection.send(hex('02'));
  await until(() => good.got.length === 1);
  expect(bad.closed.message).toBe('a message could not be handled: no');
});

test('a sender is asked to wait, and one that goes on loses its connection', async () => {
  const { connect } = await echoingPair({ tuning: { maxQueued: 100_000 } });
  const { connection } = await connect();
  const drained = new Promise<void>((resolve) => connection.onDrain(resolve));
  expect([connection.send(randomBytes(30_000)), connection.send(randomBytes(30_000))]).toEqual([true, false]);
  await drained;
  connection.send(randomBytes(100_001));
  expect(connection.closed.message).toMatch(/more than 100000 bytes/);
});

test('ports that are taken are named', async () => {
  const { address } = await openNode({ cpName: 'NETA.A' });
  await expect(openNode({ cpName: 'NETA.B', listen: address })).rejects.toMatchObject({
    layer: 'udp',
    message: `cannot listen on UDP 127.0.0.1:${address.port}: the port is in use`,
  });
});

test('TEST is echoed on each of the five ports before the link is up, with its poll bit', async () => {
  const { send, next } = await scriptedPartner();
  for (const index of [0, 1, 2, 3, 4]) {
    send(index, hex('0404F3 CAFE'));
    expect(await next(index)).toEqual(hex('0405F3 CAFE'));
  }
  send(0, hex('0804E3'));
  expect(await next(0)).toEqual(hex('0409E3'));
});

test.runIf(process.platform === 'linux')(
  'a datagram from another address is dropped and counted',
  async () => {
    const { node, link, activate } = await scriptedPartner();
    await activate();
    (await socketAt('127.0.0.2')).send(hex('040453'), node.address.port, HOST);
    await until(() => node.counters.foreign === 1);
    expect(link.state).toBe('up');
  },
);

test('as the called secondary we answer each step of RFC 2353', async () => {
  const { link, send, next, xid, exchange } = await scriptedPartner();
  send(0, hex('0404BF'));
  expect(await next(0)).toEqual(hex('0405BF'));
  const first = await exchange(xid({ state: 'prenegotiation' }));
  expect(first.image).toEqual(
    Buffer.concat([
      hex('32'),
      first.image.subarray(1, 2),
      hex('000000000000 0088C00080000080 00 010B 40 0005B5000000000700'),
    ]),
  );
  expect(first).toMatchObject({ cpName: 'NETA.GW01', describesLink: true, capabilities: undefined });
  expect(await exchange(xid({ role: 'negotiable' }))).toMatchObject({
    role: 'secondary',
    tg: 1,
    complete: false,
  });
  expect(await exchange(xid())).toMatchObject({ complete: true, capabilities: { flags: 0xf8, sap: 4 } });
  for (let times = 2; times > 0; times--) {
    send(0, hex('04C803 A0100001FF0003'));
    expect(await next(0)).toEqual(hex('C80403 A0100001FF0004'));
  }
  expect(link).toMatchObject({ state: 'up', tg: 1, partnerCpName: 'NETA.VTAM1' });
  expect(await exchange(xid({ state: 'nonactivation' }))).toMatchObject({ state: 'nonactivation', tg: 1 });
  expect(link.state).toBe('up');
  send(0, hex('040453'));
  expect(await next(0)).toEqual(hex('04051F'));
  expect(link.state).toBe('down');
});

test('as the calling primary we send XID-done only once the secondary is complete', async () => {
  const { link, send, next, xid } = await scriptedPartner({
    tuning: { calls: true, role: 'primary', tg: 7 },
  });
  const answer = async (fields) => {
    send(0, hex('0405BF'), fields ? xid({ role: 'secondary', tg: 7, ...fields }) : hex(''));
    return parseLlc(await next(0));
  };
  expect(await next(0)).toEqual(hex('0404BF'));
  expect(parseXid3((await answer(undefined)).payload)).toMatchObject({ state: 'prenegotiation', tg: 7 });
  expect(parseXid3((await answer({ state: 'prenegotiation' })).payload).state).toBe('negotiating');
  expect((await answer({ complete: false })).kind).toBe('xid');
  expect((await answer({ complete: true })).payload).toEqual(hex('A0100001FF0003'));
  send(0, hex('04C803 A0100001FF0004'));
  await until(() => link.state === 'up');
});

test.each([
  ['10160031', { capabilities: undefined }],
  ['10160032', { capabilities: { ...CAPABILITIES, flags: 0xd8 } }],
  ['10160033', { capabilities: { ...CAPABILITIES, flags: 0xe8 } }],
  ['10160034', { capabilities: { ...CAPABILITIES, flags: 0xf0 } }],
  ['10160044', { capabilities: { ...CAPABILITIES, sap: undefined } }],
  ['10160027', { capabilities: { ...CAPABILITIES, controlFlows: undefined } }],
  ['10160022', { maxBtu: 767 }],
  ['1016000B', { tg: 2 }],
  ['10160000', { role: 'secondary' }],
  ['08060000', { cpName: 'NETA.OTHER' }],
])('an XID3 is refused with %s', async (sense, fields) => {
  const { link, xid, exchange } = await scriptedPartner({ tuning: { tg: 1 } });
  expect((await exchange(xid(fields))).error).toBe(sense);
  expect(link).toMatchObject({ state: 'down', failure: { layer: 'xid', sense } });
});

test('a prenegotiation without vector 46, and a fifth null XID, are refused', async () => {
  const { send, next, xid, exchange } = await scriptedPartner();
  const bare = xid({ state: 'prenegotiation', capabilities: undefined }).subarray(0, -7);
  bare[1] = bare.length;
  expect((await exchange(bare)).error).toBe('088C4680');
  for (let times = 4; times > 0; times--) {
    send(0, hex('0404BF'));
    expect(await next(0)).toEqual(hex('0405BF'));
  }
  expect((await exchange(hex(''))).error).toBe('0809003A');
});

/** Two nodes with the default timers, on a simulated clock. */
async function simulatedPair(hostCalls) {
  const world = new World(1);
  const network = new Network(world);
  const start = async (name, port, to, tuning) => {
    const life = new Life(name, world, network);
    const node = await openHprNode(life, { listen: { host: HOST, port }, cpName: `NETA.${name}`, tuning });
    return { life, link: node.link({ address: { host: HOST, port: to } }) };
  };
  const startHost = () => start('VTAM1', 12_000, 13_000, { role: 'primary', calls: hostCalls });
  const host = await startHost();
  const { link } = await start('GW01', 13_000, 12_000, {});
  await world.runFor(5000);
  const failures: string[] = [];
  link.onChange(() => link.failure && failures.push(link.failure.message));
  return { world, host, link, startHost, failures };
}

test('a host that falls silent is down within 70 seconds', async () => {
  const { world, host, link, failures } = await simulatedPair(false);
  host.life.crash();
  await world.runFor(59_000);
  expect(link.state).toBe('up');
  await world.runFor(11_000);
  expect(failures).toEqual(['the partner has not answered TEST for 60 s']);
});

test.each([
  [true, 'the partner has restarted'],
  [false, 'the partner no longer has the link'],
])('a host that restarts is found out, whether or not it calls (%s)', async (calls, message) => {
  const { world, host, link, startHost, failures } = await simulatedPair(calls);
  host.life.crash();
  const again = await startHost();
  await world.runFor(100);
  void link.findRoute('NETA.IMSA', classOfService('#INTER')).catch(() => undefined);
  await world.runFor(2000);
  expect([failures[0], link.state, again.link.state]).toEqual([message, 'up', 'up']);
});
