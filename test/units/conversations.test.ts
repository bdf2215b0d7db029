import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { heldTransaction } from '../support/held-transaction.js';
import { manualClock } from '../support/manual-clock.js';

const held = heldTransaction();
let gateway: TestGateway;
const opened: string[] = [];

beforeAll(async () => {
  gateway = await startTestGateway(
    {
      systems: { IMSA: { sessions: 1 } },
      profiles: { quick: { timeout: 100 } },
    },
    { transactions: [held.transaction] },
  );
});
afterEach(() => Promise.all(opened.splice(0).map((id) => gateway.delete(`/v1/conversations/${id}`))));
afterAll(() => gateway.close());

async function allocate(options: object = { sysid: 'IMSA' }, on = gateway) {
  const { status, body } = await on.post('/v1/conversations', options);
  expect({ status, state: body.state }).toEqual({ status: 201, state: 'allocated' });
  opened.push(body.id);
  return async (command: string, request?: object) =>
    (await on.post(`/v1/conversations/${body.id}/${command}`, request)).body;
}

test("the manual's sequence for a response-mode transaction", async () => {
  const run = await allocate();
  await run('build-attach', {
    attachid: 'A',
    process: 'ISCEDT',
    resource: 'ECHO',
    rprocess: 'BACK',
    recfm: 1,
  });
  expect(await run('send', { attachid: 'A', records: ['ONE', 'TWO'], invite: true })).toMatchObject({
    state: 'pendreceive',
  });
  const reply = await run('receive');
  expect(reply).toMatchObject({ state: 'syncfree', records: ['ONE', 'TWO'] });
  expect(reply.eib).toEqual(expect.arrayContaining(['EIBATT', 'EIBSYNC', 'EIBFREE']));
  expect((await run('extract-attach')).attach).toMatchObject({ process: 'BACK', recfm: 1 });
  expect((await run('syncpoint')).state).toBe('free');
  expect((await run('free')).state).toBe('ended');
  expect((await run('free')).status).toBe(404);
});

test('a command that is invalid in the state is 409 and changes nothing', async () => {
  const run = await allocate();
  expect(await run('receive')).toMatchObject({
    status: 409,
    condition: 'ATCV',
    outcome: 'not-sent',
    state: 'allocated',
  });
  expect((await run('converse', { records: ['ECHO STILL HERE'] })).records).toEqual(['STILL HERE']);
  await run('syncpoint');
});

test('LENGERR carries the part that fitted', async () => {
  const run = await allocate();
  expect(await run('converse', { records: ['ECHO ABCDEFGH'], maxlength: 4 })).toMatchObject({
    condition: 'LENGERR',
    records: ['ABCD'],
  });
  await run('syncpoint');
});

test('an unknown command or option is named', async () => {
  const run = await allocate();
  expect(await run('recieve')).toMatchObject({
    status: 404,
    detail: expect.stringContaining('did you mean receive?'),
  });
  expect(await run('send', { records: ['X'], invit: true })).toMatchObject({ status: 400, field: 'invit' });
});

test("a profile's time-out bounds a RECEIVE", async () => {
  const run = await allocate({ sysid: 'IMSA', profile: 'QUICK' });
  expect(await run('converse', { records: ['HELD X'] })).toMatchObject({
    status: 504,
    outcome: 'unknown',
  });
  await held.release();
});

test.each([
  [{ sysid: 'IMSA', noqueue: true }, 503, 'SYSBUSY'],
  [{ sysid: 'IMSA', session: 'S001', noqueue: true }, 503, 'SESSBUSY'],
  [{ sysid: 'NONE' }, 404, 'SYSIDERR'],
  [{ session: 'NONE' }, 404, 'SESSIONERR'],
  [{ sysid: 'IMSA', profile: 'NONE' }, 404, 'CBIDERR'],
])('ALLOCATE %j with the only session taken is %i %s', async (options, status, condition) => {
  await allocate();
  expect((await gateway.post('/v1/conversations', options)).body).toMatchObject({
    status,
    condition,
    outcome: 'not-sent',
  });
});

test('an abandoned conversation gives its session back clean', async () => {
  const { env, advance, runningFor } = manualClock();
  const config = { systems: { IMSA: { sessions: 1 } }, limits: { idleTimeout: 1000 } };
  const impatient = await startTestGateway(config, { env });
  try {
    const run = await allocate({ sysid: 'IMSA' }, impatient);
    expect((await run('converse', { records: ['IVTCV     DISPLAY LAST1'] })).state).toBe('syncsend');
    advance(1000);
    const next = await impatient.post('/v1/systems/IMSA/converse', { records: ['ECHO NEXT'] });
    expect(next.body.records).toEqual(['NEXT']);
    expect((await run('free')).status).toBe(404);
  } finally {
    await runningFor(impatient.close());
  }
});
