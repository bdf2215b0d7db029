// What is too large, or too unlawful, to be written as a conformance fixture.
import { describe, expect, onTestFinished, test } from 'vitest';
import { acceptConversation } from '../../src/conversation/index.js';
import { data } from '../support/sna.js';
import { bytes } from '../support/wire.js';
import { common, ebcdic, failure, open } from './support.js';

async function pair(settings = {}, connect = {}) {
  const opened = await open('appc', settings);
  await opened.front.connectProcess({ procname: 'TRAN', synclevel: 2, ...connect });
  const accepted = opened.attached.then((channel) => acceptConversation(channel, common('appc')));
  const back = async () => {
    const conversation = await accepted;
    onTestFinished(() => conversation.abandon());
    return conversation;
  };
  return { ...opened, back };
}

describe.each([
  { basic: false, refusal: { condition: 'LENGERR' } },
  { basic: true, refusal: { extra: { retcode: '050000000000' } } },
])('CONNECT PROCESS with basic $basic', ({ basic, refusal }) => {
  test('carries the longest name and PIP list', async () => {
    const piplist = [Buffer.alloc(32_000, 1), Buffer.alloc(755, 2)];
    const { front, back } = await pair({ basic }, { procname: 'P'.repeat(64), piplist });
    await front.wait();
    const got = await (await back()).extractProcess();
    expect(got.procname).toBe('P'.repeat(64));
    expect(got.piplist?.map((pip, index) => pip.equals(piplist[index]))).toEqual([true, true]);
  });

  test('refuses one byte more, and stays allocated', async () => {
    const { front } = await open('appc', { basic });
    const piplist = [Buffer.alloc(32_000), Buffer.alloc(756)];
    expect(await failure(front.connectProcess({ procname: 'P', piplist }))).toMatchObject(refusal);
    expect(await failure(front.connectProcess({ procname: 'P'.repeat(65) }))).toMatchObject(refusal);
    expect(front.state).toBe('allocated');
  });
});

test('a mapped record longer than one GDS variable, and an empty one, arrive whole', async () => {
  const { front, back } = await pair();
  const long = Buffer.from(Array.from({ length: 100_000 }, (_, index) => index % 251));
  await front.send({ records: [long, Buffer.alloc(0)], invite: true, wait: true });
  const { records, state } = await (await back()).receive();
  expect([state, records.map(({ length }) => length)]).toEqual(['send', [100_000, 0]]);
  expect(records[0].equals(long)).toBe(true);
});

test('the longest basic record is one RECEIVE', async () => {
  const { front, back } = await pair({ basic: true });
  const record = Buffer.concat([bytes('7FFF'), Buffer.alloc(32_765, 7)]);
  await front.send({ records: [record], invite: true, wait: true });
  const { records, eib } = await (await back()).receive();
  expect([records[0].equals(record), eib]).toEqual([true, ['CDBCOMPL']]);
});

test('a full buffer is transmitted without WAIT, in order', async () => {
  const { front, back } = await pair();
  for (let count = 0; count < 10; count++) await front.send({ records: [Buffer.alloc(1000, count)] });
  const partner = await back();
  const firstBytes = [(await partner.receive()).records[0][0]];
  await front.send({ invite: true, wait: true });
  while (partner.state === 'receive') firstBytes.push((await partner.receive()).records[0][0]);
  expect(firstBytes).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
});

test('a rollback drops every SEND that is still in the buffer', async () => {
  const { front, back } = await pair();
  for (const text of ['ONE', 'TWO']) await front.send({ records: ebcdic(text) });
  await front.syncpointRollback();
  await front.send({ records: ebcdic('THREE'), invite: true, wait: true });
  expect((await (await back()).receive()).records).toEqual(ebcdic('THREE'));
});

test('when both sides issue an error, one of them learns of it and receives', async () => {
  const { front, back } = await pair();
  await front.send({ records: ebcdic('DATA'), wait: true });
  const partner = await back();
  await Promise.all([front.issueError(), partner.issueError()]);
  const answered = partner.converse({ records: ebcdic('WHY') });
  expect(await front.receive()).toMatchObject({ state: 'receive', eiberrcd: '08890000' });
  expect(await front.receive()).toMatchObject({ state: 'send', records: ebcdic('WHY') });
  await front.send({ last: true, wait: true });
  expect((await answered).state).toBe('free');
});

test.each([
  ['an LL of zero', '0000'],
  ['the turn inside a record', '0009C1'],
])('a basic partner that sends %s ends the conversation', async (_, record) => {
  const { front, flows } = await open('appc', { basic: true }, { inspect: undefined });
  await front.connectProcess({ procname: 'TRAN' });
  await front.send({ invite: true, wait: true });
  const { channel, next } = await flows();
  await next();
  onTestFinished(() => channel.release());
  channel.send(data([bytes(record)], 'turn'));
  expect(await front.receive()).toMatchObject({
    state: 'free',
    eib: ['CDBERR', 'CDBFREE'],
    eiberrcd: '1008600B',
  });
});

test('an idle conversation is an abend by the timer, and its session serves the next', async () => {
  const timers: (() => void)[] = [];
  const clock = { now: Date.now, at: (_, run) => (timers.push(run), () => undefined) };
  const { front, back, link } = await pair({ clock, idleTimeout: 1000 });
  await front.send({ records: ebcdic('DATA'), wait: true });
  const partner = await back();
  await partner.receive();
  timers.at(-1)!();
  expect((await failure(partner.receive())).result).toMatchObject({ state: 'free', eiberrcd: '08640002' });
  expect(await failure(front.receive())).toMatchObject({ condition: 'NOTALLOC' });
  (await link.allocate({ deadline: Date.now() + 20_000 })).release();
});
