// What the gateway does when a link fails, and what it leaves to an operator.
import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import type { Env } from '../../src/core/env.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { startRig, type Rig } from '../support/messaging.js';
import { LU61 } from '../support/cli.js';
import { until } from '../support/waiting.js';
import { heldTransaction } from '../support/held-transaction.js';

const holding = heldTransaction();
let rig: Rig;

beforeAll(async () => {
  const systems = { IMSA: {}, IMSC: { protocol: 'imsconnect' } };
  rig = await startRig(
    { systems, starts: { attempts: 3, backoff: 10 } },
    { transactions: [holding.transaction] },
  );
});
beforeEach(() => rig.links(true));
afterAll(() => rig.stop());

const tally = (text: string, more = {}) =>
  rig.start({ sysid: 'IMSA', termid: 'TALLY', records: [text], ...more });
const resolve = (id: string, action: string) => rig.post(`/v1/starts/${id}/resolve`, { action });

/** All that TALLY has of `text`, once a later start has come through the one session. */
async function timesTallied(text: string, sysid = 'IMSA') {
  const marker = `marker ${Math.random()}`;
  await tally(marker, { sysid });
  await until(async () => expect(await rig.tally(marker)).toHaveLength(1));
  return (await rig.tally(text)).length;
}

/** The simulator is in this process, so the command must not block it. */
async function command(...args: string[]) {
  return promisify(execFile)(process.execPath, [LU61, ...args, '--url', rig.url]).then(
    ({ stdout }) => ({ code: 0, stdout, stderr: '' }),
    ({ code, stdout, stderr }) => ({ code, stdout, stderr }),
  );
}

async function inDoubt(text: string, fault: string, more = {}) {
  await rig.fault('cold-start-next');
  await rig.fault(fault);
  const id = await tally(text, more);
  await rig.reaches(id, 'indoubt');
  return id;
}

describe('STSN decides', () => {
  test.each([
    ['drop-before-commit', 2],
    ['drop-after-commit', 1],
  ])('after %s the start is sent %i times and arrives once', async (fault, attempts) => {
    await rig.fault(fault);
    expect(await rig.reaches(await tally(fault), 'delivered')).toMatchObject({ attempts });
    expect(await timesTallied(fault)).toBe(1);
  });

  test.each(['drop-before-send', 'drop-before-dequeue'])('after %s the reply comes once', async (fault) => {
    await rig.fault(fault);
    for (const record of ['FIRST', 'SECOND']) await tally(record, { termid: 'AECHO', rtransid: 'ONCE' });
    for (const record of ['FIRST', 'SECOND'])
      expect((await rig.take({ transid: 'ONCE' })).records).toEqual([record]);
    await until(async () => expect((await rig.control('/status')).queues).toEqual({}));
    expect((await rig.post('/v1/retrieve', { transid: 'ONCE' })).status).toBe(404);
  });
});

test('a host that is silent for too long loses the session, and STSN decides', async () => {
  let held: (() => void)[] | undefined;
  const env: Env = {
    ...nodeEnv,
    async dial(address, options) {
      const stream = await nodeEnv.dial(address, options);
      const onData = stream.onData.bind(stream);
      stream.onData = (handle) => onData((bytes) => (held ? held.push(() => handle(bytes)) : handle(bytes)));
      return stream;
    },
    bindPorts: (address, options, receive) =>
      nodeEnv.bindPorts(address, options, (...datagram) =>
        held ? held.push(() => receive(...datagram)) : receive(...datagram),
      ),
  };
  const own = await startRig({ systems: { IMSA: { sessions: 0 } }, starts: { timeout: 200 } }, { env });
  onTestFinished(() => own.stop());
  held = [];
  const id = await own.start({ sysid: 'IMSA', termid: 'TALLY', records: ['unanswered'] });
  await own.links(false);
  expect(await own.status(id)).toMatchObject({ status: 'queued' });
  for (const deliver of held.splice(0)) deliver();
  held = undefined;
  expect(await own.reaches(id, 'delivered')).toMatchObject({ attempts: 1 });
  expect(await own.tally('unanswered')).toHaveLength(1);
});

describe('after a cold start of the host', () => {
  test.each([
    ['drop-before-commit', 'resend', 'delivered', 1],
    ['drop-before-commit', 'discard', 'cancelled', 0],
    ['drop-after-commit', 'delivered', 'delivered', 1],
  ])('and %s it is in doubt, until an operator says %s', async (fault, action, status, times) => {
    const text = `cold ${action}`;
    const id = await inDoubt(text, fault);
    expect(await timesTallied(text)).toBe(fault === 'drop-after-commit' ? 1 : 0);
    expect((await rig.get('/v1/indoubt')).body.starts).toMatchObject([
      { id, records: [text], error: { outcome: 'unknown', detail: expect.stringMatching(/cold-started/) } },
    ]);
    expect((await resolve(id, action)).status).toBe(200);
    await rig.reaches(id, status);
    expect(await timesTallied(text)).toBe(times);
    expect((await resolve(id, action)).status).toBe(409);
  });

  test('a start in doubt outlasts a restart, and holds back its ordering key alone', async () => {
    const id = await inDoubt('line 1', 'drop-before-commit', { orderingKey: 'line' });
    await tally('line 2', { orderingKey: 'line' });
    await rig.restart();
    expect(await timesTallied('line')).toBe(0);
    await resolve(id, 'resend');
    await until(async () => expect(await rig.tally('line')).toEqual(['line 1', 'line 2']));
  });

  test('its reply settles the doubt', async () => {
    await rig.fault('cold-start-next');
    await rig.fault('drop-after-commit');
    const id = await tally('PROOF', { termid: 'AECHO', rtransid: 'PROOF' });
    expect(await rig.take({ transid: 'PROOF' })).toMatchObject({ startId: id });
    await rig.reaches(id, 'delivered');
  });

  test('lu61 starts lists, shows and resolves it', async () => {
    const id = await inDoubt('by command', 'drop-before-commit');
    expect((await command('starts', 'indoubt')).stdout).toMatch(
      new RegExp(`^ID .*\n${id} +IMSA +ISCEDT +TALLY .*cold`),
    );
    expect(JSON.parse((await command('starts', 'show', id)).stdout)).toMatchObject({ status: 'indoubt' });
    expect((await command('starts', 'resolve', id, 'guess')).code).toBe(2);
    expect((await command('starts', 'resolve', id, 'resend')).stdout).toBe(`${id} is queued.\n`);
    await rig.reaches(id, 'delivered');
    const again = await command('starts', 'resolve', id, 'resend');
    expect(again).toMatchObject({ code: 1, stderr: 'lu61: the start is delivered, not in doubt\n' });
  });
});

describe('when no restart of the session can settle it', () => {
  async function ownRig(system: object, starts = {}) {
    const own = await startRig({ systems: { IMSA: system }, starts });
    onTestFinished(() => own.stop());
    return own;
  }
  const body = (text: string) => ({ sysid: 'IMSA', termid: 'TALLY', records: [text] });

  test('a start on an unlogged session is in doubt at once', async () => {
    const own = await ownRig({ recoverableSessions: 0 });
    await own.fault('drop-before-commit');
    await own.reaches(await own.start(body('unlogged')), 'indoubt');
  });

  test.each([
    ['drop-after-commit', undefined, { status: 'delivered' }],
    ['drop-before-commit', 'delivered', { status: 'failed', error: { detail: /never got it/ } }],
    ['drop-after-commit', 'discard', { status: 'delivered', error: { detail: /host had it/ } }],
    ['drop-after-commit', 'resend', { status: 'delivered', error: { detail: /host had it/ } }],
  ])(
    'after %s and a long outage, STSN has the last word over an operator who says %s',
    async (fault, action, end) => {
      const own = await ownRig({}, { timeout: 1000, waittime: 0 });
      await own.fault('refuse-new-links');
      await own.fault(fault);
      const id = await own.start(body('late'));
      await own.reaches(id, 'indoubt');
      if (action) expect((await own.post(`/v1/starts/${id}/resolve`, { action })).status).toBe(200);
      await own.fault('accept-links');
      const { error } = await own.reaches(id, end.status);
      if ('error' in end) expect(error.detail).toMatch(end.error.detail);
      await own.reaches(await own.start(body('late, and after it')), 'delivered');
      await until(async () =>
        expect(await own.tally('late')).toHaveLength(end.status === 'delivered' ? 2 : 1),
      );
    },
  );
});

describe('a start that the host keeps refusing', () => {
  test('is a dead letter, which lu61 dead-letters lists and replays', async () => {
    await rig.fault('stop-transaction', { transaction: 'TALLY' });
    const id = await tally('dead');
    expect(await rig.reaches(id, 'failed')).toMatchObject({ attempts: 3, error: { messageId: 'DFS065' } });
    expect((await command('dead-letters')).stdout).toMatch(
      new RegExp(`${id} +start +IMSA ISCEDT TALLY +DFS065`),
    );
    const { stdout } = await command('dead-letters', 'list', '--json');
    expect(JSON.parse(stdout)).toMatchObject({ kind: 'start', id, records: ['dead'] });

    await rig.fault('start-transaction', { transaction: 'TALLY' });
    expect((await command('dead-letters', 'replay', id)).code).toBe(0);
    expect(await rig.reaches(id, 'delivered')).not.toHaveProperty('error');
    expect((await rig.post(`/v1/dead-letters/${id}/replay`)).status).toBe(409);
    expect(await timesTallied('dead')).toBe(1);
  });

  test('is not tried again if waiting cannot help, and can be given up', async () => {
    const id = await tally('', { termid: 'NOSUCH' });
    const error = { condition: 'TRANSIDERR', outcome: 'rejected' };
    expect(await rig.reaches(id, 'failed')).toMatchObject({ attempts: 1, error });
    expect((await command('dead-letters', 'discard', id)).stdout).toBe(`${id} is discarded.\n`);
    expect((await rig.get('/v1/dead-letters')).body.deadLetters).toEqual([]);
    expect((await rig.delete('/v1/dead-letters/nonsense')).status).toBe(404);
  });
});

describe('over IMS Connect', () => {
  const sysid = 'IMSC';

  test('a start has its reply, also when a later gateway process has to fetch it', async () => {
    const id = await tally('LATE', { sysid, termid: 'HELD', rtransid: 'TCP' });
    await rig.reaches(id, 'delivered');
    await rig.restart();
    await holding.release();
    expect(await rig.take({ transid: 'TCP' })).toMatchObject({ sysid, records: ['LATE'], startId: null });
  });

  test.each([
    ['drop-before-commit', 0],
    ['drop-after-commit', 1],
  ])('after %s the start is in doubt and is not sent again', async (fault, times) => {
    await rig.fault(fault);
    const id = await tally(`tcp ${fault}`, { sysid });
    await rig.reaches(id, 'indoubt');
    expect(await timesTallied(`tcp ${fault}`, sysid)).toBe(times);
    await resolve(id, times ? 'delivered' : 'resend');
    await rig.reaches(id, 'delivered');
    expect(await timesTallied(`tcp ${fault}`, sysid)).toBe(1);
  });

  test('output is stored before its ACK, so a lost ACK repeats it and does not lose it', async () => {
    await rig.fault('drop-before-dequeue');
    await tally('TWICE', { sysid, termid: 'AECHO', rtransid: 'ACK' });
    const replies = [await rig.take({ transid: 'ACK' }), await rig.take({ transid: 'ACK' })];
    expect(replies).toMatchObject([{ records: ['TWICE'] }, { records: ['TWICE'] }]);
  });

  test('a start is held while the host is away', async () => {
    const id = await rig.whileDown(() => tally('tcp held', { sysid }));
    await rig.reaches(id, 'delivered');
    expect(await timesTallied('tcp held', sysid)).toBe(1);
  });

  test.each([{ records: ['A', ''] }, { transid: 'MID1' }])(
    '%j cannot be carried, and is not accepted',
    async (more) => {
      const { body } = await rig.post('/v1/starts', { sysid, termid: 'TALLY', records: ['A'], ...more });
      expect(body).toMatchObject({ status: 400, condition: 'INVREQ', outcome: 'not-sent' });
    },
  );

  test('an unknown transaction fails the start', async () => {
    const id = await tally('X', { sysid, termid: 'NOSUCH', rtransid: 'NONE' });
    expect(await rig.reaches(id, 'failed')).toMatchObject({ error: { condition: 'TRANSIDERR' } });
  });
});
