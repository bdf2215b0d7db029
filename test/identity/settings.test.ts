import { expect, onTestFinished, test } from 'vitest';
import { TRUSTED } from '../../src/core/caller.js';
import { systemSettings } from '../../src/protocols/index.js';
import { readUsers } from '../../src/protocols/racf/users.js';
import { lu61 } from '../support/cli.js';
import { redisServer } from '../instances/redis-servers.js';
import { eventually, openSite } from '../instances/site.js';
import { startTestGateway } from '../support/gateway.js';
import { as, file, imsconnect, mapped, security, servicesOf, tickets, transactions } from './site.js';

const address = '127.0.0.1:1';
const passticket = tickets('IMSA');

test.each([
  ['imsconnect', { ...mapped, userFrom: 'header.X-User' }, 'userFrom'],
  ['imsconnect', { ...mapped, userFrom: 'requestId' }, 'userFrom'],
  ['imsconnect', { userFrom: 'caller' }, 'users'],
  ['imsconnect', { ...mapped, users: { ann: 'TOOLONGID' } }, 'users'],
  ['imsconnect', { user: 'A', password: 'B', users: ['A'] }, 'users'],
  ['imsconnect', { ...mapped, passticket }, 'user'],
  ['imsconnect', { user: 'A' }, 'password'],
  ['appc', { password: 'B' }, 'user'],
  ['appc', { user: 'A', password: 'B', passticket }, 'passticket'],
  ['appc', { ...mapped, passticket: { ...passticket, type: undefined } }, 'passticket'],
  ['cics-web', { ...mapped, user: 'A', password: 'B' }, 'passticket'],
])('%s refuses %j at racf.%s', (protocol, racf, key) => {
  const { error } = systemSettings.safeParse({ protocol, address, racf });
  expect(error?.issues[0]?.path.slice(0, 2)).toEqual(['racf', key]);
});

test('a key of the wrong length is named, and not quoted', () => {
  const racf = { user: 'A', passticket: { ...passticket, key: 'ABCDEF' } };
  expect(() => readUsers('IMSC', racf, '.')).toThrow(/^systems.IMSC.racf.passticket.key: expected [^A]*$/);
});

test('neither a wildcard nor a claim makes a user of work that has no credential', () => {
  const userOf = (racf: any, caller: any) => readUsers('IMSC', racf, '.').userOf?.({ ...TRUSTED, ...caller });
  expect(() => userOf({ userFrom: 'caller', users: ['*'] }, {})).toThrow('localUser');
  expect(() => userOf({ userFrom: 'claim.sub', users: { local: 'A' } }, {})).toThrow('localUser');
  expect(() => userOf({ userFrom: 'caller', users: {} }, { id: 'constructor' })).toThrow('racf.users');
  expect(userOf({ userFrom: 'caller', users: { local: 'A' } }, {})).toBe('A');
  expect(userOf({ userFrom: 'caller', users: ['*'] }, { id: 'ann' })).toBe('ANN');
});

test('the definitions say what the host needs, without reading the key', () => {
  const key = { env: 'LU61_NOT_SET' };
  const systems = {
    IMSC: { protocol: 'imsconnect', address, racf: mapped },
    CICA: { protocol: 'appc', address, sessions: 1, racf: mapped },
    CICW: {
      protocol: 'cics-web',
      address,
      racf: { ...mapped, user: 'A', passticket: tickets('CICW', { key }) },
    },
  };
  const { stdout } = lu61(['definitions', '--config', file('definitions.yaml', JSON.stringify({ systems }))]);
  for (const text of [
    'RACF=N',
    'ATTACHSEC(IDENTIFY)',
    'RDEFINE PTKTDATA CICW',
    'REPLAY(NO)',
    'AUTHENTICATE(BASIC)',
  ])
    expect(stdout).toContain(text);
}, 60_000);

test('a host that wants a password gets no attach on our word, and none without a user', async () => {
  const config = { security, systems: { CICA: { racf: mapped } }, services: servicesOf(['CICA']) };
  const gateway = await startTestGateway(config, { transactions, bind: { alreadyVerified: false } });
  onTestFinished(() => gateway.close());
  const { body } = await gateway.post('/v1/services/CICA', { NAME: 'X' }, await as('U1'));
  expect(body).toMatchObject({ outcome: 'not-sent', detail: expect.stringContaining('ATTACHSEC(IDENTIFY)') });
  expect((await gateway.control('/tally')).body.messages).toEqual([]);
}, 30_000);

test('a queued start keeps its user through a restart and a new map, and never goes as the default user', async () => {
  const site = await openSite(
    { systems: { IMSC: {} }, security, simulated: { transactions } },
    await as('U1'),
  );
  const start = async (name: string, text: string) => {
    const instance = await site.instance(name, { everySystem: { address, racf: mapped } });
    const { body } = await instance.post(
      '/v1/starts',
      { sysid: 'IMSC', termid: 'WHO', records: [text] },
      await as('U1'),
    );
    await instance.close();
    return body.id;
  };
  await start('kept', 'KEPT');
  await site.instance('kept', { everySystem: { racf: { ...mapped, users: { U1: 'OTHER' } } } });
  await eventually(site.tally).toEqual(['KEPT by U1']);

  const id = await start('lost', 'LOST');
  const after = await site.instance('lost', { everySystem: { racf: { user: 'GATEWAY', password: 'PW' } } });
  const view = async () => (await after.get(`/v1/starts/${id}`, await as('U1'))).body;
  await eventually(view).toMatchObject({ status: 'failed', error: { condition: 'NOTAUTH' } });
  expect(await site.tally()).toEqual(['KEPT by U1']);
}, 60_000);

test('--simulate keeps the mapping without the secrets, and a reload changes it', async () => {
  const write = (ann: string) => {
    const key = { env: 'LU61_NOT_SET' };
    const racf = {
      user: 'GW',
      password: key,
      userFrom: 'claim.racf',
      users: { ann },
      passticket: tickets('PROD', { key }),
    };
    const systems = { CICW: { protocol: 'cics-web', address, racf } };
    return file('simulated.yaml', JSON.stringify({ security, systems, services: servicesOf(['CICW']) }));
  };
  const gateway = await startTestGateway(write('ANN01'), { transactions, imsconnect });
  onTestFinished(() => gateway.close());
  const who = async () => (await gateway.post('/v1/services/CICW', { NAME: 'X' }, await as('ann'))).body;
  expect(await who()).toEqual({ NAME: 'ANN01' });
  write('ANN02');
  expect(await gateway.gateway.reload()).toMatchObject({ needsRestart: [] });
  expect(await who()).toEqual({ NAME: 'ANN02' });
}, 30_000);

test("a call keeps its user when it is forwarded, and two instances never send one user's ticket twice", async () => {
  const systems = {
    CICA: { idnum: '00101', racf: mapped },
    IMSC: { racf: { ...mapped, user: 'GATEWAY', password: 'PW', passticket } },
  };
  const simulated = { transactions, imsconnect: { users: { U1: {}, GATEWAY: { password: 'PW' } } } };
  const services = servicesOf(Object.keys(systems));
  const headers = await as('U1');
  const redis = (await redisServer()).url;
  const site = await openSite({ redis, systems, security, services, simulated }, headers);
  const both = [await site.instance('a'), await site.instance('b')];
  for (const each of both) await eventually(each.all).toHaveLength(2);
  const calls = both.flatMap((each) =>
    ['CICA', 'IMSC', 'IMSC'].map((name) => each.post(`/v1/services/${name}`, { NAME: 'X' })),
  );
  expect((await Promise.all(calls)).map(({ body }) => body)).toEqual(Array(6).fill({ NAME: 'U1' }));
}, 60_000);
