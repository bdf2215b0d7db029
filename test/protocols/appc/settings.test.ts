// The settings of an APPC system, from the configuration to the wire.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { parseBind, parseInitSelf, parsePiu, parseUserData, REQUEST, RH } from '../../../codecs/sna/index.js';
import { capturing } from '../../../src/net/capture.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { traceCapture } from '../../../src/tools/trace/index.js';
import { startRig, type Rig } from '../../support/messaging.js';
import { scratchDirectory } from '../../support/files.js';
import { until } from '../../support/waiting.js';

const scratch = scratchDirectory();
const file = path.join(scratch.path, 'appc.pcap');
const capture = capturing(nodeEnv, file);
let rig: Rig;

beforeAll(async () => {
  const system = { protocol: 'appc', netname: 'CICA', recoverableSessions: 0, maxMessage: 100_000 };
  const racf = { user: 'USER1', password: 'PASSWORD' };
  const systems = {
    CICA: { ...system, modename: 'APPCMODE', contention: 'loser', luname: 'NET.GWLU', racf },
  };
  rig = await startRig({ systems }, { env: capture.env });
});
afterAll(async () => {
  await rig.stop();
  await capture.close();
  scratch.remove();
});

async function sent(title: string) {
  const pius = [];
  for await (const event of traceCapture([readFileSync(file)], { page: codePage(37), recordBytes: 100 })) {
    if (event.from === 'client' && event.title.includes(title)) pius.push(parsePiu(event.bytes!));
  }
  return pius;
}

async function conversation(options = {}) {
  const { id } = (await rig.post('/v1/conversations', { sysid: 'CICA', ...options })).body;
  return async (command: string, body?: object) =>
    (await rig.post(`/v1/conversations/${id}/${command}`, body)).body;
}

test('the logon names the mode, and the BIND response keeps it, loses contention and falls back to confirm', async () => {
  const { ru } = await until(async () => {
    const [response] = await sent('BIND');
    expect(response!.rh & RH.response).not.toBe(0);
    return response!;
  });
  expect(ru[0]).toBe(REQUEST.bind);
  const bind = parseBind(ru);
  expect(bind).toMatchObject({ primaryWins: true, syncLevel: 1, parallelSessions: false, cnos: false });
  expect(parseUserData(bind.userData)).toMatchObject({ mode: 'APPCMODE', sluName: 'NET.GWLU' });
  expect(parseInitSelf((await sent('INIT-SELF'))[0]!.ru)).toMatchObject({ mode: 'APPCMODE', plu: 'CICA' });
});

test.each([
  ['PASSWORD', { state: 'send', records: ['HELLO'] }],
  ['WRONG', { sense: '080F6051', outcome: 'rejected', state: 'free' }],
])("the loser's attach carries a user id with the password %s", async (password, answer) => {
  const run = await conversation();
  await run('connect-process', { procname: 'SECURE', userid: 'USER1', password });
  expect(await run('converse', { records: ['HELLO'] })).toMatchObject(answer);
  expect(await run('free')).toMatchObject({ state: 'ended' });
});

test("a call that names no user signs on with the system's", async () => {
  const { body } = await rig.post('/v1/systems/CICA/converse', {
    attach: { process: 'SECURE' },
    records: ['IN'],
  });
  expect(body.records).toEqual(['IN']);
});

test('a session bound for confirm cannot slip out of a unit of work unasked', async () => {
  const run = await conversation({ uow: (await rig.post('/v1/uows')).body.id });
  const refusal = { condition: 'INVREQ', detail: expect.stringContaining('sync level 1 at most') };
  expect(await run('connect-process', { procname: 'ECHO' })).toMatchObject(refusal);
  await run('connect-process', { procname: 'ECHO', synclevel: 1 });
  expect(await run('send', { records: ['X'], last: true, confirm: true })).toMatchObject({ state: 'free' });
  await run('free');
});

test('with racf too, a message over maxMessage is refused at the SEND that makes it so', async () => {
  const record = 'R'.repeat(60_000);
  const run = await conversation();
  await run('connect-process', { procname: 'ECHO' });
  expect(await run('send', { records: [record, record] })).toMatchObject({
    condition: 'LENGERR',
    field: 'records',
  });
  expect((await run('converse', { records: ['X'] })).records).toEqual(['X']);
  await run('free');
});
