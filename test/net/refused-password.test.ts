// The host counts the sign-ons: a scripted IMS Connect, and the attaches that reach the simulator's CICS.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { parseAddress } from '../../src/core/address.js';
import { GatewayError } from '../../src/core/errors.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { SnaHost } from '../../src/sna/index.js';
import { startRig, wireRecorder } from '../support/messaging.js';
import { scratchDirectory } from '../support/files.js';
import { closedAddress } from '../support/gateway.js';
import { ebcdic, output, scriptedHost, status } from '../support/imsconnect-wire.js';
import { until } from '../support/waiting.js';

function secretFile(text: string) {
  const scratch = scratchDirectory();
  onTestFinished(scratch.remove);
  const file = path.join(scratch.path, 'secret');
  const write = (next: string) => writeFileSync(file, `${next}\n`);
  write(text);
  return { file, write };
}

async function rigOf(config: object, options = {}) {
  const rig = await startRig(config, options);
  onTestFinished(() => rig.stop());
  return rig;
}

const twenty = (rig, sysid: string, body: object) =>
  Promise.all(Array.from({ length: 20 }, () => rig.post(`/v1/systems/${sysid}/converse`, body)));
const outcomes = (answers) => answers.map(({ body }) => body.outcome).sort();

async function imsConnect(more = {}) {
  const racf = { password: 'RIGHT', refused: 0 };
  const host = await scriptedHost(({ type, bytes }) => {
    if (!bytes.subarray(76, 84).equals(ebcdic(racf.password.padEnd(8))))
      return (racf.refused++, status(8, 0x28, 8));
    return type === 'R' ? undefined : output(['OK']);
  });
  const { file, write } = secretFile('WRONG');
  const system = {
    protocol: 'imsconnect',
    address: host.address,
    sessions: 8,
    racf: { user: 'ANN', password: { file } },
  };
  const rig = await rigOf({
    systems: { IMSC: { ...system, ...more }, IMSD: system },
    starts: { attempts: 1 },
  });
  return { rig, racf, write };
}

test.each([
  ['calls', {}],
  ['reply readers', { replyTransids: ['A', 'B', 'C', 'D'] }],
])('IMS Connect: %s try a wrong password once, and a reload takes the mended one', async (_, more) => {
  const { rig, racf, write } = await imsConnect(more);
  const calls = ['IMSC', 'IMSD'].map((sysid) => twenty(rig, sysid, { records: ['ECHO A'] }));
  const id = await rig.start({
    sysid: 'IMSC',
    transid: 'ISCEDT',
    termid: 'TALLY',
    records: ['A'],
    protect: true,
    nocheck: true,
  });
  const told = outcomes((await Promise.all(calls)).flat());
  expect(told.slice(0, 39)).toEqual(Array(39).fill('not-sent'));
  expect(told[39]).toMatch(/not-sent|rejected/);
  await rig.gateway.reload();
  const { up, failure } = rig.gateway.systems.get('IMSC').link.status();
  expect([up, failure?.error.message]).toEqual([false, expect.stringMatching(/ANN.*password is wrong/)]);
  await rig.reaches(id, 'queued');

  write('too long a password');
  await expect(rig.gateway.reload()).rejects.toThrow(/racf.password/);
  write('RIGHT');
  expect((await rig.gateway.reload()).needsRestart).toEqual([]);
  await rig.reaches(id, 'delivered');
  expect((await twenty(rig, 'IMSD', { records: ['ECHO A'] })).map(({ status }) => status)).toEqual(
    Array(20).fill(200),
  );
  expect(racf.refused).toBe(1);
});

test('the start that was refused waits, until an operator has the same password tried again', async () => {
  const { rig, racf } = await imsConnect();
  const id = await rig.start({
    sysid: 'IMSC',
    transid: 'ISCEDT',
    termid: 'TALLY',
    records: ['A'],
    protect: true,
    nocheck: true,
  });
  await until(() => expect(racf.refused).toBe(1));
  await rig.reaches(id, 'queued');
  racf.password = 'WRONG';
  const { link } = rig.gateway.systems.get('IMSC');
  await link.hold('released');
  await link.resume('released');
  await rig.reaches(id, 'delivered');
  expect(racf.refused).toBe(1);
});

test('APPC: one attach carries a wrong password', async () => {
  const wire = wireRecorder();
  onTestFinished(wire.close);
  const { file, write } = secretFile('WRONG');
  const CICA = { protocol: 'appc', sessions: 8, racf: { user: 'USER1', password: { file } } };
  const rig = await rigOf({ systems: { CICA } }, { env: wire.env });
  const call = (process: string) => ({ attach: { process }, records: ['IN'] });
  const sent = await wire.watch();
  expect(outcomes(await twenty(rig, 'CICA', call('SECURE')))).toEqual([
    ...Array(19).fill('not-sent'),
    'rejected',
  ]);
  const id = await rig.start({
    sysid: 'CICA',
    transid: 'TALLY',
    records: ['A'],
    protect: true,
    nocheck: true,
  });
  expect((await rig.get('/readyz')).status).toBe(503);
  const user = ebcdic('USER1').toString('hex').toUpperCase();
  expect((await sent()).filter(({ ru }) => ru.includes(user))).toHaveLength(1);

  write('PASSWORD');
  await rig.gateway.reload();
  await rig.reaches(id, 'delivered');
  expect((await twenty(rig, 'CICA', call('SECURE'))).map(({ status }) => status)).toEqual(
    Array(20).fill(200),
  );
});

test('APPC: a transaction that alone is refused is tried once, and the others go on', async () => {
  const wire = wireRecorder();
  onTestFinished(wire.close);
  const CICA = { protocol: 'appc', sessions: 8, racf: { user: 'USER2', password: 'PASSWORD' } };
  const rig = await rigOf({ systems: { CICA } }, { env: wire.env });
  const call = (process: string) => ({ attach: { process }, records: ['IN'] });
  const echo = async () => (await rig.post('/v1/systems/CICA/converse', call('ECHO'))).status;
  expect(await echo()).toBe(200);
  const sent = await wire.watch();
  const attaches = async () =>
    (await sent()).filter(({ ru }) => ru.includes(ebcdic('SECURE').toString('hex').toUpperCase())).length;
  for (const { body } of await twenty(rig, 'CICA', call('SECURE')))
    expect(body).toMatchObject({ outcome: 'rejected', sense: '080F6051' });
  await rig.reaches(
    await rig.start({ sysid: 'CICA', transid: 'TALLY', records: ['A'], protect: true, nocheck: true }),
    'delivered',
  );
  expect([await attaches(), await echo(), (await rig.get('/readyz')).status]).toEqual([1, 200, 200]);
});

test('a reload names the changed files of secrets that it does not take', async () => {
  const { file, write } = secretFile('one');
  const rig = await rigOf({
    systems: { SELF: { protocol: 'mro', address: undefined, local: true, secret: { file } } },
    replies: { webhooks: [{ transid: 'RPLY', url: 'http://127.0.0.1:1/', secret: { file } }] },
  });
  expect((await rig.gateway.reload()).needsRestart).toEqual([]);
  write('two');
  expect((await rig.gateway.reload()).needsRestart).toEqual([
    'systems.SELF.secret',
    'replies.webhooks.0.secret',
  ]);
});

test('APPC: starts that meet the refusal wait, and none is in doubt', async () => {
  const address = await closedAddress();
  const system = { protocol: 'appc', netname: 'HOST', sessions: 4, recoverableSessions: 0 };
  const host = new SnaHost(nodeEnv);
  onTestFinished(() => host.close());
  let attaches = 0;
  const error = new GatewayError('host', 'security', { sense: '080F6051' });
  host.application({ name: 'HOST', protocol: 'appc' }).onAttach((channel) => {
    attaches++;
    channel.onFlow(() => undefined);
    channel.send({ type: 'error', error, indicator: 'end' });
    channel.release();
  });
  const racf = { user: 'USER1', password: 'WRONG' };
  const rig = await rigOf({ systems: { HOST: { ...system, address, racf } }, starts: { attempts: 1 } });
  const start = { sysid: 'HOST', transid: 'TALLY', records: ['A'], protect: true, nocheck: true };
  const ids = await Promise.all([1, 2, 3, 4].map(() => rig.start(start)));
  await host.listen(parseAddress(address));
  await until(() =>
    expect(rig.gateway.systems.get('HOST').link.status().failure?.error.message).toMatch(/USER1/),
  );
  for (const id of ids) await rig.reaches(id, 'queued');
  expect(attaches).toBe(1);
});
