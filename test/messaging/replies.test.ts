import { spawn } from 'node:child_process';
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import { text } from 'node:stream/consumers';
import { Queue } from 'bullmq';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { bind } from '../../src/core/bind.js';
import { plainWorker, redisClient, startRig, type Rig } from '../support/messaging.js';
import { until } from '../support/waiting.js';
import { heldTransaction } from '../support/held-transaction.js';

const held = heldTransaction();
const SECRET = 'MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw';
const book = {
  transaction: 'IVTNO',
  mode: 'start',
  request: 'assets/samples/copybooks/phonebook-in.cpy',
  reply: 'assets/samples/copybooks/phonebook-out.cpy',
};
const posts: { headers: IncomingHttpHeaders; body: string }[] = [];
const statuses: number[] = [];
const hook = createServer((request, response) => {
  void text(request).then((body) => {
    posts.push({ headers: request.headers, body });
    response.writeHead(statuses.shift() ?? 204).end();
  });
});
let rig: Rig;

beforeAll(async () => {
  const { port } = await bind(hook, { host: '127.0.0.1', port: 0 });
  const webhooks = [{ transid: 'HOOK', url: `http://127.0.0.1:${port}/`, secret: `whsec_${SECRET}` }];
  const payment = { transaction: 'AECHO', mode: 'start', correlate: 'PAY-REF' };
  const copybooks = { request: 'fixtures/starts/payment.cpy', reply: 'fixtures/starts/payment.cpy' };
  rig = await startRig(
    {
      systems: { IMSA: {}, CICB: { kind: 'cics' }, IMSC: { protocol: 'imsconnect' } },
      replies: { attempts: 3, backoff: 10, lease: 1500, webhooks },
      services: {
        book: { ...book, system: 'IMSA', rtransid: 'BOOK' },
        last: { ...book, system: 'IMSA', rtransid: 'BOOK', mode: 'send-last' },
        garbled: { system: 'IMSA', transaction: 'AECHO', mode: 'start', rtransid: 'BOOK', reply: book.reply },
        verbatim: {
          system: 'IMSA',
          transaction: 'AECHO',
          mode: 'start',
          rtransid: 'RAW',
          dfsMessages: false,
        },
        'pay-tcp': { ...payment, ...copybooks, system: 'IMSC', rtransid: 'PAID' },
        'pay-cics': { ...payment, ...copybooks, system: 'CICB', rtransid: 'PAID' },
      },
    },
    { transactions: [held.transaction] },
  );
});
afterAll(() => rig.stop().finally(() => hook.close()));

const echo = (rtransid: string | undefined, record: string, more = {}) =>
  rig.start({ sysid: 'IMSA', termid: 'AECHO', rtransid, records: [record], ...more });
const replied = (id: string) => until(async () => expect(await rig.status(id)).toHaveProperty('reply'));

function worker(...[queue, handle]: [string, ((data: any) => unknown)?]) {
  const { jobs, close } = plainWorker(rig.redis, queue, handle);
  onTestFinished(close);
  return jobs;
}

describe('a plain Worker', () => {
  test('gets the reply, which the start shows too', async () => {
    const jobs = worker('lu61-replies-RPLY');
    const id = await echo('RPLY', 'HELLO');
    await until(() => expect(jobs).toHaveLength(1));
    expect(jobs[0]).toEqual({
      id: expect.any(String),
      sysid: 'IMSA',
      attach: { process: '\x02', iutype: 1, datastr: 0, recfm: 1 },
      transid: 'RPLY',
      termid: null,
      rtransid: null,
      rtermid: 'GATEWAY',
      records: ['HELLO'],
      base64: [Buffer.from('C8C5D3D3D6', 'hex').toString('base64')],
      startId: id,
    });
    await until(async () =>
      expect(await rig.status(id)).toMatchObject({ status: 'delivered', reply: jobs[0] }),
    );
  });

  test('gets it again under the same id after failing, and then it is a dead letter that can be replayed', async () => {
    let broken = true;
    const jobs = worker('lu61-replies-FAIL', () => {
      if (broken) throw new Error('the ledger is locked');
    });
    await echo('FAIL', 'AGAIN');
    const letters = async () => (await rig.get('/v1/dead-letters')).body.deadLetters;
    await until(async () => expect(await letters()).toHaveLength(1));
    const { id } = jobs[0];
    expect(jobs.map((job) => job.id)).toEqual([id, id, id]);
    expect(await letters()).toMatchObject([
      { kind: 'reply', id, queue: 'lu61-replies-FAIL', reason: 'the ledger is locked', reply: jobs[0] },
    ]);
    broken = false;
    expect((await rig.post(`/v1/dead-letters/${id}/replay`)).status).toBe(204);
    await until(() => expect(jobs).toHaveLength(4));
    expect(await letters()).toEqual([]);
  });

  test('of a named terminal has a queue of its own, and no startId is guessed', async () => {
    const jobs = worker('lu61-replies-RPLY-T001');
    await echo('RPLY', 'MINE', { rtermid: 'T001' });
    await until(() => expect(jobs).toMatchObject([{ termid: 'T001', records: ['MINE'], startId: null }]));
  });
});

test('a backlog of starts does not keep their replies waiting', async () => {
  const ids = await rig.whileDown(() => Promise.all(Array.from({ length: 200 }, () => echo('FAIR', 'X'))));
  const last = ids.toSorted().at(-1)!;
  const { queues } = rig.gateway.messaging.context;
  await rig.reaches(last, 'delivered');
  expect(await queues.with('lu61-replies-FAIR', (queue) => queue.count())).toBeGreaterThan(ids.length / 4);
  await replied(last);
});

describe('RETRIEVE', () => {
  const retrieve = (body: object) => rig.post('/v1/retrieve', body);

  test('is ENDDATA with nothing there, and with WAIT takes what comes', async () => {
    for (const wait of [undefined, 50]) {
      expect((await retrieve({ transid: 'WAIT', wait })).body).toMatchObject({
        status: 404,
        condition: 'ENDDATA',
      });
    }
    const waiting = rig.take({ transid: 'WAIT' });
    const id = await echo('WAIT', 'AT LAST');
    expect(await waiting).toMatchObject({ startId: id, records: ['AT LAST'] });
    expect((await retrieve({ transid: 'WAIT' })).status).toBe(404);
  });

  test('goes by transaction and terminal, in order', async () => {
    for (const rtermid of ['T1', 'T2', 'T1'])
      await echo('TERM', `FOR ${rtermid}`, { rtermid, orderingKey: 'k' });
    await echo('TERM', 'FOR NONE', { orderingKey: 'k' });
    expect((await rig.take({ transid: 'TERM' })).records).toEqual(['FOR NONE']);
    for (const termid of ['T2', 'T1', 'T1']) {
      expect((await rig.take({ transid: 'TERM', termid })).records).toEqual([`FOR ${termid}`]);
    }
  });

  test('is LENGERR for a reply that is too long, which stays first and whole', async () => {
    for (const record of ['0123456789', 'NEXT']) await replied(await echo('LONG', record));
    const { body } = await retrieve({ transid: 'LONG', length: 9, wait: 30_000 });
    expect(body).toMatchObject({ status: 413, condition: 'LENGERR', length: 10 });
    expect((await rig.take({ transid: 'LONG', length: 10 })).records).toEqual(['0123456789']);
  });

  test('offers a reply again when its lease runs out, even from another gateway process', async () => {
    await echo('LEASE', 'ONCE MORE');
    const first = (await retrieve({ transid: 'LEASE', wait: 30_000 })).body;
    await rig.restart();
    const second = await rig.take({ transid: 'LEASE' });
    expect(second.id).toBe(first.id);
    expect((await rig.post(`/v1/retrieve/${first.receipt}/ack`)).status).toBe(409);
    expect((await rig.post(`/v1/retrieve/${second.receipt}/ack`)).status).toBe(204);
    expect((await rig.post('/v1/retrieve/nonsense/ack')).status).toBe(404);
  });

  test('leases nothing to a caller that has hung up', async () => {
    const body = JSON.stringify({ transid: 'GONE', wait: 30_000 });
    const signal = AbortSignal.timeout(200);
    await expect(fetch(`${rig.url}/v1/retrieve`, { method: 'POST', body, signal })).rejects.toThrow();
    const jobs = worker('lu61-replies-GONE');
    await echo('GONE', 'STILL HERE');
    await until(() => expect(jobs).toMatchObject([{ records: ['STILL HERE'] }]));
  });
});

test('a webhook is signed, and tried again until it answers 2xx', async () => {
  statuses.push(500, 302);
  const id = await echo('HOOK', 'POSTED');
  await until(() => expect(posts).toHaveLength(3));
  for (const { headers, body } of posts) {
    const { 'webhook-id': message, 'webhook-timestamp': seconds } = headers as Record<string, string>;
    const mac = createHmac('sha256', Buffer.from(SECRET, 'base64')).update(`${message}.${seconds}.${body}`);
    expect(headers['webhook-signature']).toBe(`v1,${mac.digest('base64')}`);
    expect(Math.abs(Number(seconds) - Date.now() / 1000)).toBeLessThan(300);
    expect(JSON.parse(body)).toMatchObject({
      id: posts[0]?.headers['webhook-id'],
      startId: id,
      records: ['POSTED'],
    });
  }
});

test('a webhook gets the trace context of its start, as far as headers can hold it', async () => {
  const traceparent = '00-4bf92f3577b34da6a3ce929d0e0e4736-00f067aa0ba902b7-01';
  const trace = { traceparent, tracestate: 'a=1\nb=2', authorization: 'Bearer mine' };
  const connection = redisClient(rig.redis);
  const queue = new Queue('lu61-starts', { connection });
  onTestFinished(() => queue.close().finally(() => connection.disconnect()));
  posts.length = 0;
  await queue.add('start', { sysid: 'IMSA', termid: 'AECHO', rtransid: 'HOOK', records: ['X'], trace });
  await until(() => expect(posts).toHaveLength(1));
  const sent = Object.entries(posts[0].headers).filter(([name]) => name in trace);
  expect(sent).toEqual([['traceparent', traceparent]]);
});

describe('IMS as the front end', () => {
  test('is answered with a START built from RTRANSID and RTERMID', async () => {
    await rig.control('/starts', { transid: 'ASK', termid: 'T9', records: ['QUESTION'] });
    const { rtransid, rtermid, records, startId } = await rig.take({ transid: 'ASK', termid: 'T9' });
    expect([records, startId]).toEqual([['QUESTION'], null]);
    await rig.start({ sysid: 'IMSA', transid: rtransid, termid: rtermid, records: ['ANSWER'] });
    await until(async () => expect(await rig.control('/lterms/LTERM1')).toEqual({ messages: ['ANSWER'] }));
  });

  test.each([1, 2, 3, 4])('may send by the protocol of component %i', async (component) => {
    const records = ['ONE', 'TWO', 'THREE'];
    await rig.whileDown(async () => {
      for (const record of records)
        await rig.control('/starts', { transid: 'MANY', component, records: [record] });
    });
    for (const record of records) expect((await rig.take({ transid: 'MANY' })).records).toEqual([record]);
  });
});

describe('SEND LAST and RECEIVE', () => {
  test('use the same queues', async () => {
    const id = await echo('LAST', 'NO SCHEDULER', { mode: 'send-last' });
    expect(await rig.take({ transid: 'LAST' })).toMatchObject({ startId: id, records: ['NO SCHEDULER'] });
  });

  test('the reply of a call whose session failed arrives for RPROCESS after the restart', async () => {
    await rig.fault('drop-after-commit');
    const call = { attach: { resource: 'ECHO', rprocess: 'LATE' }, records: ['OWED'] };
    expect((await rig.post('/v1/systems/IMSA/converse', call)).body).toMatchObject({ outcome: 'unknown' });
    expect(await rig.take({ transid: 'LATE' })).toMatchObject({ records: ['OWED'], startId: null });
    await rig.links(true);
  });
});

describe('output with nowhere to go is in lu61-unrouted', () => {
  test('the reply to a start with no RTRANSID', async () => {
    const id = await echo(undefined, 'NOWHERE');
    expect(await rig.take({ unrouted: true })).toMatchObject({
      transid: null,
      startId: id,
      records: ['NOWHERE'],
    });
  });

  test('a reply after a 504', async () => {
    const call = { attach: { resource: 'HELD' }, records: ['LATE'], timeout: 100 };
    expect((await rig.post('/v1/systems/IMSA/converse', call)).status).toBe(504);
    await held.release();
    expect((await rig.take({ unrouted: true })).records).toEqual(['LATE']);
  });
});

test('a DFS message in place of the reply is an error, on the reply and on the start', async () => {
  const id = await echo('OOPS', 'X', { termid: 'ABEND' });
  const error = { messageId: 'DFS555I', outcome: 'rejected' };
  expect(await rig.take({ transid: 'OOPS' })).toMatchObject({ startId: id, error });
  await until(async () => expect(await rig.status(id)).toMatchObject({ status: 'delivered', error }));
});

describe('an asynchronous service', () => {
  const call = async (name: string, record: object) => {
    const { status, body } = await rig.post(`/v1/services/${name}`, record);
    expect([status, body.status]).toEqual([202, 'queued']);
    return body.id as string;
  };

  test.each(['book', 'last'])('%s has copybooks both ways', async (name) => {
    const startId = await call(name, { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST2' });
    expect(await rig.take({ transid: 'BOOK' })).toMatchObject({
      startId,
      json: { 'OUT-FIRST-NAME': 'FIRST2' },
    });
  });

  test('keeps a reply that does not decode, with the reason', async () => {
    const startId = await call('garbled', { records: ['x'.repeat(200)] });
    const reply = await rig.take({ transid: 'BOOK' });
    expect(reply).toMatchObject({ startId, records: ['x'.repeat(200)], error: { outcome: 'completed' } });
    expect(reply.json).toBeUndefined();
  });

  test('with dfsMessages off takes a DFS number as data', async () => {
    await call('verbatim', { records: ['DFS064 IS A PART NUMBER'] });
    expect(await rig.take({ transid: 'RAW' })).not.toHaveProperty('error');
  });

  test.each(['pay-tcp', 'pay-cics'])(
    '%s knows its start by the correlate field, while that is certain',
    async (name) => {
      const payment = (ref: string) => ({ 'PAY-REF': ref, 'PAY-AMOUNT': '-12.34' });
      for (const ref of ['A1', 'B2']) {
        const startId = await call(name, payment(ref));
        expect(await rig.take({ transid: 'PAID' })).toMatchObject({ startId, json: payment(ref) });
      }
      await call(name, payment('A1'));
      expect(await rig.take({ transid: 'PAID' })).toMatchObject({ startId: null, json: payment('A1') });
    },
  );
});

test('the example consumer prints a reply and answers IMS', async () => {
  const child = spawn(process.execPath, ['examples/consumer.js', rig.redis]);
  onTestFinished(() => void child.kill('SIGKILL'));
  let printed = '';
  child.stdout.on('data', (chunk) => (printed += chunk));
  const id = await echo('DEMO', 'HELLO');
  await rig.control('/starts', { transid: 'ASK', rtermid: 'LTERM2', records: ['PING'] });
  await until(async () => {
    expect(printed).toContain(`reply to ${id}: HELLO`);
    expect(await rig.control('/lterms/LTERM2')).toEqual({ messages: ['YOU SAID PING'] });
  });
  child.kill();
  expect(await once(child, 'exit')).toEqual([0, null]);
});
