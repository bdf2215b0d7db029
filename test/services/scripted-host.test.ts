// Flows that a real host may send and the simulator does not.
import { expect, onTestFinished, test } from 'vitest';
import { attachHeader, PROCESS } from '../../codecs/fmh/index.js';
import { formatAddress } from '../../src/core/address.js';
import type { Channel } from '../../src/core/link.js';
import { systemRules } from '../../src/protocols/index.js';
import { Calls } from '../../src/services/calls/calls.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { ebcdic, page } from '../conversation/support.js';
import { error, OK } from '../sna/session/pair.js';
import { startTestGateway } from '../support/gateway.js';
import { mroPair } from '../support/mro.js';
import { data, message, reader, soon, startHost, startLink } from '../support/sna.js';

const giveBack = (_: unknown, channel: Channel) => channel.release();
const calls = new Calls(nodeEnv, { late: giveBack, asynchronous: giveBack });

function call(link, kind: 'ims' | 'cics') {
  const system: any = { name: 'HOST', ...systemRules(link.protocol, kind), page, link };
  return calls.call(system, system.rules.attach({ process: 'TRN1' }, system.page)(ebcdic('X')), soon());
}

/** Runs `script` for each conversation, once its first flow has come. */
function play(link, script: (channel: Channel, next: () => Promise<any>) => unknown) {
  link.onAttach((channel: Channel) => {
    const next = reader(channel);
    void next().then(() => script(channel, next));
  });
}

const QUEUED = [
  attachHeader({ process: PROCESS.scheduler }),
  { kind: 'scheduler', process: 'THEM', replyWanted: false, protect: true },
];

test('a refused paging request does not say that the transaction was rejected', async () => {
  const { link, address } = await startHost();
  play(link, async (channel, next) => {
    channel.send(data([], 'turn', { headers: [{ ...attachHeader({ queue: 'M1' }), iutype: 5 }] }));
    await next();
    channel.send(error('08640000', 'end', { text: page.encode('DFS070 UNABLE TO ROUTE MESSAGE') }));
  });
  await expect(call(await startLink(address), 'ims')).rejects.toMatchObject({ outcome: 'unknown' });
});

test.each([
  ['rejected', undefined],
  ['unknown', 'commit'],
])('a backout is %s after data that asks for %s', async (outcome, ask) => {
  const { east, west } = await mroPair();
  play(west, async (channel, next) => {
    channel.send(data(['PART'], 'more', { ask }));
    if (ask) await next();
    channel.send({ type: 'backout', indicator: 'more' });
  });
  await expect(call(east, 'cics')).rejects.toMatchObject({ condition: 'ROLLEDBACK', outcome });
});

test('an IMS program on APPC may have committed before its error', async () => {
  const { link, address } = await startHost({ protocol: 'appc' });
  play(link, (channel) => channel.send(error('08890000', 'end')));
  const gateway = await startLink(address, { protocol: 'appc' });
  await expect(call(gateway, 'ims')).rejects.toMatchObject({ outcome: 'unknown', sense: '08890000' });
});

test('a call whose bid is refused is made again', async () => {
  const { link, address } = await startHost({ protocol: 'appc' });
  play(link, (channel) => channel.send(data(['DONE'], 'end')));
  const gateway = await startLink(address, { protocol: 'appc', kind: 'cics', winner: false });
  // The winner refuses a bid while it holds the session itself.
  const held = await link.allocate(soon());
  let bids = 0;
  const counted = {
    protocol: 'appc',
    allocate(options) {
      if (++bids === 2) held.release();
      return gateway.allocate(options);
    },
  };
  expect((await call(counted, 'cics')).records.map(String)).toEqual(['DONE']);
  expect(bids).toBe(2);
});

test('a DFS message is an error even if queued output follows it in the bracket', async () => {
  const { link, address } = await startHost();
  play(link, async (channel, next) => {
    channel.send(message(ebcdic('DFS065 TRAN/LTERM STOPPED'), 'more', { ask: 'commit' }));
    await next();
    channel.send(data(['THEIRS'], 'end', { headers: QUEUED, ask: 'commit' }));
  });
  await expect(call(await startLink(address), 'ims')).rejects.toMatchObject({ outcome: 'unknown' });
});

test("a conversation that IMS answers with another's output ends, and the output goes to its queue", async () => {
  const { link, address } = await startHost();
  let acknowledgement: Promise<unknown> | undefined;
  play(link, (channel, next) => {
    channel.send(data(ebcdic('THEIRS'), 'end', { headers: QUEUED, ask: 'commit' }));
    acknowledgement = next();
  });
  const HOST = { kind: 'ims', protocol: 'lu61', netname: 'IMSA', sessions: 1, recoverableSessions: 0 };
  const gateway = await startTestGateway({ systems: { HOST: { ...HOST, address: formatAddress(address) } } });
  onTestFinished(() => gateway.close());
  const { id } = (await gateway.post('/v1/conversations', { sysid: 'HOST' })).body;
  const { body } = await gateway.post(`/v1/conversations/${id}/converse`, { records: ['PAY 1'] });
  expect(body).toMatchObject({ state: 'free', records: [] });
  const reply = await gateway.post('/v1/retrieve', { transid: 'THEM', wait: 20_000 });
  expect(reply.body.records).toEqual(['THEIRS']);
  expect(await acknowledgement).toEqual(OK);
});
