import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Queue } from 'bullmq';
import { afterAll, beforeAll, describe, expect, test, vi, type MockInstance } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { passTicket } from '../../codecs/racf/passticket.js';
import { silentLogger } from '../../src/core/logger.js';
import { RunningGateway } from '../../src/library.js';
import { capturing } from '../../src/net/capture.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { Racf, SAMPLE_KEYS } from '../../src/simulator/racf.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import {
  as,
  copybook,
  directory,
  imsconnect,
  mapped,
  security,
  servicesOf,
  tickets,
  transactions,
  USERS,
} from './site.js';

const own = { user: 'GATEWAY', localUser: 'BATCH', ...mapped };
const tallied = async (gateway: TestGateway) => JSON.stringify((await gateway.control('/tally')).body);
const ran = (gateway: TestGateway, text: string) =>
  vi.waitFor(async () => expect(await tallied(gateway)).toContain(`"${text}"`), { timeout: 15_000 });

describe.each([
  {
    way: "on the gateway's word",
    racf: { IMSC: own, CICA: own, CICP: own },
    host: { racf: { attachsec: 'identify' } },
  },
  {
    way: 'by PassTicket',
    racf: {
      IMSC: { ...own, passticket: tickets('IMSA', { kind: 'legacy' }) },
      CICA: { ...own, passticket: tickets('CICA', { type: 'upper' }) },
      CICP: { ...own, passticket: tickets('CICP') },
      CICW: { ...own, passticket: tickets('CICW') },
    },
    host: { racf: { attachsec: 'verify' }, imsconnect },
  },
])('$way', ({ way, racf, host }) => {
  const systems = Object.keys(racf);
  const captureFile = path.join(directory, `${systems.length}.pcap`);
  const capture = capturing(nodeEnv, captureFile, silentLogger);
  const began = Math.floor(Date.now() / 1000);
  const seen: string[] = [];
  const paused = way === 'by PassTicket';
  let attaches: MockInstance<Racf['checkAttach']>;
  let gateway: TestGateway;

  beforeAll(async () => {
    attaches = vi.spyOn(Racf.prototype, 'checkAttach').mockClear();
    const note = (...line: unknown[]) => void seen.push(JSON.stringify(line));
    const conversation = { transaction: 'WHOCONV', mode: 'conversation', request: copybook, reply: copybook };
    gateway = await startTestGateway(
      {
        security,
        systems: Object.fromEntries(Object.entries(racf).map(([name, each]) => [name, { racf: each }])),
        services: { ...servicesOf(systems), steps: { system: 'IMSC', ...conversation } },
      },
      {
        transactions,
        ...host,
        env: capture.env,
        logger: { debug: note, info: note, warn: note, error: note },
      },
    );
  }, 30_000);
  afterAll(() => gateway.close());

  async function post(url: string, body: unknown, user: unknown, headers = {}) {
    const answer = await gateway.post(url, body, { ...(await as(user)), ...headers });
    seen.push(JSON.stringify(answer.body));
    return answer;
  }
  const call = (service: string, user: unknown, NAME = 'X') =>
    post(`/v1/services/${service}`, { NAME }, user);

  test.each(systems)(
    '50 users at once on the pool of %s each reach the host as themselves',
    async (system) => {
      const answers = await Promise.all(USERS.map((user) => call(system, user.toLowerCase())));
      expect(answers.map(({ body }) => body.NAME ?? body)).toEqual(USERS);
    },
  );

  test.concurrent.each(systems)(
    "%s takes one user's calls and starts together, and each once",
    async (system) => {
      const answers = await Promise.all([
        call(system, 'U1'),
        call(system, 'U1'),
        call(`${system}-later`, 'U1', `${system}1`),
        call(`${system}-later`, 'U2', `${system}2`),
      ]);
      expect(answers.map(({ status }) => status)).toEqual([200, 200, 202, 202]);
      await ran(gateway, `${system}1 by U1`);
      await ran(gateway, `${system}2 by U2`);
      const { body } = await gateway.get(`/v1/starts/${answers[2].body.id}`, await as('U1'));
      expect(body).toMatchObject({ user: 'U1', attempts: 1 });
    },
    30_000,
  );

  test.each(systems)('a caller with no user on %s is refused, and nothing runs', async (system) => {
    for (const user of [undefined, '', 'IBMUSER', 'U23456789', 'U1 ', 'Uß', ['U1'], 'local']) {
      for (const service of [system, `${system}-later`]) {
        const { status, body } = await call(service, user, 'NOBODY');
        expect({ status, body }).toMatchObject({
          status: 403,
          body: { outcome: 'not-sent', condition: 'NOTAUTH' },
        });
      }
    }
    expect(await tallied(gateway)).not.toContain('NOBODY');
  });

  test.concurrent.each(systems)(
    'a user whom %s refuses holds up no other',
    async (system) => {
      for (let count = 0; count < 2; count++) {
        const { status, body } = await call(system, 'REVOKED');
        const cause = /CIC[AP]/.test(system) ? { sense: '080F6051' } : { condition: 'NOTAUTH' };
        expect({ status, body }).toMatchObject({ status: 502, body: { outcome: 'rejected', ...cause } });
        if ('condition' in cause)
          expect(body.detail.includes('no other is sent')).toBe(count === 1 && paused);
      }
      const sent = attaches.mock.calls.filter(
        ([{ userid }, applid]) => userid === 'REVOKED' && applid === system,
      );
      if (/CIC[AP]/.test(system)) expect(sent).toHaveLength(paused ? 1 : 2);
      const { id } = (await call(`${system}-later`, 'REVOKED')).body;
      await vi.waitFor(
        async () => {
          const { body } = await gateway.get(`/v1/starts/${id}`, await as('REVOKED'));
          expect(body).toMatchObject({ status: 'failed', attempts: 1, error: { condition: 'NOTAUTH' } });
        },
        { timeout: 15_000 },
      );
      expect((await call(system, 'U3')).body).toEqual({ NAME: 'U3' });
      expect(await tallied(gateway)).not.toContain('by REVOKED');
    },
    30_000,
  );

  test.concurrent(
    'every step of an IMS conversation is signed on',
    async () => {
      let headers = {};
      for (let step = 0; step < 3; step++) {
        const answer = await post('/v1/services/steps', { NAME: 'X' }, 'U4', headers);
        expect(answer.body).toEqual({ NAME: 'U4' });
        headers = { 'lu61-conversation': answer.headers.get('lu61-conversation') };
      }
    },
    30_000,
  );

  test.concurrent('converse, link and ship', async () => {
    const converse = await post('/v1/systems/IMSC/converse', { records: ['WHO X'] }, 'U5');
    expect(converse.body.records).toEqual(['U5      ']);
    const link = { program: 'WHO', commarea: '12345678' };
    expect((await post('/v1/systems/CICA/link', link, 'U6')).body.commarea).toBe('U6      ');
    if (!systems.includes('CICW')) return;
    expect((await post('/v1/systems/CICW/link', link, 'U6')).body.commarea).toBe('U6      ');
    const shipped = await post('/v1/systems/CICW/ship', { commands: [{ command: 'link', ...link }] }, 'U7');
    expect(shipped.body.results[0].commarea).toBe('U7      ');
  });

  test.concurrent("a conversation is its caller's, and cannot name another user", async () => {
    const converse = async (connect: object) => {
      const at = `/v1/conversations/${(await post('/v1/conversations', { sysid: 'CICA' }, 'U8')).body.id}`;
      const connected = await post(
        `${at}/connect-process`,
        { procname: 'WHO', synclevel: 0, ...connect },
        'U8',
      );
      return connected.status === 200 ? post(`${at}/converse`, { records: ['HELD'] }, 'U8') : connected;
    };
    expect((await converse({})).body.records).toEqual(['U8      ']);
    const other = await converse({ userid: 'USER1', password: 'PASSWORD' });
    expect(other).toMatchObject({ status: 403, body: { field: 'userid', outcome: 'not-sent' } });
  });

  test.concurrent(
    'the starts of a unit of work share one user',
    async () => {
      const uow = (await post('/v1/uows', {}, 'U9')).body.id;
      const start = (text: string) => ({
        sysid: 'CICA',
        transid: 'WHO',
        records: [text],
        protect: true,
        nocheck: true,
        uow,
      });
      for (const text of ['UNIT1', 'UNIT2'])
        expect((await post('/v1/starts', start(text), 'U9')).status).toBe(202);
      expect((await gateway.post('/v1/starts', start('UNIT3'), await as('U10', 'person-"U9"'))).status).toBe(
        409,
      );
      await post(`/v1/uows/${uow}/syncpoint`, {}, 'U9');
      await ran(gateway, 'UNIT1 by U9');
      await ran(gateway, 'UNIT2 by U9');
    },
    30_000,
  );

  test.concurrent(
    'the library and jobs run as localUser',
    async () => {
      expect((await new RunningGateway(gateway).call('IMSC', { NAME: 'X' })).body).toEqual({ NAME: 'BATCH' });
      const queue = new Queue('lu61-starts', { connection: { url: gateway.gateway.redis.redis } });
      await queue
        .add('start', { sysid: 'IMSC', termid: 'WHO', records: ['JOB'] })
        .finally(() => queue.close());
      await ran(gateway, 'JOB by BATCH');
    },
    30_000,
  );

  test.runIf(way === 'by PassTicket')('no ticket or key is in a log, an answer or the capture', async () => {
    await capture.close();
    const packets = readFileSync(captureFile);
    const asText = packets.toString('latin1');
    const basic = [...asText.matchAll(/Basic (\S+)/g)].map(([, pair]) =>
      Buffer.from(pair, 'base64').toString(),
    );
    const all = [...seen, ...basic, asText, codePage(37).decode(packets)].join('\n');
    expect(all).toContain('has refused the PassTicket of REVOKED');
    expect(all).toContain('GATEWAY');
    const secrets = Object.values(SAMPLE_KEYS);
    for (const { passticket } of Object.values<any>(racf))
      for (const user of ['U1', 'U49', 'GATEWAY', 'REVOKED'])
        for (let second = began; second <= Date.now() / 1000 + 1; second++)
          secrets.push(passTicket({ ...passticket, key: Buffer.from(passticket.key, 'hex') }, user, second));
    expect(secrets.filter((secret) => all.includes(secret))).toEqual([]);
  });
});
