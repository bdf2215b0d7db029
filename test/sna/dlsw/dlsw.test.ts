// Both ends are ours, over real sockets.
import { expect, onTestFinished, test } from 'vitest';
import type { Env } from '../../../src/core/env.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { Dlsw, type Circuit, type DlswError } from '../../../src/sna/dlsw/index.js';
import { ACCEPTED, GATEWAY, HOST, LOOPBACK, request, TYPE, Wire } from '../../support/dlsw-router.js';
import { untilTruthy } from '../../support/waiting.js';
import { bytes, damaged, forAll } from '../../support/wire.js';

const XID = { format: 0, nodeType: 2, idblk: 0x05d, idnum: 1 };
const closing = (circuit: Circuit) => new Promise<DlswError>((resolve) => circuit.onClose(resolve));

function start(env = nodeEnv) {
  const dlsw = new Dlsw(env);
  onTestFinished(() => dlsw.close());
  return dlsw;
}

/** A host that sends every frame back. It fails on an empty one. */
async function echoingHost(env = nodeEnv) {
  const host = start();
  const address = await host.listen(LOOPBACK);
  const circuits: Circuit[] = [];
  host.answer({ local: HOST, role: 'host', admit: ({ idnum }) => idnum !== 0 }, (circuit) => {
    circuits.push(circuit);
    circuit.onFrame((frame) => {
      frame.readUInt8(0);
      circuit.send(frame);
    });
  });
  const gateway = start(env);
  const connect = (options = {}) =>
    gateway.connect({
      peer: { address },
      local: GATEWAY,
      remote: HOST,
      role: 'peripheral',
      xid: XID,
      ...options,
    });
  return { host, address, circuits, gateway, connect };
}

function echoed(circuit: Circuit, frames: Buffer[]) {
  return new Promise<Buffer[]>((resolve) => {
    const back: Buffer[] = [];
    circuit.onFrame((frame) => void (back.push(frame) === frames.length && resolve(back)));
    for (const frame of frames) circuit.send(frame);
  });
}

test('circuits share one connection, and each gets its own frames in order', async () => {
  let dials = 0;
  const { connect } = await echoingHost({ ...nodeEnv, dial: (...args) => (dials++, nodeEnv.dial(...args)) });
  await Promise.all(
    [1, 2, 3].map(async (idnum) => {
      const circuit = await connect({
        local: { mac: `40000000000${idnum}`, sap: 4 },
        xid: { ...XID, idnum },
      });
      const frames = Array.from({ length: 3000 }, (_, number) => `${idnum} ${number}`);
      expect(
        (
          await echoed(
            circuit,
            frames.map((text) => Buffer.from(text)),
          )
        ).map(String),
      ).toEqual(frames);
    }),
  );
  expect(dials).toBe(1);
});

test('a stream that arrives a byte at a time changes nothing', async () => {
  const env: Env = {
    ...nodeEnv,
    async dial(address, options) {
      const stream = await nodeEnv.dial(address, options);
      const onData = stream.onData.bind(stream);
      stream.onData = (handle) => onData((chunk) => chunk.forEach((byte) => handle(Buffer.of(byte))));
      return stream;
    },
  };
  const frames = Array.from({ length: 100 }, (_, number) => Buffer.alloc(number + 1, number));
  expect(await echoed(await (await echoingHost(env)).connect(), frames)).toEqual(frames);
});

test('the host learns an XID of format 3, and refuses one that it does not admit', async () => {
  const { connect, circuits } = await echoingHost();
  await expect(connect({ xid: { ...XID, idnum: 0 } })).rejects.toMatchObject({ layer: 'xid' });
  await echoed(await connect({ xid: { ...XID, format: 3, cpName: 'NET.GW' }, nullXid: false }), [
    bytes('C1'),
  ]);
  expect(circuits.map((circuit) => circuit.remoteXid)).toMatchObject([{ idnum: 1, cpName: 'NET.GW' }]);
});

test('a host can dial out to a peripheral that waits', async () => {
  const gateway = start();
  const address = await gateway.listen(LOOPBACK);
  gateway.answer({ local: GATEWAY, role: 'peripheral', xid: XID }, (circuit) =>
    circuit.onFrame((frame) => circuit.send(frame)),
  );
  const circuit = await start().connect({ peer: { address }, local: HOST, remote: GATEWAY, role: 'host' });
  expect(circuit.remoteXid).toEqual(XID);
  expect(await echoed(circuit, [bytes('C1')])).toEqual([bytes('C1')]);
});

test('a frame that its handler cannot take ends that circuit and no other', async () => {
  const { connect } = await echoingHost();
  const [victim, other] = await Promise.all([connect(), connect({ local: { ...GATEWAY, sap: 8 } })]);
  victim.send(Buffer.alloc(0));
  expect((await closing(victim)).message).toMatch(/ended the circuit/);
  expect(await echoed(other, [bytes('C1')])).toHaveLength(1);
});

test('lying and damaged streams end their own connections and no other', async () => {
  const { connect, address } = await echoingHost();
  const circuit = await connect();
  const streams: Buffer[] = [];
  forAll(damaged([Buffer.concat([request(), ACCEPTED])]), (stream) => void streams.push(stream), 60);
  for (const stream of streams) (await Wire.to(address)).socket.end(stream);

  const liar = await Wire.to(address);
  liar.send(request(), ACCEPTED);
  await liar.take(TYPE.capabilities);
  liar.send(bytes('31FF0000'));
  await untilTruthy(() => liar.closed);
  expect(await echoed(circuit, [bytes('C1')])).toHaveLength(1);
});

test('a lost connection closes every circuit on it, and the next circuit dials again', async () => {
  const { host, connect } = await echoingHost();
  const circuits = await Promise.all([connect(), connect({ local: { ...GATEWAY, sap: 8 } })]);
  host.dropPeers();
  expect(await Promise.all(circuits.map(closing))).toMatchObject([{ layer: 'tcp' }, { layer: 'tcp' }]);
  expect(await echoed(await connect(), [bytes('C1')])).toHaveLength(1);
});

test('a failed dial names the address and the tcp layer', async () => {
  const { connect, address } = await echoingHost({
    ...nodeEnv,
    dial: () => Promise.reject(new Error('no route')),
  });
  await expect(connect()).rejects.toMatchObject({
    layer: 'tcp',
    message: `cannot connect to the DLSw peer at 127.0.0.1:${address.port}: no route`,
  });
});

test('a bad station, or a closed switch, is refused before anything is dialled', async () => {
  const { connect, gateway } = await echoingHost();
  await expect(connect({ remote: { mac: '4000', sap: 4 } })).rejects.toMatchObject({ field: 'mac' });
  gateway.close();
  await expect(connect()).rejects.toThrow('the link has been closed');
});
