// The same services, converse and starts against the same CICS, over each of its protocols.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { packageFile } from '../../src/core/package.js';
import { capturing } from '../../src/net/capture.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { traceCapture } from '../../src/tools/trace/index.js';
import { scratchDirectory } from '../support/files.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

const SYSTEMS = ['CICA', 'CICB', 'CICM'];
const copybook = packageFile('assets/samples/copybooks/phonebook-out.cpy');
const scratch = scratchDirectory();
const file = path.join(scratch.path, 'links.pcap');
const capture = capturing(nodeEnv, file);
let gateway: TestGateway;

beforeAll(async () => {
  const services = SYSTEMS.flatMap((system) => {
    const echo = { system, transaction: 'ECHO', request: copybook, reply: copybook };
    return [
      [`echo-${system}`, echo],
      [`talk-${system}`, { ...echo, mode: 'conversation' }],
      [`start-${system}`, { ...echo, mode: 'start', rtransid: `S${system}` }],
      [`last-${system}`, { ...echo, mode: 'send-last', rtransid: `L${system}` }],
    ];
  });
  gateway = await startTestGateway({ services: Object.fromEntries(services) }, { env: capture.env });
});

afterAll(async () => {
  const { body: violations } = await gateway.control('/violations');
  await gateway.close();
  await capture.close();
  scratch.remove();
  expect(JSON.stringify(violations)).not.toContain('sense');
});

const tallied = async (prefix: string) =>
  (await gateway.control('/tally')).body.messages.filter((text: string) => text.startsWith(prefix));
const statusOf = async (id: string) => (await gateway.get(`/v1/starts/${id}`)).body.status;
const allUp = () => until(async () => expect((await gateway.get('/readyz')).status).toBe(200));

async function retrieve(transid: string, termid?: string) {
  const { body } = await gateway.post('/v1/retrieve', { transid, termid, wait: 30_000 });
  await gateway.post(`/v1/retrieve/${body.receipt}/ack`);
  return body;
}

describe.each(SYSTEMS)('%s', (sysid) => {
  const converse = (body: object) => gateway.post(`/v1/systems/${sysid}/converse`, body);
  const start = (body: object) => gateway.post('/v1/starts', { sysid, transid: 'TALLY', ...body });
  const record = { 'OUT-LAST-NAME': 'Müller' };

  test('converse keeps record boundaries, long records and every byte', async () => {
    const bytes = Buffer.from(Array.from({ length: 30_000 }, (_, index) => index % 256));
    const records = [bytes, Buffer.of(0), bytes].map((each) => each.toString('base64'));
    const { body } = await converse({ attach: { process: 'ECHO' }, records, encoding: 'base64' });
    expect(body.records).toEqual(records);
  });

  test('converse names an unknown transaction, and an abend', async () => {
    expect((await converse({ attach: { process: 'NONE' }, records: ['X'] })).body).toMatchObject({
      status: 502,
      condition: 'TRANSIDERR',
      outcome: 'rejected',
    });
    const { body } = await converse({ attach: { process: 'ABEND' }, records: ['X'] });
    expect(body).toMatchObject({ status: 502, sense: '08640000', detail: expect.stringContaining('S0C7') });
  });

  test('a service answers, once and as a conversation', async () => {
    expect((await gateway.post(`/v1/services/echo-${sysid}`, record)).body).toMatchObject(record);
    const first = await gateway.post(`/v1/services/talk-${sysid}`, record);
    const headers = { 'lu61-conversation': first.headers.get('lu61-conversation') };
    const next = await gateway.post(`/v1/services/talk-${sysid}`, { 'OUT-LAST-NAME': 'NEXT' }, headers);
    expect(next.body['OUT-LAST-NAME']).toBe('NEXT');
    expect(
      (await gateway.delete(`/v1/services/talk-${sysid}/conversations/${headers['lu61-conversation']}`))
        .status,
    ).toBe(204);
  });

  test.each(['start', 'last'])('a %s service gets its reply through the queue', async (mode) => {
    expect((await gateway.post(`/v1/services/${mode}-${sysid}`, record)).status).toBe(202);
    expect(await retrieve(`${mode[0]!.toUpperCase()}${sysid}`)).toMatchObject({ sysid, json: record });
  });

  test.each([
    { nocheck: false, protect: false },
    { nocheck: false, protect: true },
    { nocheck: true, protect: false },
    { nocheck: true, protect: true },
  ])('a start with %o runs, and its reply comes back by name', async (options) => {
    const records = ['ONE', 'x'.repeat(9000), 'THREE'];
    const { body } = await start({ ...options, transid: 'ECHO', rtransid: sysid, rtermid: 'T001', records });
    expect(await retrieve(sysid, 'T001')).toMatchObject({ sysid, transid: sysid, termid: 'T001', records });
    await until(async () => expect(await statusOf(body.id)).toBe('delivered'));
  });

  test.each([
    [{ transid: 'NONE' }, 'TRANSIDERR'],
    [{ termid: 'NONE' }, 'TERMIDERR'],
  ])('a checked start with %o is %s', async (names, condition) => {
    expect((await start(names)).body).toMatchObject({ status: 502, condition, outcome: 'rejected' });
  });

  test('protected starts run at their syncpoint, and not after a rollback', async () => {
    for (const ending of ['rollback', 'syncpoint']) {
      const uow = (await gateway.post('/v1/uows')).body.id;
      for (const nocheck of [true, false, true]) {
        await start({ uow, nocheck, protect: true, records: [`UNIT ${sysid} ${ending}`] });
      }
      expect(await tallied(`UNIT ${sysid}`)).toEqual([]);
      await gateway.post(`/v1/uows/${uow}/${ending}`);
    }
    const three = Array(3).fill(`UNIT ${sysid} syncpoint`);
    await until(async () => expect(await tallied(`UNIT ${sysid}`)).toEqual(three));
  });

  test(`a NOCHECK start is ${sysid === 'CICM' ? 'sent at once' : 'deferred'}`, async () => {
    const uow = (await gateway.post('/v1/uows')).body.id;
    const { body } = await start({ uow, nocheck: true, records: [`DEFER ${sysid}`] });
    expect(await statusOf(body.id)).toBe(sysid === 'CICM' ? 'delivered' : 'held');
    if (sysid === 'CICM') await until(async () => expect(await tallied(`DEFER ${sysid}`)).toHaveLength(1));
    await gateway.post(`/v1/uows/${uow}/syncpoint`);
    await until(async () => expect(await tallied(`DEFER ${sysid}`)).toHaveLength(1));
  });

  test.each(['drop-before-commit', 'drop-after-commit'])('a start runs once across %s', async (fault) => {
    await gateway.fault(fault);
    const text = `${fault} ${sysid}`;
    const { body } = await start({ nocheck: true, protect: true, records: [text] });
    await until(async () => expect(await statusOf(body.id)).toBe('delivered'));
    await allUp();
    // Starts for one transaction run in order, so a repeat would show before this one.
    await start({ records: [`${text} FENCE`] });
    await until(async () => expect(await tallied(text)).toEqual([text, `${text} FENCE`]));
  });

  test('a start from CICS arrives once when its acknowledgement is lost', async () => {
    await gateway.fault('drop-before-dequeue');
    const transid = `F${sysid}`;
    for (const text of ['FIRST', 'SECOND'])
      await gateway.control('/starts', { sysid, transid, records: [text] });
    const texts = [await retrieve(transid), await retrieve(transid)].map(({ records }) => records[0]);
    expect(texts.sort()).toEqual(['FIRST', 'SECOND']);
    await until(async () => expect((await gateway.control('/status')).body.queues).toEqual({}));
    expect((await gateway.post('/v1/retrieve', { transid })).body.condition).toBe('ENDDATA');
    await allUp();
  });
});

test('the trace tells MRO in words, and the capture has no proof of a secret', async () => {
  await gateway.post('/v1/systems/CICM/converse', { attach: { process: 'ECHO' }, records: ['TRACED'] });
  await gateway.post('/v1/starts', { sysid: 'CICM', transid: 'NONE' });
  const events: any[] = [];
  for await (const event of traceCapture([await readFile(file)], { page: codePage(37), recordBytes: 20 })) {
    if (event.layer === 'mro') events.push(event);
  }
  const lines = events.map(({ from, title, indicators = [], details }) =>
    [from, title, ...indicators, ...details].join(' | '),
  );
  expect(events.filter(({ problem }) => problem)).toEqual([]);
  expect(lines[0]).toMatch(/^client \| HELLO \| from=GATEWAY to=CICM node=\w+ sessions=8 maxFrame=\d+$/);
  expect(lines).toEqual(
    expect.arrayContaining([
      expect.stringMatching(
        /^client \| data \| INVITE \| ATTACH process=ECHO .* \| record, 6 bytes: "TRACED"$/,
      ),
      expect.stringMatching(
        /LAST \| CONFIRM .* SCHEDULER process=NONE .*\| START LABEL id=\w{32} records=0$/,
      ),
      expect.stringMatching(/^server \| ERROR \| sense 10086021 \(.+\) \| text, /),
    ]),
  );
  const proofs = events.filter(({ title }) => title === 'PROOF').map(({ bytes }) => bytes.subarray(13));
  expect(proofs.slice(0, 2)).toEqual([Buffer.alloc(32), Buffer.alloc(32)]);
});
