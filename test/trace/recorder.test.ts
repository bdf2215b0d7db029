import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { Recorder } from '../../src/trace/recorder.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

const LOOKUP = { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' };
const ebcdic = (text: string) => codePage(37).encode(text).toString('hex').toUpperCase();

let gateway: TestGateway;
const turn = (wish: object) => gateway.request('put', '/v1/recording', wish);
const list = async () => (await gateway.get('/v1/recording')).body.conversations.toReversed();
const transcripts = async () =>
  Promise.all((await list()).map(async ({ id }: any) => (await gateway.get(`/v1/recording/${id}`)).body));
const arrows = ({ messages }: any) => messages.map(({ from, title }: any) => `${from} ${title}`);

beforeAll(async () => {
  gateway = await startTestGateway({ systems: { IMSC: { racf: { user: 'USER1', password: 'RACFWORD' } } } });
  await gateway.post('/v1/services/phonebook', LOOKUP);
  expect((await gateway.get('/v1/recording')).body).toEqual({ on: false, skipped: 0, conversations: [] });
});
beforeEach(async () => {
  await gateway.delete('/v1/recording');
  await turn({ on: true });
});
afterAll(() => gateway.close());

test('an LU6.1 call has its headers in words, and its bytes', async () => {
  await gateway.post('/v1/services/phonebook', LOOKUP);
  const [call, ...others] = await transcripts();
  expect(others).toEqual([]);
  expect(call).toMatchObject({ sysid: 'IMSA', subject: 'IVTNO', troubled: false });
  const [request] = call.messages;
  expect(request).toMatchObject({ from: 'gateway', indicators: expect.arrayContaining(['BB', 'CD']) });
  expect(request.details[0]).toMatch(/^ATTACH .*resource=IVTNO/);
  expect(request.hex).toContain(ebcdic('LAST1'));
  expect(
    call.messages.find(({ from, title }: any) => from === 'partner' && title === 'data').details.join(),
  ).toContain('FIRST1');
  expect([...call.characters].slice(0xc1, 0xc4).join('')).toBe('ABC');
});

test('each protocol is cut into conversations', async () => {
  for (const sysid of ['CICA', 'CICA', 'CICM'])
    await gateway.post(`/v1/systems/${sysid}/converse`, { attach: { process: 'ECHO' }, records: ['X'] });
  await gateway.post('/v1/services/phonebook-tcp', LOOKUP);
  await gateway.post('/v1/systems/IMSA/converse', { records: ['NOSUCH X'] });
  const all = await transcripts();
  expect(all.map(({ sysid, subject, troubled }: any) => [sysid, subject, troubled])).toEqual([
    ['CICA', 'ECHO', false],
    ['CICA', 'ECHO', false],
    ['CICM', 'ECHO', false],
    ['IMSC', 'IVTNO', false],
    ['IMSA', 'NOSUCH', true],
  ]);
  expect(arrows(all[2]).slice(0, 2)).toEqual(['gateway data', 'partner data']);
  expect(arrows(all[3])).toEqual(['gateway send-receive', 'partner output']);
});

test.each(['IMSA', 'IMSC', 'CICA', 'CICB', 'CICM'])(
  'on %s the message that fails a call is marked',
  async (sysid) => {
    const codes = ['ECHO', 'NOSUCH', 'ABEND', 'NOREPLY'];
    const failures = [];
    for (const code of codes) {
      const body = sysid.startsWith('IMS')
        ? { records: [`${code} X`] }
        : { attach: { process: code }, records: ['X'] };
      failures.push((await gateway.post(`/v1/systems/${sysid}/converse`, body)).status !== 200);
    }
    const marked = (await transcripts()).map(({ messages }) =>
      messages.some(({ from, failed }: any) => from === 'partner' && failed),
    );
    expect([failures, marked]).toEqual([
      [false, true, true, true],
      [false, true, true, true],
    ]);
  },
);

test('an id from before a restart names no conversation', () => {
  const [before, after] = [1e12, 1e12 + 1000].map((wall) => {
    const recorder = new Recorder({ now: () => 0, wall: () => wall });
    recorder.start();
    recorder.tap('IMSA', codePage(37)).begin('S001');
    return recorder;
  });
  expect(() => after.transcript(String(before.view().conversations[0].id))).toThrow('no longer');
});

test('a start over IMS Connect and its fetched reply are two conversations', async () => {
  await gateway.post('/v1/starts', { sysid: 'IMSC', termid: 'AECHO', rtransid: 'FETCH', records: ['X'] });
  await expect
    .poll(async () => (await transcripts()).map(arrows), { timeout: 20_000 })
    .toEqual([
      ['gateway send-only-ack', 'partner output'],
      ['partner output', 'gateway ack'],
    ]);
});

test('passwords are masked', async () => {
  const channel = await gateway.gateway.systems.get('CICA').link.allocate({ deadline: Infinity });
  const connect = {
    procname: 'ECHO',
    synclevel: 0,
    basic: false,
    userid: 'USER1',
    password: 'APPCWORD',
  } as const;
  channel.send({ type: 'data', headers: [], records: [], indicator: 'end', connect });
  channel.release();
  await gateway.post('/v1/services/phonebook-tcp', LOOKUP);
  for (const sysid of ['IMSA', 'IMSC'])
    await gateway.post(`/v1/systems/${sysid}/converse`, { records: ['/SIGN ON USER1 SIGNWORD'] });

  const text = JSON.stringify(await transcripts());
  expect(text.match(/user(id)?=USER1/g)).toHaveLength(3);
  expect(text).toContain('/SIGN****');
  for (const word of ['APPCWORD', 'RACFWORD', 'SIGNWORD'])
    expect(text).not.toMatch(new RegExp(`${word}|${ebcdic(word)}`));
});

test('it can be for one system, and what it has stays when it is turned off', async () => {
  await turn({ on: true, sysid: 'imsc' });
  for (const service of ['phonebook', 'phonebook-tcp']) await gateway.post(`/v1/services/${service}`, LOOKUP);
  await turn({ on: false });
  await gateway.post('/v1/services/phonebook-tcp', LOOKUP);
  const [only, ...others] = await list();
  expect([only.sysid, others]).toEqual(['IMSC', []]);
  await gateway.delete('/v1/recording');
  expect((await gateway.get(`/v1/recording/${only.id}`)).status).toBe(404);
});

test('it is bounded in rate, number, size and time', () => {
  let now = 0;
  const recorder = new Recorder({ now: () => now });
  const tap = recorder.tap('IMSA', codePage(37));
  const tell = () => [{ title: 'data', details: [] }];
  recorder.start({ duration: 60_000 });
  for (; now < 10_000; now += 10) tap.begin('S001')?.add('gateway', 1, tell);
  expect(recorder.view()).toMatchObject({ skipped: 500, conversations: { length: 200 } });

  const [long, large, late] = [1, 2, 3].map(() => tap.begin('S001'));
  for (let count = 0; count < 300; count++) long?.add('gateway', 1, tell);
  for (const bytes of [60_000, 60_000, 1]) large?.add('partner', bytes, tell);
  now = 60_000;
  late?.add('gateway', 1, tell);
  const { on, conversations } = recorder.view();
  expect([on, tap.begin('S001')]).toEqual([false, undefined]);
  expect(conversations.slice(0, 3)).toMatchObject([
    { length: 0, cut: false },
    { length: 1, cut: true },
    { length: 200, cut: true },
  ]);
});
