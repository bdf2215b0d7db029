import { afterEach, expect, onTestFinished, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

let site: TestGateway;
const MODES = { LU62: { maximum: 4, winners: 2 }, BATCH: { maximum: 1 } };

async function start(config: any = {}, modes: any = MODES) {
  const started = (site = await startTestGateway({ ...config, systems: { CICP: { modes } } }));
  onTestFinished(() => started.close());
}
afterEach(async () => expect((await site.control('/violations')).body.violations).toEqual([]));

const allocate = async (more = {}) => (await site.post('/v1/conversations', { sysid: 'CICP', ...more })).body;
const command = async ({ id }: any, name: string, body = {}) =>
  (await site.post(`/v1/conversations/${id}/${name}`, body)).body;
const view = async () => (await site.get('/v1/systems/CICP')).body;
const setMode = async (available: unknown, mode = 'lu62') =>
  (await site.post(`/v1/systems/CICP/modes/${mode}`, { available })).body;
const hostSets = (body: object) => site.control('/modes', { modename: 'LU62', ...body });
const echo = async () =>
  (await site.post('/v1/systems/CICP/converse', { attach: { process: 'ECHO' }, records: ['HI'] })).body;
const bothSee = (facts: object) =>
  until(async () => {
    expect((await view()).modes[0]).toMatchObject(facts);
    expect((await site.control('/modes')).body.CICP.find(({ mode }) => mode === 'LU62')).toMatchObject(facts);
  });
async function allocateAll(count: number, more = {}) {
  const held: any[] = [];
  while (held.length < count) held.push(await allocate(more));
  return held;
}

test('winners are bound at the start and lent first, and losers are bound on demand up to the limit', async () => {
  await start();
  await bothSee({ limit: 4, active: 2 });
  const held = await allocateAll(2);
  expect(await allocate({ noqueue: true, nobid: true, basic: true })).toMatchObject({
    retcode: '010404000000',
  });
  held.push(...(await allocateAll(2, { noqueue: true })));
  expect(held.map(({ session }) => session).sort()).toEqual(['S001', 'S002', 'S003', 'S004']);
  expect(await allocate({ noqueue: true })).toMatchObject({ condition: 'SYSBUSY', outcome: 'not-sent' });
  expect(await allocate({ modename: 'batch' })).toMatchObject({ session: 'S005' });
  const losers = (await view()).sessions.filter(({ winner }) => !winner).map(({ name }) => name);
  expect(losers).toEqual(['S003', 'S004']);
  await command(held[3], 'free');
  expect(await echo()).toMatchObject({ records: ['HI'] });
  await command(held[0], 'free');
  expect(await allocate({ modename: 'LU62' })).toMatchObject({ session: held[0].session });
});

const REFUSALS: [object, string, string][] = [
  [{ modename: 'NOSUCH' }, 'SYSIDERR', '010408'],
  [{ sysid: 'CICA', modename: 'LU62' }, 'SYSIDERR', '010408'],
  [{ modename: 'SNASVCMG' }, 'SYSIDERR', '01040C'],
  [{ sysid: 'IMSA', modename: 'LU62' }, 'INVREQ', '010C04'],
  [{ sysid: undefined, partner: 'NOSUCH' }, 'PARTNERIDERR', '020C00'],
  [{ sysid: undefined, partner: 'FAR' }, 'NETNAMEIDERR', '010C14'],
  [{ sysid: undefined, partner: 'ODD' }, 'CBIDERR', '060000'],
];

test('ALLOCATE has the return codes of the manual', async () => {
  await start({
    partners: { FAR: { netname: 'FAR', tpname: 'X' }, ODD: { netname: 'CICP', profile: 'ODD', tpname: 'X' } },
  });
  for (const [request, condition, code] of REFUSALS)
    expect(await allocate({ basic: true, ...request })).toMatchObject({
      condition,
      retcode: `${code}000000`,
      outcome: 'not-sent',
    });
});

test('a partner gives the system, the mode and the transaction, also in hex', async () => {
  const partners = { ECHOER: { netname: 'CICP', profile: 'SLOW', xtpname: 'C5C3C8D6' } };
  await start({ partners, profiles: { SLOW: { modename: 'BATCH' } } });
  const held = await allocate({ sysid: undefined, partner: 'echoer' });
  expect(held).toMatchObject({ sysid: 'CICP', session: 'S005' });
  expect(await command(held, 'connect-process', { partner: 'NOSUCH' })).toMatchObject({
    condition: 'PARTNERIDERR',
  });
  expect(await command(held, 'connect-process', { partner: 'ECHOER', procname: 'X' })).toMatchObject({
    field: 'partner',
  });
  await command(held, 'connect-process', { partner: 'ECHOER' });
  expect(await command(held, 'converse', { records: ['HI'] })).toMatchObject({ records: ['HI'] });
});

test('a lower limit ends free sessions, and leaves busy ones to finish', async () => {
  await start();
  const held = await allocateAll(4);
  await command(held[1], 'free');
  expect((await setMode(1)).modes[0]).toMatchObject({ available: 1, limit: 1, winners: 1, active: 3 });
  await command(held[2], 'connect-process', { procname: 'ECHO' });
  expect(await command(held[2], 'converse', { records: ['HI'] })).toMatchObject({ records: ['HI'] });
  for (const each of held) await command(each, 'free');
  await bothSee({ limit: 1, active: 1 });
  expect((await setMode(4)).modes[0]).toMatchObject({ limit: 4, active: 2 });
  expect(await setMode(5)).toMatchObject({ status: 400, field: 'available' });
  expect(await setMode(1, 'NOSUCH')).toMatchObject({ status: 404 });
  expect(await setMode(1, 'SNASVCMG')).toMatchObject({ condition: 'INVREQ' });
  expect((await site.post('/v1/systems/CICA/modes/LU62', { available: 1 })).status).toBe(409);
});

test('a closed mode serves those who wait, and stays closed to the host and across a release', async () => {
  await start({}, { LU62: { maximum: 1 } });
  const first = await allocate();
  const second = allocate();
  await until(async () => expect((await view()).waiting).toBe(1));
  await setMode(0);
  expect(await allocate({ basic: true })).toMatchObject({ retcode: '010418000000' });
  await command(first, 'free');
  expect(await second).toMatchObject({ session: 'S001' });
  await command(await second, 'free');
  await bothSee({ limit: 0, active: 0 });
  await hostSets({ available: 1 });
  expect(await allocate({ basic: true })).toMatchObject({ retcode: '010414000000' });
  for (const action of ['release', 'acquire']) await site.post(`/v1/systems/CICP/${action}`, {});
  expect(await echo()).toMatchObject({ condition: 'SYSIDERR', detail: 'mode LU62 of CICP is closed' });
  await setMode(1);
  expect(await echo()).toMatchObject({ records: ['HI'] });
});

test('the host lowers, closes and opens a mode, and gets no more than our maximum', async () => {
  await start();
  for (const each of await allocateAll(4)) await command(each, 'free');
  await hostSets({ available: 2 });
  await bothSee({ limit: 2, winners: 1, active: 2 });
  await hostSets({ available: 0 });
  await bothSee({ limit: 0, active: 0 });
  expect((await setMode(4)).modes[0]).toMatchObject({ state: 'closed', available: 4 });
  await hostSets({ available: 50 });
  await bothSee({ limit: 4, winners: 2, active: 2 });
  expect(await echo()).toMatchObject({ records: ['HI'] });
});

test('changes from both sides at once end in one limit', async () => {
  await start();
  for (const [ours, theirs] of [
    [3, 2],
    [1, 4],
    [4, 3],
  ]) {
    await Promise.all([setMode(ours), hostSets({ available: theirs })]);
    await bothSee({ limit: Math.min(ours, theirs) });
    expect(await echo()).toMatchObject({ records: ['HI'] });
  }
});

test('limits are agreed again after the link is lost, and a mode that the host does not know says so', async () => {
  await start();
  await allocateAll(4);
  await hostSets({ modename: 'BATCH', available: null });
  await site.fault('drop-links');
  await until(async () =>
    expect((await view()).modes.map(({ state }) => state)).toEqual(['open', 'refused']),
  );
  await bothSee({ limit: 4, active: 2 });
  expect((await allocate({ modename: 'BATCH' })).detail).toMatch(/BATCH.*does not know the mode/);
  expect(await echo()).toMatchObject({ records: ['HI'] });
});

test('a released session stays away until a caller needs it', async () => {
  await start();
  const release = async (session: string, body = {}) =>
    (await site.post(`/v1/systems/CICP/sessions/${session}/release`, body)).body;
  expect((await release('s001')).sessions.map(({ name }) => name)).toEqual(['S002', 'S005']);
  await bothSee({ active: 1 });
  expect(await release('S002')).toMatchObject({
    status: 409,
    detail: expect.stringContaining('last session'),
  });
  expect(await release('S009')).toMatchObject({ condition: 'SESSIONERR' });
  const held = await allocateAll(2);
  expect(held[1]).toMatchObject({ session: 'S001' });
  expect((await release('S001', { force: true })).modes[0]).toMatchObject({ active: 1 });
});
