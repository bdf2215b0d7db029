import { afterAll, beforeAll, expect, test } from 'vitest';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

let gateway: TestGateway;

beforeAll(async () => {
  gateway = await startTestGateway({
    systems: {
      CICA: { sessions: 1, queuelimit: 0, maxMessage: 40_000 },
      CICB: { ccsid: 930 },
      IMSA: { maxMessage: 40_000 },
    },
  });
});
afterAll(() => gateway.close());

async function allocate(options: object) {
  const allocation = () => gateway.post('/v1/conversations', options);
  let answer;
  await expect.poll(async () => (answer = await allocation()).status, { timeout: 30_000 }).toBe(201);
  return (command: string, request?: object) =>
    gateway.post(`/v1/conversations/${answer.body.id}/${command}`, request);
}

test('PIP data and records beyond their limits are refused, and name their field', async () => {
  const appc = await allocate({ sysid: 'CICA' });
  const connect = (length: number) =>
    appc('connect-process', { procname: 'ECHO', piplist: ['P'.repeat(length)] });
  expect((await connect(32_760)).body).toMatchObject({ status: 400, condition: 'LENGERR', field: 'piplist' });
  await connect(32_759);
  expect((await appc('converse', { records: ['X'] })).body.records).toEqual(['X']);
  await appc('free');

  const ims = await allocate({ sysid: 'IMSA' });
  const { body } = await ims('converse', { records: ['ECHO', 'R'.repeat(32_766)] });
  expect(body).toMatchObject({ condition: 'LENGERR', field: 'records[1]', outcome: 'not-sent' });
  await ims('free');
});

test('a message over maxMessage is refused at the SEND that makes it so, and the conversation goes on', async () => {
  const record = 'R'.repeat(30_000);
  const tooLarge = { status: 413, condition: 'LENGERR', outcome: 'not-sent', field: 'records' };
  const ims = await allocate({ sysid: 'IMSA' });
  await ims('send', { records: [`ECHO ${record}`] });
  expect((await ims('send', { records: [record] })).body).toMatchObject(tooLarge);
  expect((await ims('converse', { records: ['END'] })).body.records).toEqual([record, 'END']);
  await ims('syncpoint');
  await ims('free');

  const appc = await allocate({ sysid: 'CICA' });
  await appc('connect-process', { procname: 'ECHO' });
  expect((await appc('converse', { records: [record, record] })).body).toMatchObject(tooLarge);
  expect((await appc('converse', { records: [record] })).body.records).toEqual([record]);
  await appc('free');
});

test('GDS ALLOCATE beyond the queue limit has its own RETCODE', async () => {
  const first = await allocate({ sysid: 'CICA', basic: true });
  const { body } = await gateway.post('/v1/conversations', { sysid: 'CICA', basic: true });
  expect(body).toMatchObject({
    status: 503,
    condition: 'SYSIDERR',
    limit: 'queuelimit',
    retcode: '010804000000',
  });
  await first('free');
});

test('data that is not text comes as base64, with the state that the command left', async () => {
  const run = await allocate({ sysid: 'CICB' });
  await run('build-attach', { attachid: 'A', process: 'ECHO' });
  await run('send', { attachid: 'A', encoding: 'base64', records: ['DkU='], invite: true });
  const { body } = await run('receive');
  expect(body).toMatchObject({ status: 502, outcome: 'completed', base64: ['DkU='], state: 'send' });
  expect(body.eib).toContain('EIBCOMPL');
  await run('free');
});
