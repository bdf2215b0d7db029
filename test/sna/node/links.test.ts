import { randomBytes } from 'node:crypto';
import { expect, test } from 'vitest';
import { nodeEnv } from '../../../src/net/node-env.js';
import { SnaNetwork } from '../../../src/sna/index.js';
import { call, echo, message, openLink, reader, soon, startHost, startLink } from '../../support/sna.js';
import { until } from '../../support/waiting.js';

const allFree = (link) =>
  until(() => expect(link.status().sessions.filter((s) => s.state !== 'free')).toEqual([]));

async function echoHost(application = {}, port = 0) {
  const started = await startHost(application, {}, port);
  started.link.onAttach(echo);
  return started;
}

test('200 callers on 8 sessions each get their own reply', async () => {
  const link = await startLink((await echoHost()).address, { sessions: 8 });
  const texts = Array.from({ length: 200 }, (_, index) => `caller ${index}`);
  const replies = await Promise.all(texts.map((text) => call(link, [text])));
  expect(replies.map(String)).toEqual(texts);
  await allFree(link);
});

test.each([0, 3])('1 MB crosses whole at an RU size of 256 with pacing %i', async (pacing) => {
  const link = await startLink((await echoHost({ bind: { ruSize: 256, pacing } })).address);
  const records = Array.from({ length: 100 }, (_, index) => randomBytes(10_500 + index));
  const reply = await call(link, records);
  expect(reply.map((record) => record.length)).toEqual(records.map((record) => record.length));
  expect(Buffer.concat(reply).equals(Buffer.concat(records))).toBe(true);
});

test('an RU that is longer than MAXDATA crosses in segments', async () => {
  const lengths: number[] = [];
  const inspect = () => ({ inspect: (_from, frame) => void lengths.push(frame.length) });
  const { link: ims, address } = await startHost({}, { inspect, maxdata: 265 });
  ims.onAttach(echo);
  const record = randomBytes(3000);
  expect(await call(await startLink(address, { maxdata: 265 }), [record])).toEqual([record]);
  expect(Math.max(...lengths)).toBe(265);
});

test('1,000 sessions take four PUs and are one partner to the host', async () => {
  const { link: ims, address } = await echoHost();
  const link = await startLink(address, { sessions: 1000 });
  expect(link.status().sessions.filter(({ state }) => state === 'free')).toHaveLength(1000);
  const replies = await Promise.all(Array.from({ length: 1000 }, (_, index) => call(link, [`${index}`])));
  expect(String(replies[999])).toBe('999');
  const names = ims.status().sessions.map(({ name }) => name);
  expect(new Set(names.map((name) => name.slice(0, 8))).size).toBe(4);
  expect(new Set(names.map((name) => ims.describe(name)?.partner)).size).toBe(1);
});

test('two systems of each of two gateways share a host, over one connection a gateway', async () => {
  const { host, link: ims, address } = await echoHost();
  host.application({ name: 'CICB', protocol: 'lu61' }).onAttach(echo);
  let dials = 0;
  const env = { ...nodeEnv, dial: (to, options) => (dials++, nodeEnv.dial(to, options)) };
  for (const node of ['one', 'two']) {
    const network = new SnaNetwork(env);
    for (const system of ['IMSA', 'CICB']) {
      const link = await startLink(address, { node, system, netname: system }, network);
      expect(String(await call(link, [node + system]))).toBe(node + system);
    }
  }
  expect(dials).toBe(2);
  expect(new Set(ims.status().sessions.map(({ name }) => ims.describe(name)?.partner)).size).toBe(2);
});

test('systems with one node id share its PU, and may not share an LU', async () => {
  const { link: ims, address } = await echoHost();
  const network = new SnaNetwork(nodeEnv);
  const pu = { idblk: 0x017, idnum: 0x00017, sessions: 2 };
  const links = [openLink(address, pu, network), openLink(address, { ...pu, locaddr: 4 }, network)];
  expect(() => network.link({ ...(links[0] as any).options, locaddr: 5 })).toThrow(/local address 5/);
  await Promise.all(links.map((link) => link.start()));
  await until(() => expect(ims.status().sessions).toHaveLength(4));
  await links[0].close();
  expect(ims.status().sessions.map(({ name }) => name)).toEqual(['01700017-04', '01700017-05']);
  expect(String(await call(links[1], ['still here']))).toBe('still here');
});

test('a second node with the same id is refused', async () => {
  const { address } = await echoHost();
  await startLink(address, { node: 'same' });
  const second = await startLink(address, { node: 'same' });
  expect(second.status()).toMatchObject({ up: false, failure: { layer: 'xid' } });
});

test('an application that the host lacks fails at the BIND layer, with its name', async () => {
  const link = await startLink((await echoHost()).address, { netname: 'NOSUCH' });
  expect(link.status().failure).toMatchObject({ layer: 'bind', error: { sense: '08570000' } });
  await expect(link.allocate(soon())).rejects.toMatchObject({
    condition: 'SYSIDERR',
    outcome: 'not-sent',
    message: expect.stringContaining('NOSUCH'),
  });
});

test('sessions come back under the same names after the host restarts', async () => {
  const first = await echoHost();
  const link = await startLink(first.address, { sessions: 2 });
  await until(() => expect(first.link.status().sessions).toHaveLength(2));
  const names = first.link.status().sessions.map(({ name }) => name);
  await first.host.close();
  await until(() => expect(link.status()).toMatchObject({ up: false, failure: { layer: 'tcp' } }));
  await expect(link.allocate(soon())).rejects.toMatchObject({ condition: 'SYSIDERR' });

  const second = await echoHost({}, first.address.port);
  await allFree(link);
  expect(String(await call(link, ['again']))).toBe('again');
  expect(second.link.status().sessions.map(({ name }) => name)).toEqual(names);
  expect(link.status().failure).toBeUndefined();
});

test('a cut link is unknown to a caller that has sent, and not-sent to one that has not', async () => {
  const { link: ims, address } = await startHost();
  ims.onAttach((channel) => ims.dropLink(channel.session));
  const link = await startLink(address, { sessions: 2 });
  const idle = reader(await link.allocate(soon()));
  await expect(call(link, ['pay'])).rejects.toMatchObject({ condition: 'TERMERR', outcome: 'unknown' });
  expect(await idle()).toMatchObject({ type: 'lost', error: { condition: 'TERMERR', outcome: 'not-sent' } });
});

test('a late reply never reaches the next holder of the session', async () => {
  const { link: ims, address } = await startHost();
  const link = await startLink(address);
  const slow = await link.allocate(soon());
  let next: Promise<Buffer[]> | undefined;
  ims.onAttach((channel) => {
    ims.onAttach(echo);
    // The caller gives up at the very moment that the reply leaves.
    slow.release();
    next = call(link, ['second']);
    echo(channel);
  });
  slow.send(message(['first'], 'turn', { ask: 'commit' }));
  await until(() => expect(next).toBeDefined());
  expect(String(await next)).toBe('second');
});

test('the host begins a bracket on a named session', async () => {
  const { link: ims, address } = await startHost();
  const started = new Promise<string>((resolve) => ims.onSessionStart(resolve));
  const link = await startLink(address);
  const channel = await ims.allocate({ session: await started, ...soon() });
  const answer = reader(channel);
  channel.send(message(['output'], 'end', { ask: 'commit' }));
  const inbound: any = await new Promise((resolve) => link.onAttach(resolve));
  expect(await reader(inbound)()).toMatchObject({ records: [Buffer.from('output')], ask: 'commit' });
  inbound.send({ type: 'ok' });
  expect(await answer()).toEqual({ type: 'ok' });
  for (const each of [channel, inbound]) each.release();
});

test('close stops free sessions with BIS, and a held one gets lost', async () => {
  const quiesced: string[] = [];
  const recovery = {
    bind: () => Promise.resolve({ hasNumbers: false, bisSent: false, secToPri: 0, priToSec: 0 }),
    settle: () => Promise.resolve(),
    quiesced: (session) => quiesced.push(session.slice(-2)),
  };
  const link = await startLink((await echoHost({ recovery })).address, { sessions: 2 });
  const held = reader(await link.allocate({ session: 'S001', ...soon() }));
  await link.close();
  expect(await held()).toMatchObject({ type: 'lost' });
  await until(() => expect(quiesced).toEqual(['03']));
});

test("an inspector's finding is answered with its sense, and ends that session only", async () => {
  const finding = { rule: 'test', sense: '40030000', message: 'BB is not allowed' };
  const inspect = () => ({ inspect: (_from, frame) => (frame.includes('bad') ? finding : undefined) });
  const { link: ims, address } = await startHost({}, { inspect });
  ims.onAttach(echo);
  const link = await startLink(address, { sessions: 2 });
  await expect(call(link, ['bad'])).rejects.toMatchObject({ sense: '40030000' });
  expect(String(await call(link, ['good']))).toBe('good');
});
