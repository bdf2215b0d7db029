import { expect, test, vi } from 'vitest';
import { attachHeader, PROCESS } from '../../codecs/fmh/index.js';
import { acceptConversation, COMMANDS, ConditionError, isCommandName } from '../../src/conversation/index.js';
import { data, message } from '../support/sna.js';
import { common, ebcdic, failure, open } from './support.js';

const IMS = { partner: 'ims' };
const sessionState = (link) => link.status().sessions[0].state;

test('an invalid command lists the valid ones, and leaves the conversation usable', async () => {
  const { front, flows } = await open('lu61');
  await front.send({ records: ebcdic('TRN1'), last: true });
  expect(await failure(front.receive())).toMatchObject({
    kind: 'conflict',
    condition: 'ATCV',
    outcome: 'not-sent',
    extra: { state: 'pendfree', valid: expect.arrayContaining(['FREE', 'SYNCPOINT']) },
  });
  await front.free();
  expect(await (await flows()).next()).toMatchObject({ records: ebcdic('TRN1'), indicator: 'end' });
});

test.each([
  ['send', { record: [] }, 'record'],
  ['send', { records: ['text'] }, 'records.0'],
  ['send', { records: [Buffer.alloc(32766)] }, 'records[0]'],
  ['send', { fmh: true, records: [Buffer.from('FF05', 'hex')] }, 'records[0]'],
  ['send', { fmh: true }, 'records'],
  ['receive', { maxlength: -1 }, 'maxlength'],
  ['receive', { llid: true }, 'llid'],
  ['build-attach', { attachid: 'A', datastr: 4 }, 'datastr'],
  ['build-attach', { attachid: 'A', process: '€' }, 'process'],
  ['free', { now: true }, 'now'],
])('%s refuses %j', async (name, options, field) => {
  const { front } = await open('lu61', IMS);
  const error = await failure(COMMANDS[name].run(front, options));
  expect(error).toMatchObject({ kind: 'bad-input', field, outcome: 'not-sent' });
  expect(front.state).toBe('allocated');
});

test('only commands are command names', () => {
  expect(['wait-terminal', 'constructor', 'SEND'].map(isCommandName)).toEqual([true, false, false]);
});

test('CONVERSE with data is refused where only a RECEIVE is valid', async () => {
  const { front } = await open('lu61');
  await front.send({ records: ebcdic('TRN1'), invite: true });
  expect(await failure(front.converse({ records: ebcdic('MORE') }))).toMatchObject({ condition: 'ATCV' });
});

test('a second command is refused while one waits, and abandon fails the first', async () => {
  const onEnd = vi.fn();
  const { front, attached } = await open('lu61', { ...IMS, onEnd });
  const first = failure(front.converse({ records: ebcdic('TRAN') }));
  await attached;
  expect(await failure(front.issueSignal())).toMatchObject({ kind: 'conflict', condition: 'INVREQ' });
  front.abandon();
  front.abandon();
  expect(await first).toMatchObject({ outcome: 'unknown', extra: { state: 'ended' } });
  expect(onEnd).toHaveBeenCalledOnce();
});

test('an idle conversation ends, and its deferred data is never sent', async () => {
  const { front, link, attached } = await open('lu61', { ...IMS, idleTimeout: 50 });
  const started = vi.fn();
  void attached.then(started);
  await front.send({ records: ebcdic('PAY 100') });
  await expect.poll(() => [front.state, sessionState(link)]).toEqual(['ended', 'free']);
  expect(started).not.toHaveBeenCalled();
});

test('IMS output that a program abandons is not acknowledged', async () => {
  const { front, flows } = await open('lu61', IMS);
  const reply = front.converse({ records: ebcdic('TRAN') });
  const { channel, next } = await flows();
  await next();
  channel.send(message(ebcdic('REPLY'), 'end', { ask: 'commit' }));
  expect((await reply).state).toBe('syncfree');
  front.abandon();
  expect((await next()).type).toBe('lost');
});

test('a link that fails before anything has left is not-sent', async () => {
  const { front, host, link } = await open('lu61', IMS);
  await front.send({ records: ebcdic('TRAN'), invite: true });
  const changed = new Promise<void>((resolve) => link.onChange(resolve));
  host.dropLinks();
  await changed;
  const error = await failure(front.receive());
  expect(error).toBeInstanceOf(ConditionError);
  expect(error).toMatchObject({ condition: 'TERMERR', outcome: 'not-sent', result: { state: 'free' } });
});

test('each IMS message gets its own sync point, and a message of several chains only one', async () => {
  const { front, flows } = await open('lu61', IMS);
  const seen = flows().then(async ({ channel, next }) => {
    const chains: unknown[] = [];
    for (let indicator = 'more'; indicator !== 'end';) {
      const flow = await next();
      chains.push([flow.records.length, flow.ask, (indicator = flow.indicator)]);
      if (flow.ask) channel.send({ type: 'ok' });
    }
    return chains;
  });
  await front.buildAttach({ attachid: 'ONE' });
  await front.buildAttach({ attachid: 'MANY', iutype: 0 });
  await front.send({ attachid: 'ONE', records: ebcdic('A', 'B') });
  await front.send({ attachid: 'MANY', records: ebcdic('C'), wait: true });
  await front.send({ records: ebcdic('D'), last: true });
  await front.free();
  expect(await seen).toEqual([
    [2, 'commit', 'more'],
    [1, undefined, 'more'],
    [1, 'commit', 'end'],
  ]);
});

test.each([
  ['a system message', PROCESS.sysmsg, 'SHUTDOWN AT NOON', { outcome: 'unknown' }],
  ['an abend under SYSMSG', PROCESS.sysmsg, 'DFS555I TRAN ABEND', { outcome: 'rejected' }],
  ['a DFS message as output', undefined, 'DFS065 TRAN STOPPED', { extra: { messageId: 'DFS065' } }],
])('%s is an error, and is acknowledged', async (_, process, text, facts) => {
  const { front, flows } = await open('lu61', IMS);
  const reply = failure(front.converse({ records: ebcdic('TRAN') }));
  const { channel, next } = await flows();
  await next();
  channel.send(data(ebcdic(text), 'end', { ask: 'commit', headers: [attachHeader({ process })] }));
  expect(await reply).toMatchObject({ kind: 'host', message: expect.stringContaining(text), ...facts });
  expect(front.state).toBe('free');
  expect((await next()).type).toBe('ok');
});

test("another caller's asynchronous output is handed on, with the channel", async () => {
  const asynchronous = vi.fn();
  const { front, flows } = await open('lu61', { ...IMS, asynchronous });
  const reply = front.converse({ records: ebcdic('TRAN') });
  const { channel, next } = await flows();
  await next();
  const scheduler = { kind: 'scheduler', process: 'RPLY', replyWanted: false, protect: true };
  const headers = [attachHeader({ process: PROCESS.scheduler }), scheduler];
  channel.send(data(ebcdic('THEIRS'), 'end', { ask: 'commit', headers }));
  expect(await reply).toMatchObject({ state: 'free', records: [] });
  await front.free();
  const [taken, first] = asynchronous.mock.calls[0]!;
  expect(first.records).toEqual(ebcdic('THEIRS'));
  taken.send({ type: 'ok' });
  taken.release();
  expect((await next()).type).toBe('ok');
});

test('a record longer than an RU reaches a CICS program whole, with no attach header', async () => {
  const { front, attached } = await open('lu61');
  const records = ebcdic(`TRN1${'X'.repeat(100_000)}`);
  await front.send({ records, last: true, wait: true });
  const back = await acceptConversation(await attached, common('lu61'));
  expect(back.transaction).toBe('TRN1');
  expect((await back.receive()).records[0]?.equals(records[0]!)).toBe(true);
});

test('finish takes the syncpoint that was asked for, and frees', async () => {
  const { front, attached } = await open('lu61');
  await front.send({ records: ebcdic('TRN1'), last: true });
  const outcome = front.participant.commit();
  const back = await acceptConversation(await attached, common('lu61'));
  await back.receive();
  await back.finish();
  expect([await outcome, front.state, back.state]).toEqual(['committed', 'free', 'ended']);
  expect(front.participant.prepare).toBeUndefined();
});

test('a basic conversation needs APPC', async () => {
  expect(await failure(open('lu61', { basic: true }))).toMatchObject({ field: 'basic', condition: 'INVREQ' });
});
