import { describe, expect, test } from 'vitest';
import type { Link } from '../../../src/core/link.js';
import { ebcdic, output, scriptedHost, status } from '../../support/imsconnect-wire.js';
import {
  asStart,
  attach,
  borrow,
  call,
  hold,
  openLink,
  recordingLogger,
  startListener,
} from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

/** The output that a link offers, one held message at a time. */
function outputOf(link: Link) {
  const offered: ReturnType<typeof hold>[] = [];
  link.onAttach((channel) => offered.push(hold(channel)));
  return async () => {
    await until(() => expect(offered).not.toHaveLength(0));
    const held = offered.shift()!;
    const flow = await held.next();
    return {
      ...held,
      flow,
      text: flow.text,
      transid: flow.headers.find(({ kind }: any) => kind === 'scheduler').process,
    };
  };
}

async function setUp(settings = {}) {
  const listener = await startListener();
  const link = await openLink({ address: listener.address, ...settings });
  return { listener, link, nextOutput: outputOf(link) };
}

describe('a start', () => {
  test('is send-only with acknowledgement, rerouted to the queue of its return transaction', async () => {
    const host = await scriptedHost(() => output([]));
    expect(await call(await openLink({ address: host.address }), 'DATA', asStart('PAY', 'PAID'))).toEqual({
      type: 'ok',
    });
    const { bytes } = host.heard[0];
    expect(bytes.toString('hex', 32, 36)).toBe('004009d2');
    expect(bytes.subarray(92, 100)).toEqual(ebcdic('PAID    '));
  });

  test('acknowledges an answer that asks for it', async () => {
    const host = await scriptedHost(({ type }) => (type === 'K' ? output([], 0x20) : status(0x28, 1)));
    expect(await call(await openLink({ address: host.address }), 'DATA', asStart('PAY'))).toEqual({
      type: 'ok',
    });
    expect(host.heard.map(({ type }) => type)).toEqual(['K', 'A']);
  });

  test('that IMS refuses is an error with the DFS message', async () => {
    const { link } = await setUp();
    const { error } = await call(link, 'DATA', asStart('NOSUCH'));
    expect(error).toMatchObject({
      outcome: 'rejected',
      condition: 'TRANSIDERR',
      extra: { messageId: 'DFS064' },
    });
  });

  test.each([
    ['drop-before-commit', ['NEXT']],
    ['drop-after-commit', ['CUT', 'NEXT']],
  ] as const)('cut by %s is unknown and is not sent again', async (fault, ran) => {
    const { listener, link, nextOutput } = await setUp();
    listener.faults.arm(fault);
    expect(await call(link, 'CUT', asStart('AECHO', 'RPLY'))).toMatchObject({
      type: 'lost',
      error: { outcome: 'unknown' },
    });
    await call(link, 'NEXT', asStart('AECHO', 'RPLY'));
    for (const text of ran) {
      const reply = await nextOutput();
      reply.ok();
      expect(reply.text).toEqual([text]);
    }
  });

  test('that asks for no answer still goes, though it is released at once', async () => {
    const { link, nextOutput } = await setUp({ pingAfter: 0 });
    const held = await borrow(link);
    held.send(['LAST'], { ...attach({ resource: 'AECHO', rprocess: 'RPLY' }), indicator: 'end' });
    held.release();
    expect(await nextOutput()).toMatchObject({ text: ['LAST'], transid: 'RPLY' });
  });
});

describe('asynchronous output', () => {
  test.each(['RPLY', 'lower.1', undefined])('comes back for the return transaction %s', async (rtransid) => {
    const { link, nextOutput } = await setUp();
    await call(link, ['ONE', 'TWO'], asStart('AECHO', rtransid));
    expect(await nextOutput()).toMatchObject({
      text: ['ONE', 'TWO'],
      transid: rtransid,
      flow: { indicator: 'end', ask: 'commit' },
    });
  });

  test('stays in IMS until it has been accepted', async () => {
    const { listener, nextOutput } = await setUp({ replyTransids: ['RPLY'] });
    await listener.hold('RPLY', 'KEEP');
    (await nextOutput()).release();
    const again = await nextOutput();
    expect(again.text).toEqual(['KEEP']);
    expect(listener.queue('RPLY').size).toBe(1);
    again.ok();
    await until(() => expect(listener.queue('RPLY').size).toBe(0));
  });

  test('is still found in a queue that had been idle for long', async () => {
    const { listener, link, nextOutput } = await setUp();
    link.lookForReplies('OLD');
    await listener.hold('OLD', 'FIRST');
    const first = await nextOutput();
    first.ok();
    await until(() => expect(listener.queue('OLD').size).toBe(0));
    link.readReplies('OLD');
    await until(() => expect(link.forgetReplies(0).gone).toEqual(['OLD']));
    await listener.hold('OLD', 'LATE');
    expect([first.text, (await nextOutput()).text]).toEqual([['FIRST'], ['LATE']]);
  });

  test('comes again if its ACK is lost', async () => {
    const { listener, link, nextOutput } = await setUp();
    await listener.hold('OLD', 'TWICE');
    listener.faults.arm('drop-before-dequeue');
    link.readReplies?.('OLD');
    (await nextOutput()).ok();
    expect((await nextOutput()).text).toEqual(['TWICE']);
  });

  test('includes a commit-mode-0 reply that came too late for its caller', async () => {
    const { listener, link, nextOutput } = await setUp({ commitMode: 0 });
    expect((await call(link, 'HELD LATE', { deadline: Date.now() + 200 })).error.kind).toBe('timeout');
    await listener.held.release();
    expect(await nextOutput()).toMatchObject({ text: ['LATE'], transid: undefined });
  });

  test('is read from more queues than there are sockets, and from every address', async () => {
    const listeners = [await startListener(), await startListener()];
    const replyTransids = Array.from({ length: 40 }, (_, i) => `Q${i}`);
    for (const name of replyTransids) for (const listener of listeners) await listener.hold(name, name);
    const nextOutput = outputOf(
      await openLink({ address: listeners.map(({ address }) => address), replyTransids }),
    );
    const seen: string[] = [];
    while (seen.length < 80) {
      const reply = await nextOutput();
      reply.ok();
      expect(reply.text).toEqual([reply.transid]);
      seen.push(reply.transid);
    }
    expect(new Set(seen).size).toBe(40);
  });

  test('is not asked for again and again with a wrong password', async () => {
    const host = await scriptedHost(({ type }) => (type === 'R' ? status(8, 0x28, 8) : output(['OK'])));
    const { logger, lines } = recordingLogger();
    const link = await openLink({ address: host.address, pingInterval: 50 }, { logger });
    outputOf(link);
    await until(() => expect(host.pings.length).toBeGreaterThan(10));
    expect(host.heard).toHaveLength(1);
    expect(lines).toEqual([expect.stringMatching(/cannot read replies.*password is wrong/)]);
  });
});
