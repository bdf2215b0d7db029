import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { bind } from '../../../src/core/bind.js';
import { OK } from '../../../src/core/flow.js';
import { silentLogger } from '../../../src/core/logger.js';
import { LocalLink } from '../../../src/protocols/mro/index.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { certificateAuthority } from '../../support/certificates.js';
import { dialMro, listenMro, mroPair } from '../../support/mro.js';
import { call, data, echo, reader, soon } from '../../support/sna.js';

const patiently = (check: () => unknown) => vi.waitFor(check, { timeout: 20_000, interval: 5 });
const states = (link) => link.status().sessions.map(({ state }) => state);

/** A conversation whose first flow the back end has read. */
async function begun(first = data(['A'], 'more'), pair?: Awaited<ReturnType<typeof mroPair>>) {
  const { east, west, attached } = pair ?? (await mroPair());
  const front = await east.allocate(soon());
  front.send(first);
  const back = await attached();
  const [atFront, atBack] = [reader(front), reader(back)];
  return { east, west, front, back, atFront, atBack, first: await atBack() };
}

test('either end begins conversations, and more callers than sessions take turns', async () => {
  const { east, west } = await mroPair();
  for (const link of [east, west]) link.onAttach(echo);
  const texts = Array.from({ length: 50 }, (_, index) => `MESSAGE ${index}`);
  for (const link of [east, west]) {
    const replies = await Promise.all(texts.map((text) => callOnce(link, text)));
    expect(replies).toEqual(texts);
  }
  await patiently(() => expect(states(east)).toEqual(['free', 'free']));
});

async function callOnce(link, text: string) {
  const channel = await link.allocate(soon());
  const next = reader(channel);
  channel.send(data([text], 'turn'));
  const { records } = await next();
  channel.send(OK);
  channel.release();
  return records.join();
}

test('a local link brings its conversations back as attaches', async () => {
  const options = { system: 'SELF', applid: 'GATEWAY', node: 'test', sessions: 2 };
  const link = new LocalLink({ ...options, env: nodeEnv, logger: silentLogger });
  onTestFinished(() => link.close());
  link.onAttach(echo);
  await link.start();
  expect(link.status().sessions.map(({ name }) => name)).toEqual(['>1', '>2']);
  expect(await Promise.all(['A', 'B', 'C'].map((text) => callOnce(link, text)))).toEqual(['A', 'B', 'C']);
});

test('a session stays busy until both ends have released it', async () => {
  const { east, front, back } = await begun(data(['A'], 'end'));
  front.release();
  await expect(east.allocate({ ...soon(), session: '>1', noqueue: true })).rejects.toMatchObject({
    condition: 'SESSBUSY',
  });
  back.release();
  expect((await east.allocate({ ...soon(), session: '>1' })).session).toBe('>1');
});

test('prepare, vote, decision and forget, and then the turn moves as was asked', async () => {
  const { front, back, atFront, atBack, first } = await begun(
    data([], 'turn', { ask: 'prepare', uow: 'U1' }),
  );
  expect(first).toMatchObject({ ask: 'prepare', uow: 'U1', indicator: 'turn' });
  expect(() => back.send(data(['EARLY'], 'more'))).toThrow('has not been answered');
  back.send(OK);
  expect(await atFront()).toEqual(OK);
  expect(() => back.send({ type: 'backout', indicator: 'more' })).toThrow('not ours to decide');
  front.send(OK);
  expect(await atBack()).toEqual(OK);
  back.send({ type: 'forget' });
  back.send(data(['B'], 'end'));
  expect([await atFront(), await atFront()]).toMatchObject([{ type: 'forget' }, { indicator: 'end' }]);
});

test('a backout against the flow voids the data that it crosses', async () => {
  const { front, back, atFront, atBack } = await begun();
  back.send({ type: 'backout', indicator: 'turn' });
  front.send(data(['VOID'], 'more', { ask: 'commit' }));
  expect(await atFront()).toEqual({ type: 'backout', indicator: 'turn' });
  front.send(OK);
  front.send(data(['B'], 'end'));
  expect([await atBack(), (await atBack()).records.join()]).toEqual([OK, 'B']);
});

test('two backouts that cross answer each other, and leave no answer over', async () => {
  const { front, back, atFront, atBack } = await begun();
  front.send({ type: 'backout', indicator: 'more' });
  back.send({ type: 'backout', indicator: 'turn' });
  expect([await atFront(), await atBack()]).toEqual([OK, OK]);
  front.send(data(['B'], 'turn'));
  expect(await atBack()).toMatchObject({ type: 'data', indicator: 'turn' });
  back.send(data(['C'], 'end'));
  expect(await atFront()).toMatchObject({ type: 'data', indicator: 'end' });
});

test('a conversation that is given up is lost to the partner, and its session is used again', async () => {
  const pair = await mroPair({ sessions: 1 });
  const { front, back, atBack } = await begun(undefined, pair);
  front.release();
  expect((await atBack()).error).toMatchObject({ condition: 'TERMERR', outcome: 'unknown' });
  back.release();
  expect((await begun(data(['AGAIN'], 'end'), pair)).first.records.join()).toBe('AGAIN');
});

test('a partner that vanishes loses the conversation, and the link comes back with the partner', async () => {
  const pair = await mroPair();
  const { east, west, front, atFront } = await begun(undefined, pair);
  west.dropLink('<1');
  await west.close();
  expect((await atFront()).error).toMatchObject({ condition: 'TERMERR', outcome: 'unknown' });
  front.release();
  await expect(east.allocate(soon())).rejects.toMatchObject({ condition: 'SYSIDERR', outcome: 'not-sent' });
  (await listenMro({ port: pair.address.port })).link.onAttach(echo);
  await patiently(() => expect(states(east)).toEqual(['free', 'free']));
  expect(await callOnce(east, 'BACK')).toBe('BACK');
});

test('a partner that falls silent is given up', async () => {
  const timers = new Set<() => void>();
  const at = (_: number, run: () => void) => (timers.add(run), () => void timers.delete(run));
  const { front, atFront } = await begun(undefined, await mroPair({ env: { ...nodeEnv, at } }));
  for (let beat = 0; beat < 5; beat++) for (const run of [...timers]) if (timers.delete(run)) run();
  expect((await atFront()).error.message).toBe('the partner was silent for 20000 ms');
  front.release();
});

test("a message over the partner's limit is refused before it leaves", async () => {
  const { east } = await mroPair({}, { maxMessage: 1000 });
  await expect(call(east, [Buffer.alloc(1000)])).rejects.toMatchObject({
    condition: 'LENGERR',
    outcome: 'not-sent',
  });
  expect(states(east)).toEqual(['free', 'free']);
  const flow = (length: number) => ({
    type: 'data' as const,
    headers: [],
    records: [Buffer.alloc(length)],
    indicator: 'end' as const,
  });
  expect(() => east.check(flow(1000))).toThrow("the partner's limit is 1000");
  east.check(flow(900));
});

test('several gateways connect under one name, and each has sessions of its own', async () => {
  const { west, address } = await mroPair({ node: 'one' });
  const second = await dialMro(address, { node: 'two' });
  const partners = () => west.status().sessions.map(({ name }) => `${name} ${west.describe(name)?.partner}`);
  expect(partners()).toEqual(['>1 EAST.one', '>2 EAST.one', '>1.1 EAST.two', '>2.1 EAST.two']);
  await second.close();
  await patiently(() => expect(partners()).toEqual(['>1 EAST.one', '>2 EAST.one']));
});

test.each([
  ['an unknown partner', { applid: 'NORTH' }, {}, 'no link from NORTH to WEST is defined here'],
  ['a partner that wants someone else', { netname: 'SOUTH' }, {}, 'no link from EAST to SOUTH is defined'],
  ['another secret', { secret: 'one' }, { secret: 'two' }, 'do not have the same secret'],
  ['no secret', {}, { secret: 'two' }, 'do not have the same secret'],
])('%s is refused, and is told why', async (_, ours, theirs, why) => {
  const { east, west } = await mroPair(ours, theirs);
  expect(east.status()).toMatchObject({ up: false, failure: { layer: 'bind' } });
  await expect(east.allocate(soon())).rejects.toThrow(why);
  expect(west.status().up).toBe(false);
});

test('TLS with certificates at both ends, and a secret', async () => {
  const authority = certificateAuthority();
  const { ca } = authority;
  const tls = { ca, ...authority.issue('west'), requireClientCertificate: true };
  const { link, address } = await listenMro({ tls, secret: 'shared' });
  link.onAttach(echo);
  const dial = (own) => dialMro(address, { tls: own, secret: 'shared' });
  expect((await dial({ ca })).status().up).toBe(false);
  expect((await dial({ ca: certificateAuthority('Other').ca })).status().failure?.layer).toBe('tls');
  expect(link.status().up).toBe(false);
  expect(await callOnce(await dial({ ca, ...authority.issue('east') }), 'PRIVATE')).toBe('PRIVATE');
});

test.each([
  ['another protocol', Buffer.from('GET / HTTP/1.1\r\n\r\n'), "not the gateway's MRO framing"],
  ['a later version', Buffer.from('LU61MRO\x02'), 'version 2, and only 1 is known'],
  ['a long frame before its greeting', Buffer.from('LU61MRO\x01\x00\x10\x00\x00'), 'outside 8 to 1024'],
  ['data before its greeting', Buffer.from('LU61MRO\x01\0\0\0\x08\x05\x80\0\x01', 'latin1'), 'out of place'],
])('a client that sends %s is told so, and the port still serves', async (_, bytes, why) => {
  const { link, address } = await listenMro();
  const socket = connect(address).end(bytes);
  expect(Buffer.concat(await socket.toArray()).toString('latin1')).toContain(why);
  await dialMro(address);
  expect(link.status().up).toBe(true);
});

test('an address at which something else answers is named as the cause', async () => {
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .end('220 some other service\r\n')
      .resume(),
  );
  const link = await dialMro(await bind(server, { host: '127.0.0.1', port: 0 }));
  expect(link.status().failure?.error.message).toBe("this is not the gateway's MRO framing");
  await link.close();
  await once(server.close(), 'close');
});
