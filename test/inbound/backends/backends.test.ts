import { createHmac } from 'node:crypto';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { bind } from '../../../src/core/bind.js';
import { silentLogger } from '../../../src/core/logger.js';
import { packageFile } from '../../../src/core/package.js';
import { startSandbox } from '../../../src/index.js';
import { RunningGateway } from '../../../src/library.js';
import { failure } from '../../conversation/support.js';
import { FRONTS, linkedSystems, startFrontEnd, type FrontEnd } from '../../support/front-end.js';
import { closedAddress, startTestGateway, type TestGateway } from '../../support/gateway.js';
import { until } from '../../support/waiting.js';

const copybook = packageFile('assets/samples/copybooks/phonebook-out.cpy');
const posted: { headers: any; raw: string; body: any }[] = [];
const seen: any[] = [];
let gateway: TestGateway;
let front: FrontEnd;

/** Its first record says how to answer. */
const endpoint = createServer((request, response) => {
  void text(request).then((raw) => {
    const body = JSON.parse(raw);
    posted.push({ headers: request.headers, raw, body });
    const [order = ''] = body.records ?? [];
    if (order === 'HANG') return;
    if (/^\d{3}$/.test(order)) response.statusCode = Number(order);
    const reply = body.json
      ? { json: { outMessage: `HELLO ${body.json.outLastName}` } }
      : {
          records: body.records.map((record) => (request.url === '/raw' ? record : `${record} ${body.step}`)),
          more: order === 'MORE',
        };
    response.end(order === 'GARBLE' ? '{"records": ["€"]}' : JSON.stringify(reply));
  });
});

const backends = {
  UPPER: {
    answer: ({ records, page }) => ({ records: records.map((record) => page.decode(record).toUpperCase()) }),
  },
  NOTE: { answer: (message) => void seen.push(message), synclevels: [1, 2] },
  EURO: { answer: () => ({ records: ['€'] }), synclevels: [2] },
  THROW: () => Promise.reject(new Error('out of order')),
  ONLY: { from: 'MRO', answer: () => ({ records: ['YES'] }) },
  SECURE: { users: { ANN: 'OPEN' }, answer: ({ userid }) => ({ records: [userid] }) },
  async GREET({ conversation, page, sysid }) {
    while (conversation.state === 'receive') await conversation.receive();
    await conversation.send({ records: [page.encode(`HELLO ${sysid}`)], last: true });
  },
  /** A middle node, which credits an account in its partner's unit of work. */
  async MIDDLE(task) {
    const { conversation } = task;
    const bank = await task.allocate('CICM');
    await bank.buildAttach({ attachid: 'A', process: 'BANK' });
    await bank.converse({ attachid: 'A', records: (await conversation.receive()).records });
    while (conversation.state === 'receive') await conversation.receive();
  },
};

beforeAll(async () => {
  const { port } = await bind(endpoint, { host: '127.0.0.1', port: 0 });
  const url = `http://127.0.0.1:${port}`;
  const { listening, dialling } = await linkedSystems();
  const endpoints = {
    WEB: { url, secret: 'signing key' },
    SLOWWEB: { url, timeout: 200, synclevels: [2] },
    SYNCWEB: { url, synclevels: [2] },
    RAW: { url: `${url}/raw`, encoding: 'base64' },
    BOOK: { url, request: copybook, reply: copybook, camelCase: true },
    AWAY: { url: `http://${await closedAddress()}` },
  };
  const systems = { ...listening, SELF: { protocol: 'mro', local: true } };
  gateway = await startTestGateway({ systems, backends: endpoints }, { backends });
  front = await startFrontEnd(dialling, 37, { backends });
});

afterEach(async () => {
  await front.idle();
  await front.idle(gateway.gateway);
});

afterAll(async () => {
  await front.close();
  await gateway.close();
  endpoint.close().closeAllConnections();
});

const converse = async (sysid: string, process: string | undefined, records: string[], more = {}) =>
  (await front.post(`/v1/systems/${sysid}/converse`, { attach: { process }, records, ...more })).body;

describe.each(FRONTS)('over %s', (sysid) => {
  test('a function answers, whether a header or the data names it', async () => {
    expect((await converse(sysid, 'upper', ['one', '', 'two'])).records).toEqual(['ONE', '', 'TWO']);
    expect((await converse(sysid, 'GREET', ['X'])).records).toEqual([`HELLO ${sysid}`]);
    expect((await converse(sysid, undefined, ['WEB and more'])).records).toEqual(['WEB and more 1']);
  });

  test('an unknown transaction is refused, as is one that is for another system', async () => {
    const unknown = { condition: 'TRANSIDERR', sense: '10086021', outcome: 'rejected' };
    expect(await converse(sysid, 'NONE', ['X'])).toMatchObject(unknown);
    expect(await converse(sysid, 'ONLY', ['X'])).toMatchObject(
      sysid === 'MRO' ? { records: ['YES'] } : unknown,
    );
  });

  test('a function that throws abends', async () => {
    expect(await converse(sysid, 'THROW', ['X'])).toMatchObject({
      sense: '08640000',
      detail: expect.stringContaining('Transaction THROW abended: out of order'),
    });
  });

  test('a syncpoint is answered after the message has been taken', async () => {
    const { conversation, opening } = await front.open(sysid, 'NOTE');
    await conversation.send({ ...opening, records: front.bytes(sysid), last: true });
    expect((await conversation.syncpoint()).state).toBe('free');
    expect(seen.splice(0)).toMatchObject([{ sysid, step: 1, invited: false, records: front.bytes(sysid) }]);
    await conversation.free();
  });

  test("a middle node commits or backs out with its partner's unit of work", async () => {
    for (const [ending, balance] of [
      ['syncpointRollback', undefined],
      ['syncpoint', 3],
    ] as const) {
      const { conversation, opening } = await front.open(sysid, 'MIDDLE');
      await conversation.send({ ...opening, records: front.bytes(`CREDIT ${sysid} 3`), wait: true });
      await conversation[ending]().catch((error) =>
        expect([sysid, error.condition]).toEqual(['LU61', 'ASP8']),
      );
      conversation.abandon();
      await front.idle(gateway.gateway);
      expect((await gateway.control('/accounts')).body.accounts[sysid]).toBe(balance);
    }
  });

  test('an endpoint gets each message of a conversation, signed', async () => {
    const { conversation, opening } = await front.open(sysid, 'WEB', { synclevel: 1 });
    const ask = async (record: string, options = {}) =>
      front.rest(conversation, await conversation.converse({ ...options, records: front.bytes(record) }));
    expect(await ask('MORE', opening)).toMatchObject({ state: 'send', texts: ['MORE 1'] });
    expect(await ask('DONE')).toMatchObject({ state: 'free', texts: ['DONE 2'] });
    await conversation.free();
    const [first, { headers, raw, body }] = posted.slice(-2) as any;
    expect(body).toMatchObject({
      sysid,
      transaction: 'WEB',
      conversation: first.body.conversation,
      invited: true,
    });
    const signed = createHmac('sha256', 'signing key').update(
      `${headers['webhook-id']}.${headers['webhook-timestamp']}.${raw}`,
    );
    expect(headers['webhook-signature']).toBe(`v1,${signed.digest('base64')}`);
  });

  test('an endpoint that fails abends, and one that is away refuses the attach', async () => {
    expect(await converse(sysid, 'WEB', ['500'])).toMatchObject({ sense: '08640000' });
    expect(await converse(sysid, 'AWAY', ['X'])).toMatchObject({ sense: '084B6031', outcome: 'rejected' });
  });

  test.each(['HANG', '504', 'GARBLE'])('%s at an endpoint is not reported as a backout', async (order) => {
    const { conversation, opening } = await front.open(sysid, order === 'HANG' ? 'SLOWWEB' : 'SYNCWEB');
    const error = await failure(conversation.converse({ ...opening, records: front.bytes(order) }));
    expect(error).toMatchObject({ condition: 'TERMERR', outcome: 'unknown' });
    await conversation.free();
  });

  test('a start goes to its reply queue, and not to the back end', async () => {
    await front.library.start({
      sysid,
      transid: 'NOTE',
      termid: sysid,
      rtransid: 'BACK',
      records: ['STARTED'],
    });
    const { body } = await gateway.post('/v1/retrieve', { transid: 'NOTE', termid: sysid, wait: 30_000 });
    expect([body, seen]).toMatchObject([{ sysid, rtransid: 'BACK', records: ['STARTED'] }, []]);
  });

  test('the gateway that dialled runs a back end for its host, and commits with it', async () => {
    const host = new RunningGateway(gateway);
    for (const { name: session } of gateway.gateway.systems.get(sysid).link.status().sessions) {
      const conversation = await host.allocate({ sysid, session });
      await conversation.buildAttach({ attachid: 'A', process: 'NOTE' });
      await conversation.send({ attachid: 'A', records: front.bytes(session), last: true });
      expect(await conversation.syncpoint()).toMatchObject({ state: 'free', eib: [] });
      expect(seen.splice(0)).toMatchObject([{ sysid, records: front.bytes(session) }]);
      await conversation.free();
    }
  });

  test('a reply that cannot be sent is not reported as a backout', async () => {
    const { conversation, opening } = await front.open(sysid, 'EURO');
    const error = await failure(conversation.converse({ ...opening, records: front.bytes('X') }));
    expect(error).toMatchObject({ condition: 'TERMERR', outcome: 'unknown' });
    await conversation.free();
  });

  test('the gateway that listens can start a transaction at its partner', async () => {
    await gateway.post('/v1/starts', { sysid, transid: 'THERE', protect: true, records: [sysid] });
    expect(await front.retrieve('THERE')).toMatchObject({ sysid, records: [sysid] });
  });
});

test('an endpoint takes raw bytes, or JSON by a copybook', async () => {
  const records = [Buffer.of(0, 0xff, 0x15).toString('base64')];
  expect((await converse('MRO', 'RAW', records, { encoding: 'base64' })).records).toEqual(records);
  const request = `${' '.repeat(52)}MAY`.padEnd(93);
  const [reply] = (
    await converse(
      'MRO',
      'BOOK',
      [Buffer.concat([Buffer.alloc(4), front.bytes(request.slice(4))[0]!]).toString('base64')],
      { encoding: 'base64' },
    )
  ).records;
  expect(posted.at(-1)?.body.json).toMatchObject({ outLastName: 'MAY' });
  expect(front.texts([Buffer.from(reply, 'base64').subarray(4, 13)])).toEqual(['HELLO MAY']);
});

test.each([
  ['a sync level that it does not take', 'UPPER', { synclevel: 2 }, '10086041'],
  ['a basic conversation', 'UPPER', { synclevel: 1, basic: true }, '10086034'],
  ['no password', 'SECURE', { synclevel: 1 }, '080F6051'],
  ['a wrong password', 'SECURE', { synclevel: 1, userid: 'ANN', password: 'SHUT' }, '080F6051'],
])('APPC: an attach with %s is refused', async (_, transaction, connect, eiberrcd) => {
  const { conversation } = await front.open('APPC', transaction, connect);
  const result = await conversation.send({ confirm: true }).catch((error) => error.result);
  expect(result).toMatchObject({ state: 'free', eiberrcd });
  await conversation.free();
});

test('APPC: a back end gets PIP data, and a user id only if it was checked', async () => {
  const connect = { synclevel: 1, userid: 'ANN', password: 'OPEN', piplist: front.bytes('P1', 'P2') };
  const secure = (await front.open('APPC', 'SECURE', connect)).conversation;
  expect((await front.rest(secure, await secure.converse())).texts).toEqual(['ANN']);
  const note = (await front.open('APPC', 'NOTE', connect)).conversation;
  await note.send({ last: true, confirm: true });
  expect(seen.splice(0)).toMatchObject([{ piplist: connect.piplist, userid: undefined }]);
  await Promise.all([secure.free(), note.free()]);
});

test('a local system reaches the back ends, also after it is released and acquired, as does one that listens', async () => {
  for (const sysid of ['SELF', 'MRO']) {
    for (const action of ['release', 'acquire']) await gateway.post(`/v1/systems/${sysid}/${action}`);
  }
  const call = { attach: { process: 'GREET' }, records: ['X'] };
  expect((await gateway.post('/v1/systems/SELF/converse', call)).body.records).toEqual(['HELLO SELF']);
  await until(async () => expect((await converse('MRO', 'GREET', ['X'])).records).toEqual(['HELLO MRO']));
});

test('closing waits for a back end that is at work, and refuses the next', async () => {
  const { listening, dialling } = await linkedSystems();
  const waiting: (() => void)[] = [];
  const answer = () => new Promise<any>((resolve) => waiting.push(() => resolve({ records: ['DONE'] })));
  const options = {
    logger: silentLogger,
    config: { systems: { MRO: listening.MRO } },
    backends: { WAIT: { answer } },
  };
  const closing = await startSandbox(options);
  const caller = await startFrontEnd({ MRO: dialling.MRO });
  const call = () => caller.library.converse('MRO', { attach: { process: 'WAIT' }, records: ['X'] });
  const first = call();
  await until(() => expect(waiting).toHaveLength(1));
  const closed = closing.close();
  expect(await failure(call())).toMatchObject({ sense: '084B6031', outcome: 'rejected' });
  waiting[0]!();
  expect((await first).records).toEqual(['DONE']);
  await Promise.all([closed, caller.close()]);
});
