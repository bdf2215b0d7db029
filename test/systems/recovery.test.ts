// One connection's recovery status, settling all its work together, and recycling one session.
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { startSandbox } from '../../src/index.js';
import { silentLogger } from '../../src/core/logger.js';
import { teller } from '../support/bank.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

let gateway: TestGateway;
beforeAll(async () => {
  gateway = await startTestGateway({ limits: { drainTimeout: 200 }, starts: { waittime: 1, timeout: 300 } });
});
afterAll(() => gateway.close());
afterEach(async () => {
  await gateway.fault('clear');
  await until(async () => {
    for (const { sessions } of (await gateway.get('/v1/systems')).body.systems)
      for (const { state } of sessions) expect(state).toBe('free');
  });
});

const view = async (sysid: string) => (await gateway.get(`/v1/systems/${sysid}`)).body;
const settle = async (sysid: string, body: object) =>
  (await gateway.post(`/v1/systems/${sysid}/uowaction`, body)).body;
const recycle = (sysid: string, session: string, body = {}) =>
  gateway.post(`/v1/systems/${sysid}/sessions/${session}/recycle`, body);

test.each(['IMSA', 'CICA', 'IMSC'])('a session of %s is recycled, and the others go on', async (sysid) => {
  const hold = async (session: string) =>
    (await gateway.post('/v1/conversations', { sysid, session })).body.id as string;
  const [mine, other] = [await hold('S001'), await hold('S002')];
  const echo = async (id: string) => {
    if (sysid === 'CICA') await gateway.post(`/v1/conversations/${id}/connect-process`, { procname: 'ECHO' });
    return (await gateway.post(`/v1/conversations/${id}/converse`, { records: ['ECHO X'] })).status;
  };
  expect((await recycle(sysid, 's001')).body).toMatchObject({ status: 503, condition: 'SESSBUSY' });
  expect((await recycle(sysid, 'S001', { force: true })).status).toBe(200);
  // An IMS Connect session that has sent nothing yet takes a new socket.
  expect((await echo(mine)) === 200).toBe(sysid === 'IMSC');
  expect(await echo(other)).toBe(200);
  for (const id of [mine, other]) await gateway.delete(`/v1/conversations/${id}`);
  expect((await recycle(sysid, 'S001')).body.sessions).toContainEqual({
    name: 'S001',
    state: 'free',
    recoverable: false,
  });
  const again = await hold('S001');
  expect(await echo(again)).toBe(200);
  await gateway.delete(`/v1/conversations/${again}`);
});

test('a request that cannot be met names the cause', async () => {
  expect((await recycle('IMSA', 'NOSUCH')).body).toMatchObject({ status: 404, condition: 'SESSIONERR' });
  expect((await recycle('CICM', encodeURIComponent('>1'))).body).toMatchObject({
    status: 409,
    condition: 'INVREQ',
  });
  expect(await settle('IMSA', {})).toMatchObject({ status: 400, field: 'action' });
  expect(await settle('NOSUCH', { action: 'commit' })).toMatchObject({ status: 404, condition: 'SYSIDERR' });
});

test("UOWACTION FORCE takes each unit's own action, and RECOVSTATUS clears only when they are forgotten", async () => {
  const bank = teller(gateway);
  const begin = async (action: string) => {
    const { id } = (await gateway.post('/v1/uows', { action })).body;
    await (await bank.open('CICM', id, 'mro')).ask(`CREDIT ${action} 1`);
    return id as string;
  };
  const uow = await begin('commit');
  await gateway.fault('refuse-new-links');
  await gateway.fault('drop-after-commit');
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'indoubt' });
  const unsettled = { recovstatus: 'recovdata', xlnstatus: 'xnotdone', unsettled: { uows: 1, starts: 0 } };
  expect(await view('CICM')).toMatchObject(unsettled);

  expect((await settle('CICB', { action: 'backout' })).uows).toEqual({ resolved: 0, skipped: [] });
  expect((await settle('CICM', { action: 'forget' })).uows.skipped).toMatchObject([{ id: uow }]);
  expect(await settle('cicm', { action: 'force' })).toMatchObject({
    uows: { resolved: 1 },
    connection: unsettled,
  });
  expect((await gateway.get(`/v1/uows/${uow}`)).body).toMatchObject({
    status: 'committed',
    forced: 'operator',
  });
  expect((await settle('CICM', { action: 'forget' })).connection).toMatchObject({ recovstatus: 'nrs' });
  await gateway.fault('clear');
  await until(async () =>
    expect(await view('CICM')).toMatchObject({ recovstatus: 'norecovdata', xlnstatus: 'xok' }),
  );
});

test('starts in doubt count, and are settled only when asked', async () => {
  await gateway.fault('refuse-new-links');
  await gateway.fault('drop-after-commit');
  const { id } = (await gateway.post('/v1/starts', { sysid: 'IMSA', termid: 'TALLY', records: ['ONCE'] }))
    .body;
  const status = async () => (await gateway.get(`/v1/starts/${id}`)).body.status;
  await until(async () => expect(await status()).toBe('indoubt'));
  expect((await settle('IMSA', { action: 'backout' })).connection).toMatchObject({
    recovstatus: 'recovdata',
    unsettled: { starts: 1 },
  });
  expect(await settle('IMSA', { starts: 'delivered' })).toMatchObject({
    starts: { resolved: 1 },
    connection: { recovstatus: 'nrs' },
  });
  expect(await status()).toBe('delivered');
});

test('the library has the same', async () => {
  const sandbox = await startSandbox({
    http: false,
    logger: silentLogger,
    config: { systems: { IMSA: { recordformat: 'u' } } },
  });
  try {
    expect(await sandbox.recycleSession('IMSA', 'R001')).toMatchObject({
      recordformat: 'u',
      recovstatus: 'norecovdata',
    });
    expect(await sandbox.uowAction('IMSA', { action: 'commit' })).toMatchObject({ uows: { resolved: 0 } });
    await expect(sandbox.inquireConnection('NOSUCH')).rejects.toMatchObject({ condition: 'SYSIDERR' });
  } finally {
    await sandbox.close();
  }
});
