import dgram from 'node:dgram';
import { onTestFinished, vi } from 'vitest';
import {
  buildPacket,
  buildXid3,
  classOfService,
  parseLlc,
  parsePacket,
  parseXid3,
  portOf,
} from '../../../codecs/hpr/index.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { openHprNode } from '../../../src/sna/hpr/node.js';

export const HOST = '127.0.0.1';
export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
export const until = (check) => vi.waitUntil(check, { timeout: 20_000, interval: 2 });

export async function openNode(options, env = nodeEnv) {
  const node = await openHprNode(env, { listen: { host: HOST, port: 0 }, ...options });
  onTestFinished(() => node.close());
  return node;
}

/** A gateway's node with its link up to a node that accepts links, as the simulator's does, and echoes. */
export async function echoingPair({ env = nodeEnv, tuning = {}, ...hostOptions } = {}) {
  const accept = (link) =>
    link.onConnection((connection) => connection.onMessage((message) => connection.send(message)));
  const host = await openNode({ cpName: 'NETA.VTAM1', tuning: { role: 'primary' }, accept, ...hostOptions });
  const node = await openNode({ cpName: 'NETA.GW01', tuning: { retryInterval: 1000, ...tuning } }, env);
  const link = node.link({ address: host.address, partnerCpName: 'NETA.VTAM1' });
  await until(() => link.state === 'up');
  const connect = async (lu = 'NETA.IMSA') => {
    const connection = link.connect(await link.findRoute(lu, classOfService('#CONNECT')));
    const got: Buffer[] = [];
    connection.onMessage((message) => got.push(message));
    return { connection, got };
  };
  return { host, node, link, connect, accept };
}

export async function socketAt(host) {
  const socket = dgram.createSocket('udp4');
  await new Promise<void>((resolve) => socket.bind(0, host, resolve));
  onTestFinished(() => void socket.close());
  return socket;
}

const NCE = { label: hex('A400'), instance: 4 };
export const CAPABILITIES = {
  flags: 0xf8,
  linkLabel: hex('8002'),
  sap: 0xc8,
  controlFlows: { maxSendPacket: 1461, pathSwitchMs: 0, flags: 0, cp: NCE, routeSetup: NCE },
};

/** A partner whose every datagram the test writes. It sends from a port of its own, as EE allows. */
export async function scriptedPartner({
  cpName = 'NETA.GW01',
  partner = 'NETA.VTAM1',
  tuning = {},
  ...options
} = {}) {
  const inbox: { index: number; bytes: Buffer }[] = [];
  const five = { count: 5, usualPort: 12_000, mask: (bytes) => bytes };
  const ports = await nodeEnv.bindPorts({ host: HOST, port: 0 }, five, (index, _from, bytes) =>
    inbox.push({ index, bytes }),
  );
  onTestFinished(() => ports.close());
  const socket = await socketAt(HOST);
  const node = await openNode({ cpName, tuning: { calls: false, ...tuning }, ...options });
  const link = node.link({ address: ports.address, partnerCpName: partner });

  const send = (index, ...parts) => socket.send(Buffer.concat(parts), node.address.port + index, HOST);
  const next = async (index) => {
    await until(() => inbox.some((each) => each.index === index));
    const at = inbox.findIndex((each) => each.index === index);
    return inbox.splice(at, 1)[0].bytes;
  };
  const xid = (fields = {}) =>
    buildXid3({
      ...{ idblk: 0xfff, idnum: 1, cpName: partner, state: 'negotiating', role: 'primary', tg: 1 },
      ...{ maxBtu: 1461, options: '0080C00080000080', capabilities: CAPABILITIES, ...fields },
    });
  const exchange = async (payload) => {
    send(0, hex('0404BF'), payload);
    return parseXid3(parseLlc(await next(0)).payload);
  };
  /** Returns the endpoint that the node announced. */
  const activate = async () => {
    await exchange(xid({ state: 'prenegotiation' }));
    const { capabilities } = await exchange(xid());
    send(0, hex('04C803 A0100001FF0003'));
    await next(0);
    return capabilities.controlFlows.routeSetup;
  };
  const sendPacket = (fields) => {
    const packet = { priority: 1, timeSensitive: false, congestion: 0, labels: hex('A400'), flags: 0 };
    const whole = { ...packet, sequence: 0, segments: {}, data: hex(''), ...fields };
    send(portOf(whole.priority), hex('04C803'), buildPacket(whole));
  };
  /** The next packet of that priority that `wanted` accepts. */
  const nextPacket = async (priority = 1, wanted: (packet) => unknown = () => true) => {
    for (;;) {
      const packet = parsePacket(parseLlc(await next(portOf(priority))).payload);
      if (wanted(packet)) return packet;
    }
  };
  return { node, link, inbox, send, next, xid, exchange, activate, sendPacket, nextPacket };
}
