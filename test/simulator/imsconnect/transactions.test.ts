import { describe, expect, test } from 'vitest';
import { connect, ebcdic, hex, request, segment } from '../../support/imsconnect-wire.js';
import { ADD_DOE, SHOW_DOE, startListener } from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

const CM0 = { f2: 0x40, f3: 0x01, id: 'C1' };
const CONFIRM = { f3: 0x01 };
const PING = { data: 'PING IMS_CONNECT' };

async function setUp(settings = {}) {
  const listener = await startListener(settings);
  const doeExists = async () =>
    /DISPLAYED/.test((await (await connect(listener)).ask({ data: SHOW_DOE })).records[0]!);
  return { listener, client: await connect(listener), doeExists };
}

describe('commit mode 1', () => {
  test('segments come back in order, and an ACK that is not due is an error', async () => {
    const { client } = await setUp();
    expect(await client.ask({ data: ['ECHO ONE', 'TWO'] })).toMatchObject({
      records: ['ONE', 'TWO'],
      flags: 0,
    });
    expect((await client.ask({ type: 'A' })).status).toBe('08/24');
    await client.closed;
  });

  test('*SAMPLE* has no total length, and a transaction socket closes', async () => {
    const { client } = await setUp({ protocolLevel: 0 });
    client.send({ exit: '*SAMPLE*', ebcdic: true, socket: 0, data: 'ECHO A' });
    expect(await client.all()).toEqual(Buffer.concat([hex('00050000c1'), segment(ebcdic('*CSMOKY*'))]));
  });

  test('a client that shuts down its sending side still gets its reply', async () => {
    const { client } = await setUp();
    client.send({ data: 'SLOW 100 DONE' });
    client.socket.end();
    expect((await client.read()).records).toEqual(['100 DONE']);
    await client.closed;
  });

  test('an ASCII client’s data is translated unless it says that it has done so', async () => {
    const { client } = await setUp();
    const { bytes } = await client.ask({ f5: 0x40, data: [Buffer.concat([ebcdic('ECHO '), hex('12345c')])] });
    expect(bytes.toString('hex', 4, 11)).toBe('0007000012345c');
  });

  test('the MOD name and a generated client id come when asked for', async () => {
    const { client } = await setUp();
    const { records } = await client.ask({ f1: 0xc0, data: SHOW_DOE });
    expect(records.slice(0, 2)).toEqual(['*REQMOD*IVTNO   ', '*GENCID*HWS00001']);
  });

  test('with confirm, an ACK commits', async () => {
    const { client, doeExists } = await setUp();
    expect((await client.ask({ ...CONFIRM, data: ADD_DOE })).flags).toBe(0x20);
    expect((await client.ask({ ...CONFIRM, type: 'A' })).status).toBe('04/61');
    expect(await doeExists()).toBe(true);
    expect((await client.ask(PING)).records).toEqual(['HWSC0030I *PING RESPONSE*']);
  });

  test.each(['a NAK', 'a close', 'ACKTO', 'a ping'])('with confirm, %s backs out', async (how) => {
    const { client, doeExists } = await setUp(how === 'ACKTO' ? { ackTimeout: 20 } : {});
    await client.ask({ ...CONFIRM, data: ADD_DOE });
    if (how === 'a NAK')
      expect((await client.ask({ ...CONFIRM, type: 'N' })).records[0]).toMatch(/^DFS555I .*U0119/);
    if (how === 'a close') client.socket.end();
    if (how === 'a ping') await client.ask(PING);
    if (how !== 'a NAK') await client.closed;
    expect(await doeExists()).toBe(false);
  });

  test.each([
    ['NOSUCH', /^DFS064 /],
    ['STOPPED', /^DFS065 /],
    ['ABEND', /^DFS555I /],
    ['NOREPLY', /^DFS2082 /],
  ])('%s is answered with a DFS message', async (data, text) => {
    const { client } = await setUp();
    expect(await client.ask({ ...CONFIRM, data })).toMatchObject({
      records: [expect.stringMatching(text)],
      flags: 0,
    });
  });
});

describe('conversations', () => {
  const STEP = '    DISPLAY LAST2';

  test('go on until the client deallocates', async () => {
    const { client } = await setUp();
    expect((await client.ask({ socket: 0, data: 'IVTCV     DISPLAY LAST1' })).flags).toBe(0x40);
    expect(await client.ask({ socket: 0, data: STEP })).toMatchObject({
      flags: 0x40,
      records: [expect.stringMatching(/FIRST2.*0002$/)],
    });
    expect((await client.ask({ socket: 0, type: 'D' })).status).toBe('04/61');
    await client.closed;
  });

  test('with confirm, only the last ACK is answered', async () => {
    const { client } = await setUp();
    expect((await client.ask({ ...CONFIRM, data: 'IVTCV     DISPLAY LAST1' })).flags).toBe(0x60);
    client.send({ ...CONFIRM, type: 'A' });
    expect(await client.ask({ ...CONFIRM, data: '    END' })).toMatchObject({
      flags: 0x20,
      records: [expect.stringMatching(/HAS ENDED/)],
    });
    expect((await client.ask({ ...CONFIRM, type: 'A' })).status).toBe('04/61');
    expect((await client.ask({ data: 'ECHO NEXT' })).records).toEqual(['NEXT']);
  });

  test('refuse commit mode 0', async () => {
    const { client } = await setUp();
    expect((await client.ask({ ...CM0, data: 'IVTCV' })).records[0]).toMatch(/^DFS1291E /);
  });
});

describe('commit mode 0', () => {
  test('the ACK is followed by its timer, or by nothing with no-wait', async () => {
    const { client, listener } = await setUp();
    expect(await client.ask({ ...CM0, data: 'ECHO A' })).toMatchObject({ flags: 0x20, detail: 2 });
    expect((await client.ask({ ...CM0, type: 'A', timer: 2 })).status).toBe('28/02');
    await client.ask({ ...CM0, data: 'ECHO B' });
    client.send({ ...CM0, type: 'A', f1: 0x02, timer: 0xe9 });
    expect((await client.ask(PING)).status).toBeUndefined();
    expect(listener.queue('C1').size).toBe(0);
  });

  test.each([
    [{}, 'C1'],
    [{ f3: 0x09 }, 'HWS$DEF'],
    [{ f3: 0x09, queue: 'DEAD' }, 'DEAD'],
    [{ f3: 0x05 }, undefined],
  ])('a NAK with %o undoes nothing and leaves the output on %s', async (flags, queue) => {
    const { client, listener, doeExists } = await setUp();
    await client.ask({ ...CM0, ...flags, data: ADD_DOE });
    await client.ask({ ...CM0, ...flags, type: 'N', timer: 1 });
    expect(['C1', 'HWS$DEF', 'DEAD'].filter((name) => listener.queue(name).size > 0)).toEqual(
      queue ? [queue] : [],
    );
    expect(await doeExists()).toBe(true);
  });

  test('output that outlasts ACKTO moves to the time-out queue', async () => {
    const { client, listener } = await setUp({ ackTimeout: 20 });
    await client.ask({ ...CM0, data: 'ECHO A' });
    await until(() => expect(listener.queue('DFS$$TOQ').size).toBe(1));
  });

  test('no reply is a time-out, or DFS2082 on request', async () => {
    const { client } = await setUp();
    expect((await client.ask({ ...CM0, timer: 1, data: 'NOREPLY' })).status).toBe('28/01');
    expect((await client.ask({ ...CM0, f3: 0x41, data: 'NOREPLY' })).records[0]).toMatch(/^DFS2082 /);
  });

  test('a transaction runs on after its timer, and its output is held', async () => {
    const { client, listener } = await setUp();
    expect((await client.ask({ ...CM0, timer: 1, data: 'HELD LATE' })).status).toBe('28/01');
    await listener.held.release();
    await until(() => expect(listener.queue('C1').size).toBe(1));
    expect(await client.ask({ data: 'ECHO NEXT' })).toMatchObject({ records: ['NEXT'], flags: 0x80 });
  });
});

describe('send-only', () => {
  test('S and J are silent, K is acknowledged, and all survive an early close', async () => {
    const { client, listener } = await setUp();
    client.socket.write(
      Buffer.concat(['S', 'J', 'K'].map((type) => request({ ...CM0, type, data: `AECHO ${type}` }))),
    );
    expect(await client.read()).toMatchObject({ records: [], status: undefined });
    client.socket.end(Buffer.concat([1, 2].map(() => request({ ...CM0, type: 'S', data: 'AECHO LAST' }))));
    expect(await client.all()).toHaveLength(16);
    await until(() => expect(listener.queue('C1').size).toBe(5));
  });

  test('an error is hidden from S and reported to J', async () => {
    const { client } = await setUp();
    client.send({ ...CM0, type: 'S', datastore: 'NOPE', data: 'AECHO' });
    expect((await client.ask(PING)).status).toBeUndefined();
    expect((await client.ask({ ...CM0, type: 'J', datastore: 'NOPE', data: 'AECHO' })).status).toBe('08/48');
  });

  test('K is refused in words, or in codes if text is not wanted', async () => {
    const { client } = await setUp();
    expect((await client.ask({ ...CM0, type: 'K', data: 'IVTCV' })).records[0]).toMatch(/^DFS070 /);
    expect(await client.ask({ ...CM0, type: 'K', f1: 0x04, data: 'NOSUCH' })).toMatchObject({
      status: '10/1A',
      detail: 0x1d,
    });
  });
});

describe('RESUME TPIPE', () => {
  const resume = (f5: number, more = {}) => ({ ...CM0, type: 'R', f5, timer: 5, ...more });
  const ack = (timer = 5) => ({ ...CM0, type: 'A', timer });

  async function withHeld(...texts: string[]) {
    const parts = await setUp();
    for (const text of texts) await parts.listener.hold('C1', text);
    return parts;
  }

  test('single delivers one message, and nothing follows a no-wait ACK', async () => {
    const { client } = await withHeld('A', 'B');
    expect(await client.ask(resume(0x01))).toMatchObject({ records: ['A'], flags: 0xa0 });
    client.send(ack(0xe9));
    expect(await client.ask(resume(0x01))).toMatchObject({ records: ['B'], flags: 0x20 });
    expect((await client.ask(ack())).status).toBe('28/05');
    expect((await client.ask(resume(0x01))).status).toBe('28/05');
  });

  test.each([0x04, 0x00])('noauto (%d) delivers only what was queued', async (mode) => {
    const { client, listener } = await withHeld('A', 'B');
    await client.ask(resume(mode));
    await listener.hold('C1', 'LATER');
    expect((await client.ask(ack())).records).toEqual(['B']);
    expect((await client.ask(ack())).status).toBe('28/05');
    expect(listener.queue('C1').size).toBe(1);
  });

  test.each([
    [0x10, { status: '28/05' }],
    [0x02, { records: ['B'] }],
  ])('mode %d waits for a message of the alternate id', async (mode, afterAck) => {
    const { client, listener } = await withHeld();
    client.send(resume(mode, { timer: 0xff, queue: 'OTHER' }));
    const sender = await connect(listener);
    for (const text of 'AB')
      await sender.ask({ f2: 0x40, f3: 0x09, queue: 'OTHER', type: 'K', data: `AECHO ${text}` });
    expect((await client.read()).records).toEqual(['A']);
    expect(await client.ask(ack())).toMatchObject(afterAck);
  });

  test('a NAK keeps the message and stops', async () => {
    const { client } = await withHeld('A', 'B');
    await client.ask(resume(0x02));
    expect((await client.ask({ ...ack(), type: 'N' })).status).toBe('28/05');
    expect((await client.ask(resume(0x02))).records).toEqual(['A']);
  });

  test('needs commit mode 0', async () => {
    const { client } = await withHeld();
    expect((await client.ask(resume(0x01, { f2: 0x20 }))).status).toBe('08/5D');
  });
});

test.each([
  ['drop-before-commit', false],
  ['drop-after-commit', true],
] as const)('%s cuts the socket, and the work is done: %s', async (fault, done) => {
  const { client, listener, doeExists } = await setUp();
  listener.faults.arm(fault);
  client.send({ data: ADD_DOE });
  expect(await client.all()).toHaveLength(0);
  expect(await doeExists()).toBe(done);
});
