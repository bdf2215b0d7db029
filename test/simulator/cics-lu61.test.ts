import { describe, expect, test } from 'vitest';
import { Conversation } from '../../src/conversation/index.js';
import { GatewayError } from '../../src/core/errors.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { lu61Rules } from '../../src/protocols/lu61/rules.js';
import { soon } from '../support/sna.js';
import { attach, connect, page, PATIENT, scheduler, SessionLog, simulate, textOf } from './harness.js';

async function setUp(link: any = {}, options = {}) {
  const simulator = await simulate(options);
  const client = await connect(simulator, { system: 'CICB', kind: 'cics', netname: 'CICB', ...link });
  const converse = async () => {
    const channel = await client.link.allocate({ ...soon(), recoverable: !!link.log });
    return new Conversation(channel, { clock: nodeEnv, rules: lu61Rules('cics'), codePage: page });
  };
  return { simulator, converse, ...client };
}

const records = (...texts: string[]) => ({ records: texts.map((text) => page.encode(text)) });

describe('conversations', () => {
  test('ECHO returns what it got when invited, and gives the turn back', async () => {
    const { converse } = await setUp();
    const conversation = await converse();
    await conversation.buildAttach({ attachid: 'A', process: 'ECHO', recfm: 1 });
    await conversation.send({ attachid: 'A', ...records('a', 'b') });
    await conversation.syncpoint();
    const reply = await conversation.converse(records('c'));
    expect([textOf(reply), reply.state]).toEqual([['a', 'b', 'c'], 'send']);
    expect(textOf(await conversation.converse(records('d')))).toEqual(['d']);
    await conversation.free();
  });

  test('without a header the first four bytes name the transaction', async () => {
    const { converse, simulator } = await setUp();
    const long = 'x'.repeat(10_000);
    for (const [sent, reply] of [
      [`ECHO ${long}`, [long]],
      ['TALLY a', []],
    ] as const) {
      const conversation = await converse();
      expect(textOf(await conversation.converse(records(sent)))).toEqual(reply);
      await conversation.free();
    }
    expect(await simulator.tally()).toEqual(['a']);
  });

  test('a chain of RUs comes back as one', async () => {
    const { open } = await setUp();
    const long = 'x'.repeat(10_000);
    const talk = (await open()).send(attach({ process: 'ECHO', recfm: 4 }), [long], 'turn');
    expect(textOf(await talk.reply())).toEqual([long]);
    talk.channel.release();
  });

  test.each([
    ['NOPE', '10086021', 'DFHAC2001'],
    ['ABEND', '08640000', 'DFHAC2206'],
  ])('%s ends with sense %s', async (process, sense, text) => {
    const { call } = await setUp();
    const flow = await call(['a'], { process });
    expect([flow.type, flow.error.sense]).toEqual(['error', sense]);
    expect(page.decode(flow.text)).toContain(text);
  });

  test("a syncpoint logs the chain's number with the program's work", async () => {
    const log = new SessionLog();
    const { converse, simulator } = await setUp({ log });
    await simulator.fault('drop-after-commit');
    const conversation = await converse();
    await conversation.send(records('TALLY a'));
    await expect(conversation.syncpoint()).rejects.toMatchObject({ outcome: 'unknown' });
    conversation.abandon();
    await expect.poll(() => log.requests[1]?.secToPri.value, PATIENT).toBe(1);
    expect(await simulator.tally()).toEqual(['a']);
  });

  test("a user's transaction replies and ends the conversation", async () => {
    const transactions = [{ code: 'UPPR', run: ({ text }) => [text[0].toUpperCase()] }];
    const { converse } = await setUp({}, { transactions });
    const conversation = await converse();
    const reply = await conversation.converse(records('UPPR abc'));
    expect([textOf(reply), reply.state]).toEqual([['ABC'], 'free']);
    await conversation.free();
  });
});

describe('starts', () => {
  test('the reply is a start for RTRANSID and RTERMID, after a BID', async () => {
    const log = new SessionLog();
    const { start, incoming, wire, simulator } = await setUp({ log });
    await simulator.fault('drop-before-dequeue');
    await start({ process: 'ECHO', rprocess: 'RPLY', rresource: 'T001' }, ['a']);
    const talk = await incoming();
    const flow = await talk.next();
    expect(flow).toMatchObject({ headers: [{}, { process: 'RPLY', resource: 'T001' }], ask: 'commit' });
    expect(wire).toContain('< 4B8000 C8');
    log.inCommitted = flow.sequence;
    talk.finish();
    await expect.poll(() => log.requests[1]?.priToSec.value, PATIENT).toBe(flow.sequence);
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });

  test.each([
    [{ process: 'NOPE' }, '10086021'],
    [{ process: 'TALLY', resource: 'X999' }, '08060000'],
  ])('%o is refused with %s, unless NOCHECK', async (names, sense) => {
    const { start, simulator } = await setUp();
    expect((await start({ ...names, replyWanted: true }, ['a'])).error.sense).toBe(sense);
    expect(await start(names, ['a'])).toEqual({ type: 'ok' });
    expect(await simulator.tally()).toEqual([]);
  });

  test('a protected start waits for the sync point, and an abend discards it', async () => {
    const { open, simulator } = await setUp();
    const begin = async (label: string) => {
      const talk = await open();
      await talk.send(scheduler({ process: 'TALLY' }), [`held ${label}`], 'more', 'confirm').next();
      await talk
        .send(scheduler({ process: 'TALLY', protect: false }), [`free ${label}`], 'more', 'confirm')
        .next();
      return talk;
    };
    const abandoned = await begin('1');
    abandoned.channel.send({ type: 'error', error: new GatewayError('host', 'abend'), indicator: 'end' });
    abandoned.channel.release();
    const committed = await begin('2');
    expect(await simulator.tally()).toEqual(['free 1', 'free 2']);
    await committed.send([], [], 'end', 'commit').next();
    committed.channel.release();
    expect(await simulator.tally()).toEqual(['free 1', 'free 2', 'held 2']);
  });
});
