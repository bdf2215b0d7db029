import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import {
  codePage,
  GatewayError,
  startGateway,
  startSandbox,
  type LinkStatus,
  type Sandbox,
} from '../../src/index.js';
import { scratchDirectory } from '../support/files.js';
import { heldTransaction } from '../support/held-transaction.js';
import { until } from '../support/waiting.js';

let sandbox: Sandbox;
beforeAll(async () => {
  sandbox = await startSandbox({
    logger: silentLogger,
    config: { services: { bank: { system: 'CICM', transaction: 'BANK', mode: 'conversation' } } },
  });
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

const post = (url: string, body = {}) => fetch(url, { method: 'POST', body: JSON.stringify(body) });

test('a start is cancelled by its id or its REQID, until it has left', async () => {
  const request = { sysid: 'CICB', transid: 'TALLY', records: ['X'] };
  const later = { ...request, interval: 3_600_000 };
  const [first, second] = [await sandbox.start(later), await sandbox.start({ ...later, reqid: 'R1' })];
  expect(await sandbox.cancelStart(first.id)).toEqual({ id: first.id, status: 'cancelled' });
  expect(await sandbox.cancelStarts({ sysid: 'CICB', reqid: 'R1' })).toEqual([
    { id: second.id, status: 'cancelled' },
  ]);
  expect((await sandbox.startStatus(second.id)).status).toBe('cancelled');
  const sent = await sandbox.start(request);
  await expect(sandbox.cancelStart(sent.id)).rejects.toMatchObject({ kind: 'conflict', condition: 'NOTFND' });
});

test("a service's conversation is committed, unless it is told to roll back", async () => {
  const credit = async (amount: number) =>
    (await sandbox.call('bank', { records: [`CREDIT ANN ${amount}`] })).conversation!;
  await sandbox.endConversation('bank', await credit(1), { rollback: true });
  const conversation = await credit(20);
  const mistaken: any = { commit: false };
  await expect(sandbox.endConversation('bank', conversation, mistaken)).rejects.toMatchObject({
    field: 'commit',
  });
  await sandbox.endConversation('bank', conversation);
  expect(await (await fetch(`${sandbox.simulator}/accounts`)).json()).toEqual({ accounts: { ANN: 20 } });
  await expect(sandbox.endConversation('bank', conversation)).rejects.toMatchObject({
    condition: 'NOTALLOC',
  });
});

test('each change of a link is told once, whatever another listener does', async () => {
  const told: LinkStatus[] = [];
  const states = (sysid: string) => told.filter((status) => status.sysid === sysid).map(({ state }) => state);
  // ELM holds no connection and has no handshake, so it cannot see the simulator's outage.
  const held = () => sandbox.linkStatuses().filter(({ sysid }) => sysid !== 'CICE');
  const allAre = (state: string) => until(() => expect(held()).toMatchObject(held().map(() => ({ state }))));
  onTestFinished(sandbox.onLinkChange(() => Promise.reject(new Error('a fault of the listener'))));
  const stop = sandbox.onLinkChange((status) => told.push(status));
  await post(`${sandbox.url}/v1/systems/CICM/release`);
  expect(sandbox.linkStatus('cicm')).toEqual({ sysid: 'CICM', state: 'released' });
  await post(`${sandbox.url}/v1/systems/CICM/acquire`);
  expect(states('CICM').filter((state) => state !== 'down')).toEqual(['freeing', 'released', 'up']);

  told.length = 0;
  await post(`${sandbox.simulator}/faults`, { action: 'refuse-links' });
  await allAre('down');
  expect(sandbox.linkStatus('IMSA')).toMatchObject({
    layer: expect.any(String),
    error: expect.any(GatewayError),
  });
  await post(`${sandbox.simulator}/faults`, { action: 'accept-links' });
  await allAre('up');
  for (const { sysid } of held()) expect(states(sysid), sysid).toEqual(['down', 'up']);

  stop();
  await post(`${sandbox.url}/v1/systems/CICM/release`);
  expect(told).toHaveLength(2 * held().length);
  expect(() => sandbox.linkStatus('IMSB')).toThrow('no system IMSB is defined');
});

test('with http: false the configured port is not opened', async () => {
  const scratch = scratchDirectory();
  onTestFinished(() => scratch.remove());
  // The port is the sandbox's, so opening it would fail.
  const config = { http: { port: Number(new URL(sandbox.url).port) } };
  const options = { http: false, logger: silentLogger, dataDirectory: scratch.path };
  await expect(startGateway(config, { ...options, port: 0 })).rejects.toMatchObject({ field: 'port' });
  const gateway = await startGateway(config, options);
  onTestFinished(() => gateway.close());
  expect(() => gateway.url).toThrow('http: false');
});

test('close refuses new work, and waits for a call in progress', async () => {
  const held = heldTransaction();
  const own = await startSandbox({ http: false, logger: silentLogger, transactions: [held.transaction] });
  const call = () => own.converse('CICM', { attach: { process: 'HELD' }, records: ['LAST'] });
  const inProgress = call();
  await held.running();
  const closed = own.close();
  await expect(call()).rejects.toMatchObject({ kind: 'unavailable', outcome: 'not-sent' });
  await fetch(`${own.simulator}/status`);
  await held.release();
  expect((await inProgress).records).toEqual(['LAST']);
  await closed;
});
