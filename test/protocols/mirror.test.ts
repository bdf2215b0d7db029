// Links through the mirror: against a scripted channel, and against the simulator.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { GatewayError } from '../../src/core/errors.js';
import { realClock as clock } from '../../src/core/real-clock.js';
import { mirrorSettings, mirrorShipping } from '../../src/protocols/appc/mirror.js';
import { startSimulator, type Simulator } from '../../src/simulator/index.js';
import { buildData, StreamReader } from '../../src/sna/session/appc-stream.js';
import { scratchDirectory } from '../support/files.js';
import { openLinking } from '../support/linking.js';

const page = codePage(37);
const link = (program: string, text = 'AB', length?: number) =>
  ({ command: 'link', program, commarea: page.encode(text), length }) as const;
const LOST = { type: 'lost', error: new GatewayError('unavailable', 'gone') };

/** `hex` is the data of the reply's 12F2 record. */
function scripted(hex: string, { indicator = 'turn', mirror = {}, atEnd = { type: 'ok' } } = {}) {
  const sent: any[] = [];
  const record = Buffer.from(`000012f2${hex}`, 'hex');
  record.writeUInt16BE(record.length);
  const [part] = new StreamReader(1e6).push(record, false, true);
  let handle;
  const channel: any = {
    onFlow: (given) => (handle = given),
    send(flow) {
      sent.push(flow);
      if (flow.indicator === 'turn') handle({ ...part, type: 'data', indicator });
      else if (flow.receipt) handle(atEnd);
    },
  };
  const shipping = mirrorShipping({ mirror: mirrorSettings.parse(mirror) }, { name: 'CICA', page });
  const result = shipping.run(
    channel,
    { commands: [link('PAY', 'AB', 4)] },
    { clock, deadline: clock.now() + 20_000 },
  );
  return { sent, result };
}

const HEADER = '07430e02000000';
const ABEND = `${HEADER}00070cc1e2d9c1`;

test('the request is one 12F2 record at sync level none, and a short reply is padded', async () => {
  const { sent, result } = scripted(`${HEADER}00047fff000406e9`);
  expect(await result).toEqual([{ data: Buffer.from('e9000000', 'hex') }]);
  expect(buildData(sent[0], false).toString('hex')).toBe(
    '0e0502ff0003d1000004c3e2d4c9003a12f20d8502020102000004c3e2d4c912430e02000006e4000700000104c3e2d4c9' +
      '000b02d7c1e840404040400005040004000706c1c20000',
  );
  expect(sent[1]).toMatchObject({ type: 'data', indicator: 'end' });
});

test.each<[string, string, object, object]>([
  ['an abend', ABEND, {}, { outcome: 'rejected', extra: { abcode: 'ASRA' } }],
  ['an abend after other data', `0305ff07c30e02000000000406e900070cc1e2d9c1`, {}, { condition: 'ASRA' }],
  ['an abend that ends the mirror', ABEND, { indicator: 'end' }, { outcome: 'unknown' }],
  ['an abend under SYNCONRETURN', ABEND, { mirror: { syncOnReturn: true } }, { outcome: 'unknown' }],
  ['NOTAUTH', '0d430e02000006d60000000000', {}, { outcome: 'rejected', condition: 'NOTAUTH' }],
  ['a code with no name', '09430e020000020042', {}, { extra: { eibrcode: '0042' } }],
  ['no COMMAREA', HEADER, {}, { outcome: 'unknown' }],
  ['too long a COMMAREA', `${HEADER}000806f1f2f3f4f5`, {}, { outcome: 'unknown' }],
  ['an argument cut short', `${HEADER}000906f1`, {}, { outcome: 'unknown' }],
])('%s fails, and is never followed by a normal end', async (_, hex, options: any, facts) => {
  const { sent, result } = scripted(hex, options);
  await expect(result).rejects.toMatchObject(facts);
  const ending = options.indicator ? [] : [{ type: 'error', error: { sense: '08640000' }, indicator: 'end' }];
  expect(sent.slice(1)).toMatchObject(ending);
});

test('a session that is lost before the mirror has the end leaves the link unknown', async () => {
  await expect(scripted(`${HEADER}000406e9`, { atEnd: LOST }).result).rejects.toMatchObject({
    outcome: 'unknown',
  });
});

describe('the simulator', () => {
  const scratch = scratchDirectory();
  let simulator: Simulator;
  beforeAll(async () => void (simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 })));
  afterAll(() => simulator.close().then(() => scratch.remove()));
  const open = (settings = {}) => openLinking({ protocol: 'appc', address: simulator.dlsw, ...settings });
  const get = async (path: string): Promise<any> => (await fetch(simulator.url + path)).json();
  const tallied = async (text: string) =>
    (await get('/tally')).messages.filter((each) => each === text).length;

  test.each([0, 1, 4096, 32_767])('a COMMAREA of %i bytes', async (length) => {
    const commarea = Buffer.from(Array.from({ length }, (_, index) => index % 251));
    const [{ data }] = await (await open()).run({ command: 'link', program: 'REVERSE', commarea });
    expect(data.equals(Buffer.from(commarea).reverse())).toBe(true);
  });

  test('several links are one unit of work', async () => {
    const { run } = await open({ sessions: 1 });
    await expect(run(link('TALLY', 'LOST'), link('ABENDER'))).rejects.toMatchObject({
      outcome: 'rejected',
      extra: { command: 1 },
    });
    await run(link('TALLY', 'KEPT'), link('TALLY', 'KEPT'));
    expect([await tallied('LOST'), await tallied('KEPT')]).toEqual([0, 2]);
    expect(await get('/violations')).toMatchObject({ violations: [] });
  });

  test('without SYNCONRETURN a program may not commit', async () => {
    await expect((await open()).run(link('COMMITS', 'A'))).rejects.toMatchObject({ condition: 'ADPL' });
    expect(await tallied('A')).toBe(0);
  });

  test('with SYNCONRETURN it may, and a unit of work has one link', async () => {
    const { run } = await open({ mirror: { syncOnReturn: true, wholeArea: false } });
    await run(link('COMMITS', 'B', 9));
    await expect(run(link('TALLY'), link('TALLY'))).rejects.toMatchObject({ outcome: 'not-sent' });
    expect(await tallied('B')).toBe(1);
  });

  test.each([
    [{ mirror: { transaction: 'NONE' } }, { outcome: 'rejected', condition: 'TRANSIDERR' }],
    [{ racf: { user: 'USER1', password: 'WRONG' } }, { outcome: 'rejected', sense: '080F6051' }],
  ])('%j is refused', async (settings, facts) => {
    await expect((await open(settings)).run(link('TALLY'))).rejects.toMatchObject(facts);
  });
});
