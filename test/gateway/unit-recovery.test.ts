// Units of work that outlive their gateway, or that pass through one.
import path from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { serve } from '../../src/http/serve.js';
import { startSimulator, type Simulator } from '../../src/simulator/index.js';
import { startRedis, until } from '../support/async.js';
import { teller } from '../support/bank.js';
import { scratchDirectory } from '../support/cli.js';
import { closedAddress, httpClient } from '../support/gateway.js';

const scratch = scratchDirectory();
let simulator: Simulator;
let host: object;

beforeAll(async () => {
  simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 });
  host = { kind: 'cics', protocol: 'mro', netname: 'CICM', address: simulator.mro, sessions: 2 };
});
afterAll(() => simulator.close().finally(scratch.remove));

const fault = (action: string) =>
  fetch(`${simulator.url}/faults`, { method: 'POST', body: JSON.stringify({ action }) });
const accounts = async () => ((await (await fetch(`${simulator.url}/accounts`)).json()) as any).accounts;

async function open(name: string, config: any, redis?: string) {
  const dataDirectory = path.join(scratch.path, name);
  const serving = await serve(config, { port: 0, logger: silentLogger, dataDirectory, redis });
  let closing: Promise<void> | undefined;
  const close = () => (closing ??= serving.close());
  onTestFinished(close);
  const client = await httpClient(serving.url);
  const status = async (uow: string) => (await client.get(`/v1/uows/${uow}`)).body;
  return { ...client, close, status, listed: async () => (await client.get('/v1/uows')).body.uows };
}

/** The host commits the credit, and cannot say so until the fault is cleared. */
async function creditInDoubt(gateway: Awaited<ReturnType<typeof open>>, protocol: string, account: string) {
  const bank = teller(gateway);
  const uow = await bank.begin();
  await (await bank.open('HOST', uow, protocol)).ask(`CREDIT ${account} 1`);
  await fault('refuse-new-links');
  await fault('drop-after-commit');
  expect(await bank.syncpoint(uow)).toMatchObject({ outcome: 'indoubt' });
  return uow;
}

test("another gateway on the same Redis sees a gateway's units, and finishes them when it has gone", async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const first = await open('first', { systems: { HOST: host } }, redis.url);
  const second = await open('second', { systems: { HOST: host } }, redis.url);
  const neverEnded = await teller(first).begin();
  const uow = await creditInDoubt(first, 'mro', 'SHARED');
  await until(async () => expect(await second.listed()).toMatchObject([{ id: uow, status: 'indoubt' }]));
  const forgetting = await second.post(`/v1/uows/${uow}/resolve`, { action: 'forget' });
  expect(forgetting.body).toMatchObject({ status: 409, detail: expect.stringContaining('is in doubt') });
  expect(await second.status(neverEnded)).toMatchObject({ status: 'open' });

  await first.close();
  await fault('clear');
  await until(async () => {
    expect(await second.status(uow)).toMatchObject({ status: 'committed' });
    expect(await second.status(neverEnded)).toMatchObject({ status: 'backed-out' });
    expect(await second.listed()).toEqual([]);
  });
  expect(await accounts()).toMatchObject({ SHARED: 1 });
});

test('a bridge that is restarted in doubt learns the outcome, and passes it on', async () => {
  const address = await closedAddress();
  const link = { kind: 'cics', protocol: 'appc', netname: 'MIDDLE', synclevel: 2, sessions: 2 };
  const bridges = { bank: { from: 'FRONT', to: 'HOST', transaction: 'BANK' } };
  const config = { systems: { FRONT: { ...link, listen: address }, HOST: host }, bridges };
  const middle = await open('middle', config);
  const front = await open('front', { systems: { HOST: { ...link, address } } });
  const uow = await creditInDoubt(front, 'appc', 'BRIDGED');
  await until(async () =>
    expect((await front.status(uow)).reason).toBe('HOST does not know the outcome yet'),
  );

  await middle.close();
  const successor = await open('middle', config);
  expect(await successor.listed()).toMatchObject([{ status: 'indoubt' }]);
  await fault('clear');
  await until(async () => {
    expect(await front.status(uow)).toMatchObject({ status: 'committed' });
    expect([...(await front.listed()), ...(await successor.listed())]).toEqual([]);
  });
  expect(await accounts()).toMatchObject({ BRIDGED: 1 });
});
