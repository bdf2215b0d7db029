// A reply's headers reach its consumer, and choose its layout.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { scratchDirectory } from '../support/files.js';
import { closedAddress, startTestGateway, type TestGateway } from '../support/gateway.js';

const scratch = scratchDirectory();
function layout(field: string, origin: object = {}) {
  const copybook = path.join(scratch.path, `${field}.cpy`);
  writeFileSync(copybook, `       01 REC.\n           05 ${field} PIC X(2).\n`);
  return { copybook, ...origin };
}

let gateway: TestGateway;
beforeAll(async () => {
  const byComponent = {
    system: 'IMSA',
    request: layout('ASK'),
    replies: [layout('SCREEN', { component: 1 }), layout('PRINTED', { component: [2, 3] })],
  };
  const later = { ...byComponent, transaction: 'AECHO', mode: 'start' };
  const byMod = {
    transaction: 'MODDED',
    request: layout('ASK'),
    replies: [layout('OTHER', { modname: 'OTHERMO' }), layout('NAMED', { modname: 'mymo' })],
  };
  const services = {
    first: { ...byComponent, transaction: 'ECHO' },
    third: { ...byComponent, transaction: 'ECHO', component: 3 },
    fourth: { ...byComponent, transaction: 'ECHO', component: 4 },
    later: { ...later, component: 3, rtransid: 'LATE' },
    mod: { ...byMod, system: 'IMSA', editor: 'MYMI' },
    modc: { ...byMod, system: 'IMSC' },
    modlater: { ...byMod, system: 'IMSA', editor: 'MYMI', mode: 'start', rtransid: 'MODL' },
  };
  const link = { kind: 'cics', netname: 'SELF', sessions: 1 };
  const address = await closedAddress();
  const systems = {
    IMSC: { modNames: true },
    HERE: { ...link, listen: address },
    THERE: { ...link, address, recoverableSessions: 1 },
  };
  const bridges = { on: { from: 'HERE', to: 'THERE', transaction: 'HOP', remotename: 'OWNH' } };
  const transactions = [{ code: 'MODDED', mode: 'either', mid: 'MYMI', modname: 'MYMO', run: () => ['OK'] }];
  gateway = await startTestGateway({ services, systems, bridges }, { transactions });
});
afterAll(() => gateway.close().finally(scratch.remove));

const call = async (service: string) => (await gateway.post(`/v1/services/${service}`, { ASK: 'HI' })).body;
const retrieve = async (transid: string) => {
  const { body } = await gateway.post('/v1/retrieve', { transid, wait: 20_000 });
  await gateway.post(`/v1/retrieve/${body.receipt}/ack`);
  return body;
};

test('the component chooses the layout', async () => {
  expect(await call('first')).toEqual({ SCREEN: 'HI' });
  expect(await call('third')).toEqual({ PRINTED: 'HI' });
  expect(await call('fourth')).toMatchObject({
    outcome: 'completed',
    detail: expect.stringContaining('component 4'),
  });
  await call('later');
  expect(await retrieve('LATE')).toMatchObject({
    json: { PRINTED: 'HI' },
    attach: { datastr: 2, recfm: 1, iutype: 1 },
  });
});

test('the MOD name chooses the layout', async () => {
  expect(await call('mod')).toEqual({ NAMED: 'OK' });
  expect(await call('modc')).toEqual({ NAMED: 'OK' });
  await call('modlater');
  expect(await retrieve('MODL')).toMatchObject({
    json: { NAMED: 'OK' },
    headers: [{ kind: 'descriptor', name: 'MYMO' }],
  });
});

test.each(['OWNH', 'HOP'])(
  "a start's own header crosses a logged LU6.1 session, addressed to %s",
  async (transid) => {
    const records = [Buffer.from('0430ABCDC8C9', 'hex').toString('base64')];
    await gateway.post('/v1/starts', {
      sysid: 'THERE',
      transid,
      nocheck: true,
      protect: true,
      fmh: true,
      encoding: 'base64',
      records,
    });
    expect(await retrieve('OWNH')).toMatchObject({
      records: ['HI'],
      headers: [{ kind: 'opaque', hex: '0430abcd' }],
    });
  },
);

test('a request cannot have an origin', async () => {
  const bad = { system: 'IMSA', transaction: 'ECHO', request: layout('ASK', { component: 2 }) };
  await expect(startTestGateway({ services: { bad } })).rejects.toThrow(/only for a reply/);
});

test('200 KB in one APPC SEND comes back whole, whichever command transmits its end', async () => {
  const records = ['A'.repeat(200_000)];
  for (const next of ['receive', 'wait']) {
    const { id } = (await gateway.post('/v1/conversations', { sysid: 'CICA' })).body;
    const run = async (command: string, body = {}) =>
      (await gateway.post(`/v1/conversations/${id}/${command}`, body)).body;
    await run('connect-process', { procname: 'ECHO' });
    await run('send', { records });
    if (next === 'wait') await run('wait');
    expect((await run('receive')).records).toEqual(records);
    await gateway.delete(`/v1/conversations/${id}`);
  }
});
