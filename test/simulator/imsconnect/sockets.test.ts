import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { connect, hex, request } from '../../support/imsconnect-wire.js';
import { recordingLogger, startListener } from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

const PING = { id: 'C1', data: 'PING IMS_CONNECT' };

describe('client ids', () => {
  test('a second socket with the same id is refused, until the first has gone', async () => {
    const listener = await startListener();
    const [first, second] = [await connect(listener), await connect(listener)];
    await first.ask(PING);
    expect((await second.ask(PING)).status).toBe('08/38');
    await second.closed;
    first.socket.destroy();
    expect((await (await connect(listener)).ask(PING)).status).toBeUndefined();
  });

  test('a client that left during a transaction keeps its id, unless the next one cancels it', async () => {
    const listener = await startListener();
    const first = await connect(listener);
    await first.ask(PING);
    await new Promise((sent) => first.socket.end(request({ id: 'C1', data: 'SLOW 60000' }), sent));
    expect((await (await connect(listener)).ask(PING)).status).toBe('08/38');
    expect((await (await connect(listener)).ask({ ...PING, f3: 0x80 })).status).toBeUndefined();
  });

  test('sockets that cancel one id at the same time all have their send-only input run', async () => {
    const listener = await startListener();
    const holder = await connect(listener);
    await holder.ask(PING);
    const senders = await Promise.all([1, 2, 3, 4].map(() => connect(listener)));
    const message = request({ id: 'C1', type: 'S', f2: 0x40, f3: 0x80, data: 'AECHO A' });
    for (const sender of senders) sender.send(Buffer.concat([message, message, message]));
    await holder.closed;
    await until(() => expect(listener.queue('C1').size).toBe(12));
  });

  test('blank ids, and ids on request, are generated and differ', async () => {
    const listener = await startListener();
    const idOf = async (fields: object) =>
      (await (await connect(listener)).ask({ f1: 0x40, data: 'ECHO A', ...fields })).records[0];
    expect(
      new Set([await idOf({}), await idOf({}), await idOf({ id: 'C1' }), await idOf({ id: 'C1', f2: 0x21 })])
        .size,
    ).toBe(4);
  });
});

describe('timers', () => {
  test.each([
    [{ socket: 0x00, timer: 0x02 }, '20/02'],
    [{ socket: 0x00, timer: 0x00 }, '24/19'],
    [{ socket: 0x00, timer: 0xa0 }, '24/19'],
  ])('%o ends with %s and a close', async (fields, status) => {
    const client = await connect(await startListener({ timeout: 250 }));
    expect((await client.ask({ ...fields, data: 'SLOW 60000' })).status).toBe(status);
    await client.closed;
  });

  test('cancel timer ends the wait of another socket', async () => {
    const listener = await startListener();
    const waiting = await connect(listener);
    await waiting.ask(PING);
    waiting.send({ id: 'C1', f2: 0x40, f3: 1, f5: 2, type: 'R', timer: 0xff });
    await until(async () =>
      expect((await (await connect(listener)).ask({ id: 'C1', type: 'C' })).status).toBe('08/3B'),
    );
    expect((await waiting.read()).status).toBe('2C/3B');
  });

  test('a silent socket is closed: before its first message, and when idle', async () => {
    expect(await (await connect(await startListener({ timeout: 20 }))).all()).toHaveLength(0);
    const idle = await connect(await startListener({ idleTimeout: 20 }));
    await idle.ask(PING);
    await idle.closed;
  });
});

describe('RACF', () => {
  const users = {
    ANN: { password: 'PW1', groups: ['PAY'], transactions: ['ECHO'], queues: ['MINE'] },
    OLD: { password: 'PW1', status: 'expired' },
    GONE: { password: 'PW1', status: 'revoked' },
  } as const;
  const ask = async (fields: object) =>
    (await connect(await startListener({ users }))).ask({
      user: 'ANN',
      password: 'PW1',
      data: 'ECHO A',
      ...fields,
    });

  test.each([
    [{ user: '' }, 0x04],
    [{ password: 'WRONG' }, 0x08],
    [{ user: 'OLD' }, 0x0c],
    [{ user: 'GONE' }, 0x1c],
    [{ group: 'OTHER' }, 0x14],
  ])('refuses %o with code %d', async (fields, detail) => {
    expect(await ask(fields)).toMatchObject({ status: '08/28', detail });
  });

  test('a user gets only the permitted transactions and queues', async () => {
    expect((await ask({ group: 'PAY' })).records).toEqual(['A']);
    expect((await ask({ data: 'IVTNO' })).records[0]).toMatch(/^DFS1292E /);
    expect((await ask({ type: 'R', f2: 0x40, queue: 'THEIRS', data: [] })).status).toBe('10/33');
  });
});

describe('bad requests', () => {
  const patched = (at: number, bytes: string) =>
    request({ data: 'ECHO A' }).fill(hex(bytes), at, at + bytes.length / 2);

  test.each([
    ['a total length under 88', patched(0, '00000050'), '04/07'],
    ['a total length over the limit', patched(0, '7fffffff'), '04/07'],
    ['a short header', patched(4, '0020'), '04/06'],
    ['a header longer than the message', patched(4, '7000'), '04/06'],
    ['a lying LL', patched(100, '0100'), '04/07'],
    ['no end marker', patched(110, '00000000'), '04/2C'],
    ['no data', request(), '04/0C'],
    ['Unicode', request({ f1: 0x20, unicode: 1, data: 'ECHO' }), '04/0B'],
    ['an unknown datastore', request({ datastore: 'NOPE', data: 'ECHO' }), '08/48'],
    ['commit mode 0 without confirm', request({ f2: 0x40, data: 'ECHO' }), '08/24'],
    ['two-phase commit', request({ f3: 0x02, data: 'ECHO' }), '08/24'],
    ['a deallocation without a conversation', request({ type: 'D' }), '08/24'],
    ['a callout response without a token', request({ type: 'L', data: 'X' }), '04/09'],
  ])('%s is answered and its socket closed', async (_, bytes, status) => {
    const client = await connect(await startListener());
    expect((await client.ask(bytes)).status).toBe(status);
    await client.closed;
  });

  test('an unknown exit only closes the socket', async () => {
    const client = await connect(await startListener());
    client.send({ exit: '*HWSJAV*', data: 'ECHO' });
    expect(await client.all()).toHaveLength(0);
  });

  test('damaged requests end their own sockets and trouble nobody else', async () => {
    const { logger, lines } = recordingLogger();
    const listener = await startListener({}, logger);
    const bystander = await connect(listener);
    const fields = fc.record({
      type: fc.constantFrom(...' ANDRCSKJX'),
      f1: fc.nat(255),
      f2: fc.constantFrom(0x20, 0x40, 0x60, 0),
      f3: fc.constantFrom(0, 1, 5, 9, 0x41, 0x81),
      f5: fc.constantFrom(0, 1, 2, 0x10, 0x40),
      id: fc.constantFrom('', 'A', 'B'),
      timer: fc.constant(1),
      data: fc.constantFrom('ECHO A', 'IVTCV', 'AECHO A', 'NOSUCH', []),
    });
    const damaged = fc
      .tuple(fields, fc.nat(400), fc.nat(255))
      .map(([values, at, byte]) => Object.assign(request(values), { [at]: byte }));
    for (const messages of fc.sample(fc.array(damaged, { minLength: 1, maxLength: 5 }), {
      seed: 61,
      numRuns: 300,
    })) {
      const client = await connect(listener);
      client.socket.end(Buffer.concat(messages));
      await client.closed;
    }
    expect((await bystander.ask({ data: 'ECHO STILL HERE' })).records).toEqual(['STILL HERE']);
    expect(lines.filter((line) => !line.includes('refused a request'))).toEqual([]);
  });
});
