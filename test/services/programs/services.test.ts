// Services that link to programs, on two simulated regions.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { TRUSTED } from '../../../src/core/caller.js';
import { startSimulator, type Simulator } from '../../../src/simulator/index.js';
import { scratchDirectory } from '../../support/files.js';
import { closedAddress, startTestGateway, type TestGateway } from '../../support/gateway.js';
import { until } from '../../support/waiting.js';

const scratch = scratchDirectory();
const copybook = (name: string, ...fields: string[]) => {
  const file = path.join(scratch.path, name);
  writeFileSync(file, ['01 REC.', ...fields.map((field) => `05 ${field}.`)].join('\n'));
  return file;
};
const text = copybook('text.cpy', 'THE-TEXT PIC X(6)');
const wide = copybook('wide.cpy', 'FILLER PIC X(4)', 'TAIL PIC X(6)');
const stamped = copybook('stamped.cpy', 'DELAY PIC X(6)', 'STAMP PIC X(40)');
const SCORE = {
  program: 'SCORE',
  run: ({ containers }) =>
    void containers.set('RESULT', { type: 'bit', data: Buffer.from(containers.get('QUERY').data).reverse() }),
};
let gateway: TestGateway, other: Simulator;

const startOther = () => startSimulator({ dataDirectory: path.join(scratch.path, 'other'), port: 0 });
const otherControl = async (route: string, body?: object): Promise<any> => {
  const post = {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify(body),
  };
  return (await fetch(other.url + route, body && post)).json();
};
const tallies = async (prefix: string) =>
  [(await gateway.control('/tally')).body, await otherControl('/tally')].map(
    ({ messages }) => messages.filter((each) => each.startsWith(prefix)).length,
  );
const call = (service: string, body: object, headers = {}) =>
  gateway.post(`/v1/services/${service}`, body, headers);

beforeAll(async () => {
  other = await startOther();
  const tally = { program: 'TALLY', commarea: text };
  const containers = {
    QUERY: { request: text },
    RESULT: { reply: text },
    NOTE: { reply: text, optional: true },
  };
  const systems = {
    CICX: { protocol: 'cics-web', address: other.cicsweb },
    DOWN: { protocol: 'cics-web', address: await closedAddress() },
  };
  const services = {
    two: { system: 'CICW', program: 'REVERSE', request: text, reply: wide, camelCase: true },
    score: { system: 'CICW', program: 'SCORE', channel: 'CREDIT', containers },
    lacking: { system: 'CICW', program: 'REVERSE', channel: 'CREDIT', containers },
    later: { system: 'CICW', program: 'REVERSE', commarea: text, mode: 'start', rtransid: 'DONE' },
    undone: { system: 'CICW', program: 'BACKOUT', commarea: text },
    'undone-later': { system: 'CICW', program: 'BACKOUT', commarea: text, mode: 'start' },
    stamped: {
      system: 'CICW',
      program: 'SLOW',
      commarea: stamped,
      timeout: 200,
      fields: { STAMP: { from: 'requestId' } },
    },
    spread: { system: ['CICW', 'CICX', 'DOWN'], routing: 'least-busy', ...tally },
    failover: { system: ['DOWN', 'CICX', 'CICW'], timeout: 1500, ...tally },
  };
  gateway = await startTestGateway({ systems, services }, { transactions: [SCORE] });
  await until(() => expect(gateway.gateway.messaging.health().up).toBe(true));
});

afterAll(async () => {
  await gateway.close();
  await other.close();
  scratch.remove();
});

test('the sample account service', async () => {
  const { body } = await call('account', { ACTION: 'DEPOSIT', ACCOUNT: '10000001', AMOUNT: '12.34' });
  expect(body).toMatchObject({ HOLDER: 'ADA LOVELACE', RESULT: 'OK' });
  expect(Number(body.BALANCE)).toBe(1012.34);
});

test('with two copybooks the COMMAREA is as long as the longer', async () => {
  expect((await call('two', { theText: 'ABCDEF' })).body).toEqual({ tail: 'FEDCBA' });
});

test('each container has its layout', async () => {
  const query = { QUERY: { 'THE-TEXT': 'ABCDEF' } };
  expect((await call('score', query)).body).toEqual({ RESULT: { 'THE-TEXT': 'FEDCBA' } });
  expect((await call('score', {})).body).toMatchObject({ field: 'QUERY', outcome: 'not-sent' });
  const { body } = await call('lacking', query);
  expect(body).toMatchObject({ outcome: 'completed', detail: expect.stringContaining('RESULT') });
});

test("a start's reply is what its program gave back, even if the first answer was lost", async () => {
  await gateway.fault('drop-after-commit');
  const { status, body } = await call('later', { 'THE-TEXT': 'ABCDEF' });
  expect(status).toBe(202);
  const reply = await gateway.gateway.messaging.starts.awaitReply(TRUSTED, body.id, 20_000);
  expect(reply).toMatchObject({ transid: 'DONE', json: { 'THE-TEXT': 'FEDCBA' } });
});

test("an answer tells of its program's own rollback", async () => {
  const told = async (service: string, body: object) =>
    (await call(service, body)).headers.get('lu61-own-syncpoint');
  const record = { 'THE-TEXT': 'UNDONE' };
  expect([await told('undone', record), await told('two', { theText: 'A' })]).toEqual(['true', null]);
  const { id } = (await call('undone-later', record)).body;
  expect(await gateway.gateway.messaging.starts.awaitReply(TRUSTED, id, 20_000)).toMatchObject({
    ownSyncpoint: true,
  });
});

test('least-busy spreads calls over the regions that are up', async () => {
  for (let n = 0; n < 6; n++) expect((await call('spread', { 'THE-TEXT': `S${n}` })).status).toBe(200);
  const [here, there] = await tallies('S');
  expect([here + there, Math.min(here, there) >= 2]).toEqual([6, true]);
});

test('a keyed repeat goes only to the region that may have run it', async () => {
  const keyed = () => call('failover', { 'THE-TEXT': 'PINNED' }, { 'idempotency-key': 'pinned' });
  await otherControl('/faults', { action: 'drop-before-commit', times: 1000 });
  expect((await keyed()).body.outcome).toBe('unknown');
  await other.close();
  expect((await keyed()).body.outcome).toBe('unknown');
  other = await startOther();
  await until(async () => expect((await keyed()).status).toBe(200));
  expect(await tallies('PINNED')).toEqual([0, 1]);
});

test("a keyed repeat sends the first request's id, or the host would take it for other work", async () => {
  const keyed = (id: string) =>
    call('stamped', { DELAY: '600' }, { 'idempotency-key': 'stamped', 'x-request-id': id });
  expect((await keyed('first')).body.outcome).toBe('unknown');
  await until(async () => expect((await keyed('second')).status).toBe(200));
});

test.each([
  [{ transaction: 'TALL' }, 'give program in place of transaction'],
  [{ program: 'TALLY', system: 'IMSA' }, 'cannot link to a CICS program'],
  [{ program: 'TALLY', mode: 'conversation' }, 'a program takes mode'],
  [{ program: 'TALLY', commarea: copybook('huge.cpy', 'A PIC X(40000)') }, 'at most 32763 bytes'],
  [{ program: 'TALLY', commarea: text, request: text }, 'cannot be used with commarea'],
])('the service %j is refused', async (service, message) => {
  await expect(startTestGateway({ services: { bad: { system: 'CICW', ...service } } })).rejects.toThrow(
    message,
  );
});
