import { afterAll, beforeAll, expect, test } from 'vitest';
import { codePage, GatewayError, startSandbox, type Sandbox } from '../src/index.js';

let sandbox: Sandbox;
beforeAll(async () => {
  sandbox = await startSandbox();
});
afterAll(() => sandbox.close());

test('a service is called without HTTP', async () => {
  const { status, body } = await sandbox.call('phonebook', {
    'IN-COMMAND': 'DISPLAY',
    'IN-LAST-NAME': 'LAST5',
  });
  expect([status, body['OUT-FIRST-NAME']]).toEqual([200, 'FIRST5']);
});

test('a failure is a GatewayError that says whether the work happened', async () => {
  const error = await sandbox.converse('IMSA', { records: ['NOSUCH'] }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(GatewayError);
  expect(error).toMatchObject({ kind: 'host', outcome: 'rejected', safeToRepeat: true });
});

test('a conversation is held with the CICS commands', async () => {
  const page = codePage(37);
  const conversation = await sandbox.allocate({ sysid: 'IMSA' });
  await conversation.buildAttach({ attachid: 'A', resource: 'ECHO' });
  const { records } = await conversation.converse({ attachid: 'A', records: [page.encode('HELLO')] });
  expect(records).toEqual([Buffer.from('c8c5d3d3d6', 'hex')]);
  await conversation.syncpoint();
  expect((await conversation.free()).state).toBe('ended');
});

test('a start is made and its reply retrieved', async () => {
  const { id } = await sandbox.start({ sysid: 'IMSA', termid: 'AECHO', rtransid: 'LIB', records: ['LATER'] });
  const reply = await sandbox.retrieve({ transid: 'LIB', wait: 20_000 });
  expect(reply).toMatchObject({ startId: id, records: ['LATER'] });
  await sandbox.acknowledge(reply.receipt);
  await expect.poll(async () => (await sandbox.startStatus(id)).status).toBe('delivered');
});
