// Our end of DLSw against a scripted router, over real sockets.
import { describe, expect, onTestFinished, test } from 'vitest';
import type { Env } from '../../../src/core/env.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { Dlsw, type Circuit, type DlswError } from '../../../src/sna/dlsw/index.js';
import {
  ACCEPTED,
  capabilities,
  GATEWAY,
  HOST,
  KEEPALIVE,
  LOOPBACK,
  request,
  startRouter,
  targetOf,
  TYPE,
  Wire,
} from '../../support/dlsw-router.js';
import { untilTruthy } from '../../support/waiting.js';
import { bytes, hex } from '../../support/wire.js';

const ENDS = {
  local: GATEWAY,
  remote: HOST,
  role: 'peripheral',
  xid: { format: 0, nodeType: 2, idblk: 0x05d, idnum: 1 },
} as const;
const closing = (circuit: Circuit) => new Promise<DlswError>((resolve) => circuit.onClose(resolve));
const dataOf = (message: Buffer) => hex(message.subarray(message[1]));

/** Real sockets, and a clock that moves only when the test says so. */
function manualClock() {
  let now = 0;
  const timers = new Set<{ time: number; run(): void }>();
  const env: Env = {
    ...nodeEnv,
    now: () => now,
    at(time, run) {
      const timer = { time, run };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
  };
  const advance = (milliseconds: number) => {
    now += milliseconds;
    for (const timer of [...timers]) if (timer.time <= now && timers.delete(timer)) timer.run();
  };
  return { env, advance, timers };
}

async function dialled(options = {}, settings = {}) {
  const clock = manualClock();
  const router = await startRouter();
  const dlsw = new Dlsw(clock.env, settings);
  onTestFinished(() => dlsw.close());
  const connecting = dlsw.connect({ ...ENDS, peer: { address: router.address }, explore: false, ...options });
  const failure = connecting.then(
    () => undefined,
    (error: DlswError) => error,
  );
  return { ...clock, dlsw, router, connecting, failure, wire: await router.accept() };
}

async function reached(options = {}, settings = {}) {
  const link = await dialled(options, settings);
  link.wire.send(request(), ACCEPTED);
  const target = targetOf(await link.wire.take(TYPE.canureach));
  link.wire.send(target(TYPE.icanreach));
  await link.wire.take(TYPE.reachAck);
  return { ...link, target };
}

async function connected(settings = {}) {
  const link = await reached({}, settings);
  link.wire.send(link.target(TYPE.contact));
  const circuit = await link.connecting;
  /** Resolves once all that either end has sent so far has arrived. */
  const settle = async () => {
    link.wire.send(link.target(0x7a));
    await link.wire.take(0x7b);
  };
  return { ...link, circuit, settle };
}

describe('starting a circuit', () => {
  test('explorer, circuit start, XIDs and CONTACT, with a frame in the same read', async () => {
    const { wire, connecting } = await dialled({ explore: true });
    wire.send(request(), ACCEPTED);
    const explorer = await wire.take(TYPE.canureach);
    expect(hex(explorer.subarray(21, 39))).toBe(hex(bytes('80 00 03 400037450001 400000000002 04 00 01')));
    wire.send(targetOf(explorer)(TYPE.icanreach));
    const start = await wire.take(TYPE.canureach);
    expect([start[21], start[37]]).toEqual([0, 4]);
    const target = targetOf(start);
    wire.send(target(TYPE.icanreach));

    const acknowledgement = await wire.take(TYPE.reachAck);
    expect(hex(acknowledgement.subarray(4, 16))).toBe(hex(bytes('00000022 00000002 0000 05 80')));
    expect(dataOf(await wire.take(TYPE.xid))).toBe('');
    wire.send(target(TYPE.xid));
    expect(dataOf(await wire.take(TYPE.xid))).toBe('020005D00001');
    wire.send(target(TYPE.contact), target(TYPE.info, 'C1'));
    await wire.take(TYPE.contacted);
    const circuit = await connecting;
    expect(await new Promise((resolve) => circuit.onFrame(resolve))).toEqual(bytes('C1'));
  });

  test('a silent host gets our XID and then CONTACT', async () => {
    const { wire, target, advance, connecting } = await reached();
    advance(2000);
    advance(2000);
    await wire.take(TYPE.contact);
    expect(wire.all(TYPE.xid).map(dataOf)).toEqual(['', '020005D00001']);
    wire.send(target(TYPE.contacted));
    expect((await connecting).remote).toEqual(HOST);
  });

  test('XIDs are answered only a few times', async () => {
    const { wire, target } = await reached();
    wire.send(...Array(50).fill(target(TYPE.xid)), target(TYPE.contact));
    await wire.take(TYPE.contacted);
    expect(wire.all(TYPE.xid)).toHaveLength(6);
  });

  test('a station that nobody has times out by name, and the idle peer is let go', async () => {
    const { wire, advance, failure } = await dialled();
    wire.send(request(), ACCEPTED);
    await wire.take(TYPE.canureach);
    advance(10_000);
    expect(await failure).toMatchObject({
      layer: 'dlsw',
      outcome: 'not-sent',
      message: expect.stringContaining('MAC 400037450001'),
    });
    await untilTruthy(() => wire.closed);
  });

  test.each([
    [
      'refuses our capabilities',
      capabilities('0008 1522 0004 0009'),
      /refused our capabilities: a vector value is not valid/,
    ],
    ['has no window', capabilities('000D 1520 0581000000 04820100'), /initial pacing window is missing/],
    ['speaks HTTP', Buffer.from('HTTP/1.1 400 Bad Request\r\n'), /begins with 48, not 31/],
  ])('a peer that %s fails the dlsw layer', async (_, answer, words) => {
    const { wire, failure } = await dialled();
    wire.send(answer);
    expect(await failure).toMatchObject({ layer: 'dlsw', message: expect.stringMatching(words) });
    await untilTruthy(() => wire.closed);
  });

  test('a peer that says nothing is given up', async () => {
    const { wire, advance, failure } = await dialled();
    await wire.take(TYPE.capabilities);
    advance(10_000);
    expect((await failure)?.message).toMatch(/did not finish the capabilities exchange/);
  });
});

describe('flow control', () => {
  test('frames wait for grants, by each operator, and every grant is acknowledged', async () => {
    const { wire, target, circuit, settle } = await connected();
    for (let number = 0; number < 30; number++) circuit.send(Buffer.of(number));
    await settle();
    expect(wire.all(TYPE.info)).toEqual([]);
    // The window starts at 2: repeat, increment twice, halve, decrement, reset, increment.
    const sent: number[] = [];
    for (const operator of [0, 1, 1, 4, 2, 3, 1]) {
      wire.send(target(TYPE.ifcm, '', 0x80 | operator));
      await settle();
      sent.push(wire.all(TYPE.info).length);
    }
    expect(sent).toEqual([2, 5, 9, 11, 12, 12, 13]);
    expect(wire.all(TYPE.info).map((message) => message[16])).toEqual([...Array(13).keys()]);
    expect(wire.seen.filter((message) => message[15]! & 0x40)).toHaveLength(7);
    expect(wire.all(TYPE.ifcm).map((message) => message[15])).toEqual([0x40]);
  });

  test('one grant at a time is unacknowledged, and an overrun is forgiven', async () => {
    const { wire, target, circuit, settle } = await connected({ window: 3 });
    const frames: Buffer[] = [];
    circuit.onFrame((frame) => frames.push(frame));
    const grants = () => wire.seen.filter((message) => message[15]! & 0x80).length;
    wire.send(...Array(10).fill(target(TYPE.info, 'C1')));
    await settle();
    expect([frames.length, grants()]).toEqual([10, 1]);
    wire.send(target(TYPE.ifcm, '', 0x40));
    await settle();
    expect(grants()).toBe(2);
  });

  test('sendBeforeGrant sends the first window unasked', async () => {
    const { wire, circuit, settle } = await connected({ sendBeforeGrant: true });
    for (let number = 0; number < 5; number++) circuit.send(Buffer.of(number));
    await settle();
    expect(wire.all(TYPE.info)).toHaveLength(2);
  });
});

describe('ending', () => {
  test('halt sends what is waiting first, and leaves no timer but the keep-alive', async () => {
    const { wire, target, circuit, timers } = await connected();
    circuit.send(bytes('C1'));
    circuit.halt();
    circuit.send(bytes('C2'));
    wire.send(target(TYPE.ifcm, '', 0x80));
    await wire.take(TYPE.halt);
    expect(wire.seen.slice(-2).map((message) => [message[14], dataOf(message)])).toEqual([
      [TYPE.info, 'C1'],
      [TYPE.halt, ''],
    ]);
    wire.send(target(TYPE.halted));
    expect((await closing(circuit)).message).toBe('the circuit was halted');
    expect(timers.size).toBe(1);
  });

  test('a halt that is not confirmed ends by its timer', async () => {
    const { wire, circuit, advance } = await connected();
    circuit.halt();
    advance(10_000);
    expect((await closing(circuit)).message).toMatch(/did not confirm/);
    await wire.take(TYPE.haltNoAck);
  });

  test.each([
    ['HALT_DL', TYPE.halt, TYPE.halted, /ended the circuit/],
    ['RESTART_DL', TYPE.restart, TYPE.restarted, /restarted the link/],
  ])("the router's %s is answered, and closes the circuit", async (_, type, answer, words) => {
    const { wire, target, circuit } = await connected();
    wire.send(target(type));
    expect((await closing(circuit)).message).toMatch(words);
    await wire.take(answer);
  });

  test('a message for a circuit that is gone is told so, and an unknown type is skipped', async () => {
    const { wire, target, circuit } = await connected();
    wire.send(target(0x55, 'C1C2'), target(TYPE.haltNoAck), target(TYPE.info, 'C1'), target(TYPE.contact));
    await closing(circuit);
    expect(hex((await wire.take(TYPE.haltNoAck)).subarray(4, 12))).toBe('0000002200000002');
    expect(wire.all(TYPE.halted)).toEqual([]);
  });

  test('keep-alives are sent, and a peer that stops sending its own is given up', async () => {
    const { wire, circuit, advance, settle } = await connected();
    advance(200_000);
    await wire.take(TYPE.keepalive);
    wire.send(KEEPALIVE);
    await settle();
    advance(149_000);
    await settle();
    advance(150_000);
    expect((await closing(circuit)).message).toMatch(/silent for 150000 ms/);
  });
});

describe('RFC 1795 and 2166', () => {
  test('a packet of a later version is skipped by its lengths', async () => {
    const { wire, target, circuit } = await connected();
    wire.send(bytes('32 07 0000 00000C'), bytes('3F 08 0002 00000C 00 3131'), target(TYPE.info, 'C1'));
    expect(await new Promise((resolve) => circuit.onFrame(resolve))).toEqual(bytes('C1'));
  });

  test('an acknowledgement waits for the next frame, and a halt to version 2 has a reason but no flow control', async () => {
    const { wire, connecting } = await dialled();
    wire.send(
      capabilities(`0029 1520 0581000000 04820200 04830002 1286${'FF'.repeat(16)} 038701 038C01`),
      ACCEPTED,
    );
    const target = targetOf(await wire.take(TYPE.canureach));
    wire.send(target(TYPE.icanreach), target(TYPE.contact));
    const circuit = await connecting;
    wire.send(target(TYPE.info, 'C1', 0x80));
    await new Promise((resolve) => circuit.onFrame(resolve));
    circuit.halt();
    const halt = await wire.take(TYPE.halt);
    expect([halt[15], dataOf(halt), wire.all(TYPE.ifcm)]).toEqual([0, '000200000000', []]);
  });

  test('a peer that has answered a test is given up when it stops answering', async () => {
    const { wire, target, circuit, advance, settle } = await connected();
    await wire.take(0x7a);
    wire.send(target(0x7b));
    await settle();
    for (let tick = 0; tick < 7; tick++) advance(5000);
    expect((await closing(circuit)).message).toMatch(/silent for 35000 ms/);
  });

  test('the ids of REACH_ACK replace those of CANUREACH', async () => {
    const { wire, dlsw } = await dialled();
    dlsw.answer({ local: HOST, role: 'peripheral' }, () => {});
    wire.send(request(), ACCEPTED);
    const start = Buffer.from(await wire.take(TYPE.canureach));
    wire.send(start);
    const answer = await wire.take(TYPE.icanreach);
    const fromOrigin = (type: number) => {
      const message = Buffer.from(answer);
      message.set([...answer.subarray(60, 64), ...answer.subarray(56, 60)], 4);
      message.set(bytes('00000007 00000077'), 44);
      [message[14], message[15], message[23], message[38]] = [type, 0, type, 1];
      return message;
    };
    wire.send(fromOrigin(TYPE.reachAck), fromOrigin(TYPE.contact));
    expect(hex((await wire.take(TYPE.contacted)).subarray(4, 12))).toBe('0000007700000007');
  });
});

describe('the two-connection start', () => {
  /** Both ends are on loopback, so the order of the addresses is put in by hand. */
  async function dual(ourHost: string, connections: number) {
    const clock = manualClock();
    const env: Env = {
      ...clock.env,
      dial: async (address, options) =>
        Object.assign(await nodeEnv.dial(address, options), { local: { host: ourHost, port: 1 } }),
    };
    const router = await startRouter();
    const dlsw = new Dlsw(env);
    onTestFinished(() => dlsw.close());
    const listening = await dlsw.listen(LOOPBACK);
    const connecting = dlsw.connect({
      ...ENDS,
      peer: { address: router.address, start: 'dual' },
      explore: false,
    });
    const failure = connecting.then(
      () => undefined,
      (error: DlswError) => error,
    );
    const ours = await router.accept();
    expect(dataOf(await ours.take(TYPE.capabilities))).toContain('04820100');
    const connectBack = async () => {
      const theirs = await Wire.to(listening);
      theirs.send(request(connections), ACCEPTED);
      return theirs;
    };
    return { ...clock, ours, connectBack, connecting, failure };
  }

  async function finish(weWrite: Wire, weRead: Wire, connecting: Promise<Circuit>) {
    const target = targetOf(await weWrite.take(TYPE.canureach));
    weRead.send(target(TYPE.icanreach), target(TYPE.contact));
    await weWrite.take(TYPE.contacted);
    return connecting;
  }

  test('with two connections we write on ours and read on theirs, and need both', async () => {
    const { ours, connectBack, connecting } = await dual('200.0.0.1', 2);
    const theirs = await connectBack();
    const circuit = await finish(ours, theirs, connecting);
    expect(theirs.seen).toEqual([]);
    ours.socket.destroy();
    expect((await closing(circuit)).layer).toBe('tcp');
  });

  test('with one connection and the higher address, we close theirs', async () => {
    const { ours, connectBack, connecting } = await dual('200.0.0.1', 1);
    const theirs = await connectBack();
    await untilTruthy(() => theirs.closed);
    await finish(ours, ours, connecting);
  });

  test('with one connection and the lower address, their closing ours is no failure', async () => {
    const { ours, connectBack, connecting } = await dual('9.0.0.1', 1);
    const theirs = await connectBack();
    await ours.take(TYPE.capabilities);
    ours.socket.end();
    await untilTruthy(() => ours.closed);
    await finish(theirs, theirs, connecting);
  });

  test('a router that cannot connect back is named as the cause', async () => {
    const { advance, failure } = await dual('9.0.0.1', 1);
    advance(10_000);
    expect((await failure)?.message).toMatch(/did not connect back/);
  });

  test('a router that dials first is dialled back', async () => {
    const router = await startRouter();
    const dlsw = new Dlsw(nodeEnv, { returnPort: router.address.port });
    onTestFinished(() => dlsw.close());
    (await Wire.to(await dlsw.listen(LOOPBACK))).send(request(2));
    const back = await router.accept();
    await untilTruthy(() => back.seen.length === 2);
    expect(back.seen.map((message) => dataOf(message).slice(4, 8))).toEqual(['1520', '1521']);
  });
});
