// What a bridge does to names, formats, errors and signals, as a back end at its far side sees it.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, afterEach, beforeAll, expect, onTestFinished, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { Backends } from '../../../src/inbound/backends/index.js';
import { loadConfig } from '../../../src/gateway/config/load.js';
import { checkSettings } from '../../../src/tools/check/settings.js';
import { failure } from '../../conversation/support.js';
import { memoryLogger } from '../../support/messaging.js';
import { scratchDirectory } from '../../support/files.js';
import { FRONTS, linkedSystems, startFrontEnd, type FrontEnd } from '../../support/front-end.js';
import { closedAddress, startTestGateway, type TestGateway } from '../../support/gateway.js';
import { until } from '../../support/waiting.js';

const scratch = scratchDirectory();
const logger = memoryLogger();
const arrived: ((conversation) => void)[] = [];
let bridge: TestGateway;
let front: FrontEnd;
let far: TestGateway;

function copybook(name: string, ...lines: string[]) {
  const file = path.join(scratch.path, `${name}.cpy`);
  writeFileSync(file, ['01 REC.', ...lines].map((line) => `       ${line}\n`).join(''));
  return { copybook: file };
}

const mixed = copybook(
  'mixed',
  '05 NAME PIC X(2).',
  '05 PART OCCURS 2.',
  '10 AMOUNT PIC S9(3) COMP-3.',
  '10 MARK PIC X.',
  '05 ZONED PIC S9.',
);

beforeAll(async () => {
  const [near, away] = [await linkedSystems(), await linkedSystems()];
  // The far gateway hands each conversation to the test, and lets it be until it has ended.
  const PLAY = async ({ conversation }) => {
    arrived.shift()!(conversation);
    await until(() => expect(conversation.state).toBe('ended'));
  };
  far = await startTestGateway({ systems: away.listening }, { backends: { PLAY } });
  const onward = Object.entries(away.dialling).map(([name, system]) => [
    `TO${name}`,
    { ...system, netname: name },
  ]);
  const systems = {
    ...near.listening,
    ...Object.fromEntries(onward),
    GERMAN: { protocol: 'mro', local: true, ccsid: 273 },
    EURO: { protocol: 'mro', local: true, ccsid: 1140 },
    DOWN: { protocol: 'mro', address: await closedAddress() },
    CICA: { synclevel: 1 },
  };
  const bridges = {
    ...Object.fromEntries(
      FRONTS.flatMap((from) =>
        FRONTS.map((to) => [
          `${from}-${to}`,
          { from, to: `TO${to}`, transaction: `P${to}`, remotename: 'PLAY' },
        ]),
      ),
    ),
    wild: { from: 'LU61', to: 'CICB', transaction: 'EC*' },
    exact: { from: 'LU61', to: 'CICM', transaction: 'ECAB', remotename: 'ABEND' },
    level1: { from: 'LU61', to: 'CICA', transaction: 'BANK' },
    level0: { from: 'MRO', to: 'CICA', transaction: 'SYNC0', remoteSynclevel: 0 },
    secure: { from: 'APPC', to: 'CICA', transaction: ['SECURE', 'ECHO'], synclevels: [0, 1] },
    down: { from: 'MRO', to: 'DOWN', transaction: 'DOWN' },
    mixed: { from: 'GERMAN', to: 'CICM', transaction: 'ECHO', convert: { request: mixed, reply: 'none' } },
    euro: { from: 'EURO', to: 'CICM', transaction: '*', convert: 'text' },
    unknown: { from: 'MRO', to: 'CICB', transaction: 'NONE' },
    host: { from: 'IMSA', to: 'CICM', transaction: 'TALLY' },
  };
  bridge = await startTestGateway({ systems, bridges }, { logger });
  front = await startFrontEnd(near.dialling);
});

afterEach(() => front.idle());

afterAll(async () => {
  await front.close();
  await Promise.all([bridge.close(), far.close()]);
  scratch.remove();
});

const nextAttach = () => new Promise<any>((resolve) => arrived.push(resolve));
const converse = async (gateway, sysid: string, process: string, records: string[], more = {}) =>
  (await gateway.post(`/v1/systems/${sysid}/converse`, { attach: { process }, records, ...more })).body;
const PAIRS = FRONTS.flatMap((from) => FRONTS.map((to) => [from, to] as const));

test.each(PAIRS)('%s to %s: the names and the record format cross both ways', async (sysid, to) => {
  const attached = nextAttach();
  const conversation = await front.library.allocate({ sysid });
  const names = { resource: 'T001', rprocess: 'BACK', rresource: 'T002', queue: 'Q1', datastr: 2, recfm: 1 };
  await conversation.buildAttach({ attachid: 'A', process: `P${to}`, ...names });
  await conversation.send({ attachid: 'A', records: front.bytes('A', 'B'), invite: true, wait: true });
  const back = await attached;
  const first = await back.receive();
  expect(first.attach).toMatchObject({ process: 'PLAY', ...names });
  expect(await front.rest(back, first)).toMatchObject({ state: 'send', texts: ['A', 'B'] });
  await back.buildAttach({ attachid: 'R', process: 'BACK', resource: 'T002', recfm: 4 });
  await back.send({ attachid: 'R', records: front.bytes('C'), last: true, wait: true });
  const reply = await conversation.receive();
  expect(reply.attach).toMatchObject({ process: 'BACK', resource: 'T002', recfm: 4 });
  expect(await front.rest(conversation, reply)).toMatchObject({ state: 'free', texts: ['C'] });
  await Promise.all([back.free(), conversation.free()]);
});

/** Both ends of a bridged conversation, after the back end has received its first record. */
async function begun(sysid: string, to: string, connect = {}) {
  const attached = nextAttach();
  const { conversation, opening } = await front.open(sysid, `P${to}`, connect);
  await conversation.send({ ...opening, records: front.bytes('A'), wait: true });
  const back = await attached;
  await back.receive();
  return { conversation, back };
}

test.each(PAIRS)('%s to %s: the back end can begin a syncpoint', async (sysid, to) => {
  const { conversation, back } = await begun(sysid, to);
  await conversation.send({ invite: true, wait: true });
  await front.rest(back);
  await back.send({ records: front.bytes('B'), last: true });
  const committing = back.syncpoint();
  expect(await front.rest(conversation)).toMatchObject({ state: 'syncfree', texts: ['B'] });
  await conversation.syncpoint();
  expect(await committing).toMatchObject({ state: 'free', eib: [] });
  await Promise.all([back.free(), conversation.free()]);
});

test.each(PAIRS)('%s to %s: a front end that gives up ends the back end', async (sysid, to) => {
  const { conversation, back } = await begun(sysid, to);
  conversation.abandon();
  expect((await failure(back.receive())).result).toMatchObject({ state: 'free', eiberrcd: '08640001' });
  await back.free();
});

test.each(PAIRS.filter((pair) => !pair.includes('MRO')))(
  '%s to %s: a signal crosses at once',
  async (sysid, to) => {
    const { conversation, back } = await begun(sysid, to);
    await back.issueSignal();
    await until(async () => expect((await conversation.extractAttributes()).eib).toContain('EIBSIG'));
    conversation.abandon();
    back.abandon();
  },
);

test('APPC to APPC: PIP data, a confirmation, and ISSUE ERROR in answer to one', async () => {
  const connect = { synclevel: 1, piplist: front.bytes('P1') };
  const { conversation, back } = await begun('APPC', 'APPC', connect);
  expect(await back.extractProcess()).toMatchObject({ procname: 'PLAY', ...connect });
  for (const [answer, result] of [
    ['issueConfirmation', { state: 'send', eib: [] }],
    ['issueError', { state: 'receive', eiberrcd: '08890000' }],
  ] as const) {
    const asking = conversation.send({ records: front.bytes('B'), confirm: true });
    expect((await front.rest(back)).state).toBe('confreceive');
    await back[answer]();
    expect(await asking).toMatchObject(result);
  }
  await back.send({ records: front.bytes('WHY'), last: true, wait: true });
  expect(await front.rest(conversation)).toMatchObject({ state: 'free', texts: ['WHY'] });
  await Promise.all([back.free(), conversation.free()]);
});

test.each(['LU61', 'MRO'])(
  'APPC to %s: the bridge confirms, and ISSUE ERROR ends the conversation',
  async (to) => {
    const { conversation, back } = await begun('APPC', to, { synclevel: 1 });
    const receiving = failure(front.rest(back));
    expect(await conversation.send({ records: front.bytes('B'), confirm: true })).toMatchObject({
      state: 'send',
      eib: [],
    });
    await conversation.issueError();
    expect((await receiving).result).toMatchObject({ state: 'free', eiberrcd: '08890000' });
    conversation.abandon();
    await back.free();
  },
);

test.each([
  ['PIP data to MRO', 'PMRO', { piplist: [Buffer.of(1)] }, '10086031'],
  ['a basic conversation to LU6.1', 'PLU61', { basic: true }, '10086034'],
  ['a sync level that the bridge does not take', 'ECHO', { synclevel: 2 }, '10086041'],
  [
    'a password that the target does not take',
    'SECURE',
    { synclevel: 1, userid: 'USER1', password: 'X' },
    '080F6051',
  ],
])('%s is refused', async (_, transaction, connect, eiberrcd) => {
  const { conversation } = await front.open('APPC', transaction, connect);
  expect(await conversation.send({ confirm: true }).catch((error) => error.result)).toMatchObject({
    eiberrcd,
  });
  await conversation.free();
});

test('a basic conversation crosses to APPC, with its user id and password', async () => {
  const connect = { basic: true, synclevel: 0, userid: 'USER1', password: 'PASSWORD' };
  const { conversation } = await front.open('APPC', 'SECURE', connect);
  const stream = Buffer.from('0004c1c20003c3', 'hex');
  await conversation.send({ records: [stream], invite: true, wait: true });
  expect((await front.rest(conversation)).texts.join('')).toBe(front.texts([stream])[0]);
  await conversation.send({ last: true, wait: true });
  await conversation.free();
});

test('a syncpoint reaches a partner at sync level 1 as a confirmation', async () => {
  const { conversation, opening } = await front.open('LU61', 'BANK');
  await conversation.send({ ...opening, records: front.bytes('CREDIT ONE 4') });
  await conversation.syncpoint();
  expect((await bridge.control('/accounts')).body.accounts.ONE).toBe(4);
  await conversation.send({ records: front.bytes('DEBIT ONE 5') });
  expect(await failure(conversation.syncpoint())).toMatchObject({ sense: '08890000' });
  await conversation.free();
  expect((await converse(front, 'MRO', 'SYNC0', ['AT ZERO'])).records).toEqual(['AT ZERO']);
});

test('a name in the data crosses unchanged, and a whole name wins over a beginning', async () => {
  const conversation = await front.library.allocate({ sysid: 'LU61' });
  const reply = await conversation.converse({ records: front.bytes('ECHO DATA') });
  expect([reply.attach, front.texts(reply.records)]).toEqual([undefined, ['DATA']]);
  await conversation.free();
  expect((await converse(front, 'LU61', 'ECAB', ['X'])).detail).toContain('S0C7');
});

test('a target that is down refuses a conversation, and keeps a start waiting', async () => {
  expect(await converse(front, 'MRO', 'DOWN', ['X'])).toMatchObject({
    sense: '084B6031',
    outcome: 'rejected',
  });
  await front.library.start({ sysid: 'MRO', transid: 'DOWN', protect: true, records: ['X'] });
  expect(await bridge.gateway.messaging.context.starts.backlog('DOWN')).toBe(1);
});

test('a checked start that the target does not know becomes a dead letter', async () => {
  await front.library.start({ sysid: 'MRO', transid: 'NONE', records: ['X'] });
  const letters = async () => (await bridge.get('/v1/dead-letters')).body.deadLetters;
  await until(async () =>
    expect(await letters()).toMatchObject([{ sysid: 'CICB', error: { condition: 'TRANSIDERR' } }]),
  );
});

test('a front end that takes the bridge for IMS calls, and starts, and knows its reply', async () => {
  const { listening, dialling } = await linkedSystems();
  const bridges = { ims: { from: 'LU61', to: 'IMSA', transaction: '*', replies: 'BACK' } };
  const middle = await startTestGateway({ systems: { LU61: listening.LU61 }, bridges });
  const caller = await startFrontEnd({ LU61: { ...dialling.LU61, kind: 'ims' } });
  onTestFinished(() => caller.close().then(middle.close));
  for (const request of [
    { attach: { resource: 'INQUIRY' }, records: ['A', 'B'] },
    { records: ['INQUIRY A', 'B'] },
  ]) {
    expect((await caller.library.converse('LU61', request)).records).toEqual(['A', 'B']);
  }
  const { id } = await caller.library.start({
    sysid: 'LU61',
    termid: 'AECHO',
    rtransid: 'BACK',
    records: ['C'],
  });
  expect(await caller.retrieve('BACK')).toMatchObject({ startId: id, records: ['C'] });
});

test('without Redis an LU6.1 host binds only the sessions that need no log', async () => {
  const { listening, dialling } = await linkedSystems();
  const config = {
    systems: { LU61: listening.LU61 },
    bridges: { echo: { from: 'LU61', to: 'CICB', transaction: 'ECHO' } },
  };
  const middle = await startTestGateway(config, { redis: `redis://${await closedAddress()}` });
  const caller = await startTestGateway({ systems: { LU61: dialling.LU61 } });
  onTestFinished(() => caller.close().then(middle.close));
  await until(async () => expect((await converse(caller, 'LU61', 'ECHO', ['A'])).records).toEqual(['A']));
  const up = middle.gateway.systems.get('LU61').link.status().sessions;
  expect(up.map(({ recoverable }) => recoverable)).toEqual([false, false, false, false]);
});

test('without Redis a bridge still carries calls, and refuses starts', async () => {
  const { listening, dialling } = await linkedSystems();
  const bridges = Object.fromEntries(
    ['IMSA', 'CICA'].map((to) => [to, { from: 'MRO', to, transaction: to, remotename: 'ECHO' }]),
  );
  const middle = await startTestGateway(
    { systems: { MRO: listening.MRO }, bridges },
    { redis: `redis://${await closedAddress()}` },
  );
  const caller = await startFrontEnd({ MRO: dialling.MRO });
  onTestFinished(() => caller.close().then(middle.close));
  for (const to of Object.keys(bridges))
    expect((await converse(caller, 'MRO', to, ['A'])).records).toEqual(['A']);
  expect(await failure(caller.library.start({ sysid: 'MRO', transid: 'CICA' }))).toMatchObject({
    sense: '084B6031',
    outcome: 'rejected',
  });
});

test('a copybook converts the text, and leaves the numbers', async () => {
  // In 273, X'4A' is Ä and X'7C' is §, which 037 has at X'63' and X'B5'. The numbers hold the same bytes.
  const records = [Buffer.from('4a7c' + '127c4a' + '047c7c' + 'c0', 'hex').toString('base64')];
  const [reply] = (await converse(bridge, 'GERMAN', 'ECHO', records, { encoding: 'base64' })).records;
  expect(Buffer.from(reply, 'base64').toString('hex')).toBe('63b5' + '127c63' + '047cb5' + 'c0');
  expect(await converse(bridge, 'GERMAN', 'ECHO', ['LONGER THAN ITS LAYOUT'])).toMatchObject({
    sense: '084C0000',
    detail: expect.stringContaining('the record has 22 bytes, and its copybook 9'),
  });
});

test('a character that the target lacks refuses a conversation, and parks a start', async () => {
  expect(await converse(bridge, 'EURO', 'ECHO', ['5 €'])).toMatchObject({
    sense: '084C0000',
    outcome: 'rejected',
  });
  await bridge.post('/v1/starts', { sysid: 'EURO', transid: 'TALLY', records: ['5 €'] });
  const { body } = await bridge.post('/v1/retrieve', { unrouted: true, wait: 30_000 });
  expect(body).toMatchObject({ transid: 'TALLY', base64: [codePage(1140).encode('5 €').toString('base64')] });
  expect(logger.lines).toContain('a start cannot cross its bridge, and is in lu61-unrouted');
});

test('a start from IMS crosses once, although its acknowledgement is lost', async () => {
  await bridge.fault('drop-before-dequeue');
  for (const text of ['FROM IMS 1', 'FROM IMS 2'])
    await bridge.control('/starts', { transid: 'TALLY', records: [text] });
  await until(async () => {
    expect((await bridge.control('/status')).body.queues).toEqual({});
    expect((await bridge.control('/tally')).body.messages.sort()).toEqual(['FROM IMS 1', 'FROM IMS 2']);
  });
});

const system = { protocol: 'mro', local: true };
const systems = { ONE: system, TWO: system, DE: { ...system, ccsid: 273 }, JP: { ...system, ccsid: 930 } };
const route = { from: 'ONE', to: 'TWO', transaction: 'PAY' };
const by = (layout, to = 'DE') => ({
  bridges: { a: { ...route, to, convert: { request: layout, reply: 'text' } } },
});

test.each([
  [
    { bridges: { a: { ...route, to: 'TWOO' } } },
    'bridges.a.to: no system TWOO is defined; did you mean TWO?',
  ],
  [
    { bridges: { a: { ...route, to: 'DE' } } },
    'bridges.a.convert: the two systems have different code pages',
  ],
  [{ bridges: { a: route, b: route } }, 'bridges.b.transaction: PAY from ONE already goes to the bridge a'],
  [
    { bridges: { a: route }, backends: { pay: { url: 'http://127.0.0.1' } } },
    'already goes to the back end pay',
  ],
  [{ bridges: { a: { ...route, transaction: 'P*', remotename: 'X' } } }, 'remotename: this needs a single'],
  [{ bridges: { a: { ...route, to: 'ONE' } } }, 'back to the bridge itself'],
  [{ bridges: { a: { ...route, editor: 'MID' } } }, 'editor: this is for IMS'],
  [
    { systems: { ...systems, ONE: { listen: '127.0.0.1:2065' } }, bridges: { a: route } },
    'ONE needs kind: cics',
  ],
  [by(mixed, 'JP'), 'convert: a copybook needs single-byte code pages'],
  [
    by(copybook('views', '05 A PIC X(2).', '05 B REDEFINES A PIC S9(4) COMP.')),
    'byte 0 of B is text in one view',
  ],
  [
    by(copybook('odo', '05 N PIC 9.', '05 T PIC X OCCURS 1 TO 3 DEPENDING ON N.', '05 Z PIC X.')),
    'T varies in length',
  ],
  [{ backends: { PAY: { url: 'ftp://127.0.0.1' } } }, 'backends.PAY.url: expected an http or https URL'],
  [{ backends: { PAY: { url: 'http://127.0.0.1', request: 'none.cpy' } } }, 'backends.PAY: cannot read'],
  [{ systems: { X: { protocol: 'mro' } } }, 'systems.X.address: give one of address'],
  [{ systems: { X: { protocol: 'mro', listen: '0.0.0.0:8064' } } }, 'name the addresses that may connect'],
])('configuration fault %#', async (settings, why) => {
  await expect(loadConfig({ systems, ...settings }).then(checkSettings)).rejects.toThrow(why);
});

test.each([
  [{ PAY: { answer: 'text' } }, 'backends.PAY: expected one function, converse or answer'],
  [{ PAY: { answer: () => undefined, form: 'ONE' } }, 'form: unknown key; did you mean from?'],
  [{ PAY: () => undefined, pay: () => undefined }, 'backends.pay: ONE has another back end of this name'],
])('a fault in a registered back end, %#', async (definitions, why) => {
  const config = await loadConfig({ systems });
  const known = await checkSettings(config);
  expect(() => new Backends(config, known, definitions as any)).toThrow(why);
});
