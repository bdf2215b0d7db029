import { describe, expect, test } from 'vitest';
import { Conversation } from '../../src/conversation/index.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { appcRules } from '../../src/protocols/appc/rules.js';
import { soon } from '../support/sna.js';
import { connect, page, PATIENT, simulate, textOf } from './harness.js';

async function setUp() {
  const simulator = await simulate();
  const options = { system: 'CICA', protocol: 'appc', kind: 'cics', netname: 'CICA', synclevel: 2 };
  const { link, wire } = await connect(simulator, options);
  const attach = async (procname: string, synclevel: 0 | 1 | 2, { basic = false, ...more } = {}) => {
    const settings = { clock: nodeEnv, rules: appcRules('cics'), codePage: page, basic } as const;
    const conversation = new Conversation(await link.allocate(soon()), settings);
    await conversation.connectProcess({ procname, synclevel, ...more });
    return conversation;
  };
  return { simulator, attach, wire };
}

const records = (...texts: string[]) => ({ records: texts.map((text) => page.encode(text)) });

async function untilInvited(conversation: Conversation): Promise<Buffer[]> {
  const received: Buffer[] = [];
  do received.push(...(await conversation.receive()).records);
  while (conversation.state === 'receive');
  return received;
}

describe('ECHO', () => {
  test('it confirms, survives an error, and returns all that it got', async () => {
    const conversation = await (await setUp()).attach('ECHO', 1);
    expect(await conversation.send({ ...records('a'), confirm: true })).toMatchObject({
      state: 'send',
      eib: [],
    });
    await conversation.issueError();
    await conversation.send(records('b', 'c'));
    expect(textOf({ records: await untilInvited(conversation) })).toEqual(['a', 'b', 'c']);
    expect((await conversation.send({ last: true, confirm: true })).state).toBe('free');
    await conversation.free();
  });

  test('it agrees to prepare, commit and roll back', async () => {
    const conversation = await (await setUp()).attach('ECHO', 2);
    await conversation.send(records('a'));
    await conversation.issuePrepare();
    expect(await conversation.syncpoint()).toMatchObject({ state: 'send', eib: [] });
    await conversation.send({ ...records('b'), wait: true });
    expect((await conversation.syncpointRollback()).state).toBe('send');
    await conversation.send({ ...records('c'), invite: true });
    await conversation.syncpoint();
    expect(textOf({ records: await untilInvited(conversation) })).toEqual(['a', 'c']);
    await conversation.send({ last: true });
    expect((await conversation.syncpoint()).state).toBe('free');
    await conversation.free();
  });

  test('on a basic conversation it keeps every LL', async () => {
    const conversation = await (await setUp()).attach('ECHO', 0, { basic: true });
    const stream = Buffer.from('8004C1C20003C30002', 'hex');
    await conversation.send({ records: [stream], invite: true, wait: true });
    expect(Buffer.concat(await untilInvited(conversation))).toEqual(stream);
    await conversation.finish();
  });
});

describe('TALLY', () => {
  test('at sync level 2 it keeps only what is committed', async () => {
    const { attach, simulator } = await setUp();
    const conversation = await attach('TALLY', 2);
    await conversation.send({ ...records('undone'), confirm: true });
    await conversation.syncpointRollback();
    await conversation.send({ ...records('a'), confirm: true });
    await conversation.send({ ...records('b'), confirm: true });
    expect(await simulator.tally()).toEqual([]);
    await conversation.syncpoint();
    await conversation.send({ ...records('abended'), confirm: true });
    await conversation.issueAbend();
    await conversation.free();
    const next = await attach('TALLY', 1);
    await next.send({ ...records('c'), last: true, confirm: true });
    await next.free();
    expect(await simulator.tally()).toEqual(['a', 'b', 'c']);
  });

  test('on a basic conversation it keeps the data without its LL', async () => {
    const { attach, simulator } = await setUp();
    const conversation = await attach('TALLY', 0, { basic: true });
    await conversation.send({ records: [Buffer.from('0004C1C2', 'hex')], last: true, wait: true });
    await conversation.free();
    await expect.poll(simulator.tally, PATIENT).toEqual(['AB']);
  });

  test.each([
    ['drop-before-commit', []],
    ['drop-after-commit', ['a']],
  ])('%s leaves the partner in doubt', async (fault, tally) => {
    const { attach, simulator } = await setUp();
    await simulator.fault(fault);
    const conversation = await attach('TALLY', 2);
    await conversation.send(records('a'));
    await expect(conversation.syncpoint()).rejects.toMatchObject({ outcome: 'unknown' });
    conversation.abandon();
    expect(await simulator.tally()).toEqual(tally);
  });
});

describe('refusals', () => {
  test.each([
    ['NOPE', {}, '10086021'],
    ['SYNC0', {}, '10086041'],
    ['SECURE', {}, '080F6051'],
    ['SECURE', { userid: 'USER1', password: 'WRONG' }, '080F6051'],
    ['ABEND', {}, '08640000'],
  ])('%s %j ends with FMH-7 %s', async (procname, security, sense) => {
    const { attach, wire } = await setUp();
    const conversation = await attach(procname, 1, security);
    await expect(conversation.converse(records('a'))).rejects.toMatchObject({
      extra: { eiberrcd: sense, state: 'free' },
    });
    expect(wire).toContainEqual(expect.stringMatching(new RegExp(`^< 0B...1 0707${sense}`)));
    await conversation.free();
  });

  test('SECURE takes its one user', async () => {
    const conversation = await (await setUp()).attach('SECURE', 0, { userid: 'USER1', password: 'PASSWORD' });
    expect(textOf(await conversation.converse(records('a')))).toEqual(['a']);
    await conversation.free();
  });
});
