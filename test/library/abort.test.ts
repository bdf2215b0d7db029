// What an abort says, against what the simulator committed.
import { getEventListeners } from 'node:events';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { startSandbox, type Sandbox, type Transaction } from '../../src/index.js';
import { until, untilTruthy } from '../support/waiting.js';

const SYSTEMS = ['IMSA', 'IMSC', 'CICA', 'CICB', 'CICM'];
const NOT_SENT = { kind: 'timeout', outcome: 'not-sent', extra: { aborted: true } };
const UNKNOWN = { kind: 'timeout', outcome: 'unknown', extra: { aborted: true } };

/** PAY commits its text. One that starts with HOLD first waits for the test to let it go. */
const held = new Map<string, () => void>();
const pay: Transaction = {
  code: 'PAY',
  async run(call) {
    const [text = ''] = call.text;
    if (text.startsWith('HOLD')) await new Promise<void>((resolve) => held.set(text, resolve));
    call.tally(text);
    return [text];
  },
};

let gateway: Sandbox;
beforeAll(async () => {
  const each = (make: (sysid: string) => object) => Object.fromEntries(SYSTEMS.map((id) => [id, make(id)]));
  gateway = await startSandbox({
    logger: silentLogger,
    http: false,
    transactions: [pay],
    config: {
      systems: each((sysid) => ({ sessions: 1, recoverableSessions: sysid === 'IMSA' ? 1 : 0 })),
      services: {
        ...each((system) => ({ system, transaction: 'PAY' })),
        either: { system: ['CICB', 'CICM'], transaction: 'PAY' },
        talk: { system: 'CICM', transaction: 'ECHO', mode: 'conversation' },
        later: { system: 'CICB', transaction: 'PAY', mode: 'start' },
      },
    },
  });
});
afterAll(() => gateway.close());

const allocateWhenFree = (sysid: string) => until(() => gateway.allocate({ sysid, noqueue: true }));
// Each system has one session for calls, so a leak shows here.
afterEach(async () => {
  for (const sysid of SYSTEMS) (await allocateWhenFree(sysid)).abandon();
});

async function committed(text: string) {
  const { messages } = await (await fetch(`${gateway.simulator}/tally`)).json();
  return messages.filter((message) => message === text).length;
}

const waiting = (sysid: string, count: number) =>
  until(() => expect(gateway.linkStatus(sysid)).toMatchObject({ waiting: count }));
const failure = (request: Promise<unknown>) =>
  request.then(
    () => expect.unreachable(),
    (error) => error,
  );

const CALLS = {
  call: (sysid: string, text: string, options) => gateway.call(sysid, { records: [text] }, options),
  converse: (sysid: string, text: string, options) =>
    gateway.converse(
      sysid,
      { attach: { [sysid.startsWith('IMS') ? 'resource' : 'process']: 'PAY' }, records: [text] },
      options,
    ),
};

describe.each(SYSTEMS.flatMap((sysid) => Object.keys(CALLS).map((way) => [way, sysid])))(
  '%s to %s',
  (way, sysid) => {
    const send = (text: string, signal?: AbortSignal) =>
      CALLS[way](sysid, text, { idempotencyKey: text, signal });

    test('aborted while it waits leaves the queue, and frees its key', async () => {
      const text = `WAIT ${way} ${sysid}`;
      const busy = await allocateWhenFree(sysid);
      const abort = new AbortController();
      const failed = failure(send(text, abort.signal));
      await waiting(sysid, 1);
      abort.abort('enough');
      expect(await failed).toMatchObject({ ...NOT_SENT, cause: 'enough' });
      expect(gateway.linkStatus(sysid)).toMatchObject({ waiting: 0 });
      busy.abandon();
      expect(await failure(send(text, abort.signal))).toMatchObject(NOT_SENT);
      const { signal } = new AbortController();
      await send(text, signal);
      expect(await committed(text)).toBe(1);
      expect(getEventListeners(signal, 'abort')).toEqual([]);
      // The key now has an answer, so an aborted repeat must not say that nothing was sent.
      await expect(send(text, abort.signal)).resolves.toBeDefined();
    });

    test('aborted on the host is unknown, and keeps its key', async () => {
      const text = `HOLD ${way} ${sysid}`;
      const abort = new AbortController();
      const failed = failure(send(text, abort.signal));
      const release = await untilTruthy(() => held.get(text));
      expect(await failure(send(text, AbortSignal.abort()))).toMatchObject(UNKNOWN);
      abort.abort();
      expect(await failed).toMatchObject(UNKNOWN);
      expect(getEventListeners(abort.signal, 'abort')).toEqual([]);
      release();
      expect(await failure(send(text))).toMatchObject(UNKNOWN);
      expect(await CALLS[way](sysid, 'NEXT', {})).toMatchObject(
        way === 'call' ? { body: { records: ['NEXT'] } } : { records: ['NEXT'] },
      );
      expect(await committed(text)).toBeLessThan(2);
    });
  },
);

test.each(SYSTEMS)('an abort at any moment of a call to %s tells the truth', async (sysid) => {
  const told = new Map<string, string>();
  // The first ticks are microtasks, between the loan of the session and the write. The rest let I/O happen.
  for (let ticks = 0; ticks < 16; ticks++) {
    const text = `RACE ${sysid} ${ticks}`;
    (await allocateWhenFree(sysid)).abandon();
    const abort = new AbortController();
    const outcome = CALLS.call(sysid, text, { signal: abort.signal }).then(
      () => 'ok',
      (error) => error.outcome,
    );
    for (let tick = 0; tick < ticks; tick++) await (tick < 6 ? Promise.resolve() : new Promise(setImmediate));
    abort.abort();
    told.set(text, await outcome);
  }
  await until(() => CALLS.call(sysid, 'LAST', {}));
  expect([...told.values()]).toEqual(expect.arrayContaining(['not-sent', 'unknown']));
  const possible = { ok: [1], 'not-sent': [0], unknown: [0, 1] };
  for (const [text, outcome] of told) expect(possible[outcome], text).toContain(await committed(text));
});

test('one signal ends many waits with one listener, and none goes on to the next system', async () => {
  const busy = await allocateWhenFree('CICB');
  const abort = new AbortController();
  const { signal } = abort;
  const failed = Array.from({ length: 30 }, () =>
    failure(gateway.call('either', { records: ['MANY'] }, { signal })),
  );
  const patient = gateway.call('either', { records: ['PATIENT'] });
  await waiting('CICB', 31);
  expect(getEventListeners(signal, 'abort')).toHaveLength(1);
  abort.abort();
  expect(await Promise.all(failed)).toMatchObject(Array(30).fill(NOT_SENT));
  busy.abandon();
  await patient;
  expect([await committed('MANY'), await committed('PATIENT')]).toEqual([0, 1]);
});

test('a step that is aborted before it leaves keeps its conversation', async () => {
  const { conversation } = await gateway.call('talk', { records: ['A'] });
  const step = (signal?: AbortSignal) => gateway.call('talk', { records: ['B'] }, { conversation, signal });
  expect(await failure(step(AbortSignal.abort()))).toMatchObject(NOT_SENT);
  expect(await step()).toMatchObject({ body: { records: ['B'] }, conversation });
  await gateway.endConversation('talk', conversation!);
});

test.each([false, true])('an allocate stops waiting (in a unit of work: %s)', async (inUnit) => {
  const busy = await allocateWhenFree('CICM');
  const unit = inUnit ? await gateway.beginUnit() : undefined;
  const abort = new AbortController();
  const failed = failure(gateway.allocate({ sysid: 'CICM', uow: unit?.id }, abort));
  await waiting('CICM', 1);
  abort.abort();
  expect(await failed).toMatchObject(NOT_SENT);
  busy.abandon();
  await unit?.rollback();
});

describe('a start', () => {
  const request = (text: string) => ({ sysid: 'CICB', transid: 'TALLY', records: [text] });

  test('that is aborted in the queue is withdrawn, and frees its key', async () => {
    const start = (signal?: AbortSignal) => gateway.start(request('QUEUED'), { idempotencyKey: 'q', signal });
    expect(await failure(start(AbortSignal.abort()))).toMatchObject(NOT_SENT);
    const busy = await allocateWhenFree('CICB');
    const abort = new AbortController();
    const failed = failure(start(abort.signal));
    await waiting('CICB', 1);
    abort.abort('enough');
    const error = await failed;
    expect(error).toMatchObject({ ...NOT_SENT, cause: 'enough' });
    busy.abandon();
    expect(await start()).toMatchObject({ status: 'delivered' });
    await until(async () => expect(await committed('QUEUED')).toBe(1));
    expect(await gateway.startStatus(error.extra.id)).toMatchObject({ status: 'failed', attempts: 0 });
    expect(await start(abort.signal)).toMatchObject({ status: 'delivered' });
  });

  test('that is aborted at any moment runs once when its key is repeated', async () => {
    const texts = Array.from({ length: 12 }, (_, ticks) => `START ${ticks}`);
    for (const [ticks, text] of texts.entries()) {
      const start = (signal?: AbortSignal) => gateway.start(request(text), { idempotencyKey: text, signal });
      const abort = new AbortController();
      const first = start(abort.signal).catch((error) => error);
      for (let tick = 0; tick < ticks; tick++) await committed(text);
      abort.abort();
      const told = await first;
      const { id, status } = await start();
      expect(status).toBe('delivered');
      expect(id === (told.id ?? told.extra.id), text).toBe(told.outcome !== 'not-sent');
    }
    for (const text of texts) await until(async () => expect(await committed(text), text).toBe(1));
  });

  test('that is aborted in a unit of work is no part of its commit', async () => {
    const busy = await allocateWhenFree('CICB');
    const unit = await gateway.beginUnit();
    const abort = new AbortController();
    const start = (text: string, options = {}) =>
      gateway.start({ ...request(text), protect: true, uow: unit.id }, options);
    const failed = failure(start('DROPPED', abort));
    await waiting('CICB', 1);
    abort.abort();
    expect(await failed).toMatchObject(NOT_SENT);
    busy.abandon();
    await start('KEPT');
    expect(await unit.syncpoint()).toMatchObject({ outcome: 'committed' });
    await until(async () => expect(await committed('KEPT')).toBe(1));
    expect(await committed('DROPPED')).toBe(0);
  });

  test('of a service takes the signal too', async () => {
    const signal = AbortSignal.abort();
    expect(await failure(gateway.call('later', { records: ['NEVER'] }, { signal }))).toMatchObject(NOT_SENT);
  });
});

test('an aborted retrieve takes no reply', async () => {
  const abort = new AbortController();
  const failed = failure(gateway.retrieve({ transid: 'BACK', wait: 300_000 }, abort));
  await untilTruthy(() => getEventListeners(abort.signal, 'abort').length);
  abort.abort();
  expect(await failed).toMatchObject(NOT_SENT);
  expect(getEventListeners(abort.signal, 'abort')).toEqual([]);
  const { id } = await gateway.start({ sysid: 'IMSA', termid: 'AECHO', rtransid: 'BACK', records: ['R'] });
  await until(async () => expect((await gateway.startStatus(id)).reply).toBeDefined());
  expect(await failure(gateway.retrieve({ transid: 'BACK' }, abort))).toMatchObject(NOT_SENT);
  expect(await gateway.retrieve({ transid: 'BACK', wait: 20_000 })).toMatchObject({ startId: id });
});

test('a controller in place of its signal is refused', async () => {
  const signal: any = new AbortController();
  expect(await failure(CALLS.call('IMSA', 'X', { signal }))).toMatchObject({
    kind: 'bad-input',
    field: 'signal',
  });
});
