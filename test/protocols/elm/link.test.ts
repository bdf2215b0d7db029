// The driver against a scripted listener, and against the simulator.
import { createServer, type Socket } from 'node:net';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { buildReply, parseReply } from '../../../codecs/elm/index.js';
import { bind } from '../../../src/core/bind.js';
import { elmWire } from '../../../src/protocols/elm/wire.js';
import { startSimulator } from '../../../src/simulator/index.js';
import { hostDefinitions } from '../../../src/tools/definitions/index.js';
import { scratchDirectory } from '../../support/files.js';
import { openLinking } from '../../support/linking.js';
import { until } from '../../support/waiting.js';

const scratch = scratchDirectory();
afterAll(() => scratch.remove());
const page = codePage(37);
const LINK = { command: 'link', program: 'PAY', commarea: page.encode('AB'), length: 4 };
const racf = { user: 'USER1', password: 'SECRET' };
const status = (code: number, text = '', area?: Buffer) =>
  buildReply([{ code, data: page.encode(text) }], area);

async function listener(answer: (socket: Socket) => unknown, settings = {}, port = 0) {
  const seen: Buffer[] = [];
  const server = createServer((socket) =>
    socket.on('error', () => {}).once('data', (bytes: Buffer) => (seen.push(bytes), answer(socket))),
  );
  const address = await bind(server, { host: '127.0.0.1', port });
  onTestFinished(() => void server.close());
  const opened = await openLinking({ protocol: 'elm', address: `127.0.0.1:${address.port}`, ...settings });
  return { ...opened, seen, server, port: address.port };
}

const [USER, PASSWORD, PROGRAM] = ['e4e2c5d9f1404040', 'e2c5c3d9c5e34040', 'd7c1e84040404040'];

test.each([
  [{}, `${'40'.repeat(16)}${PROGRAM}0004000000020100010001c1c2`],
  [{ racf, version: 0 }, `${USER}${PASSWORD}${PROGRAM}0004${'00'.repeat(9)}c1c20000`],
  [{ racf, format: 'ibm' }, `01${PASSWORD}${USER}${PROGRAM}00040000000201000102c1c2`],
])('the request with %j; the reply is read by count, and a trace has no password', async (settings, hex) => {
  const { run, seen } = await listener(
    (socket) => socket.write(status(1, 'V', page.encode('WXYZ'))),
    settings,
  );
  expect(await run(LINK)).toEqual([{ data: page.encode('WXYZ') }]);
  expect(seen.map((bytes) => bytes.toString('hex'))).toEqual([hex]);
  const pieces: Buffer[] = [];
  const mask = elmWire.mask((bytes) => pieces.push(bytes), true);
  for (const byte of seen[0]) mask(Buffer.of(byte));
  const masked = Buffer.concat(pieces);
  expect([masked.toString('hex').includes(PASSWORD), elmWire.recognises(masked)]).toEqual([false, true]);
  const [{ details }] = elmWire.decoders({ page, recordBytes: 2 })().push('client', masked);
  expect(details.join()).toMatch(/program=PAY.*"AB"/);
});

test('no first part of a reply passes for the whole', () => {
  const reply = status(1, 'V', page.encode('WXYZ'));
  for (let end = 0; end < reply.length; end++)
    expect(parseReply(reply.subarray(0, end), 4, true)).toBeUndefined();
});

test.each<[string, Buffer, object]>([
  ['undefined', status(5, '027'), { outcome: 'rejected', condition: 'PGMIDERR' }],
  ['not authorised', status(5, '070'), { outcome: 'rejected', condition: 'NOTAUTH' }],
  ['unknown at the link', status(3, 'PAY'), { outcome: 'rejected', condition: 'PGMIDERR' }],
  ['disabled', status(6, 'DISABLED'), { outcome: 'rejected', condition: 'PGMIDERR' }],
  ['an abend', status(8, 'PAY'), { outcome: 'unknown', message: expect.stringContaining('abended') }],
  ['an unknown code', status(0x55, '', page.encode('WXYZ')), { outcome: 'unknown' }],
  [
    'EZY',
    page.encode('EZY1315E BAD'),
    { outcome: 'rejected', message: expect.stringContaining('EZY1315E BAD') },
  ],
  ['EZY in ASCII', Buffer.from('EZY1315E BAD'), { outcome: 'rejected' }],
  ['132 zeros', Buffer.alloc(132), { outcome: 'unknown', message: expect.stringContaining('zeros') }],
  ['a huge length', Buffer.from('0010000000', 'hex'), { outcome: 'unknown' }],
  ['a short area', status(1, 'V', page.encode('WX')), { outcome: 'unknown' }],
  ['nothing', Buffer.alloc(0), { outcome: 'unknown' }],
])('%s, and it is not sent again', async (_, reply, facts) => {
  const { run, seen } = await listener((socket) => socket.end(reply));
  await expect(run(LINK)).rejects.toMatchObject(facts);
  expect(seen).toHaveLength(1);
});

test('a refusal counts though a reset follows it', async () => {
  const { run } = await listener((socket) => socket.write(status(5, '027'), () => socket.resetAndDestroy()));
  await expect(run({ ...LINK, commarea: Buffer.alloc(32_767), length: 32_767 })).rejects.toMatchObject({
    condition: 'PGMIDERR',
  });
});

test('a refused password is tried once', async () => {
  const { run, seen } = await listener((socket) => socket.end(page.encode('SEE07002 INVALID PASSWORD')), {
    racf,
  });
  await Promise.allSettled([run(LINK), run(LINK), run(LINK)]);
  await expect(run(LINK)).rejects.toMatchObject({ outcome: 'not-sent', condition: 'SYSIDERR' });
  expect(seen).toHaveLength(1);
});

test('a closed port is not-sent, and the link comes back with it', async () => {
  const answer = (socket: Socket) => socket.end(status(1, 'V', page.encode('WXYZ')));
  const { run, server, port, system } = await listener(answer);
  await run(LINK);
  server.close();
  await expect(run(LINK)).rejects.toMatchObject({ outcome: 'not-sent', condition: 'SYSIDERR' });
  expect(system.link.status().up).toBe(false);
  await listener(answer, {}, port);
  await until(() => expect(system.link.status().up).toBe(true));
  expect(await run(LINK)).toHaveLength(1);
});

test.each<[object[], string]>([
  [[{ ...LINK, length: 32_768 }], 'LENGERR'],
  [[{ ...LINK, program: 'PAY ROLL' }], 'INVREQ'],
  [[{ command: 'link', program: 'PAY', channel: 'C' }], 'INVREQ'],
  [[{ command: 'readq-td', queue: 'Q' }], 'INVREQ'],
  [[LINK, LINK], 'INVREQ'],
])('%j is refused before it is sent', async (commands, condition) => {
  const { run, seen } = await listener((socket) => socket.end());
  await expect(run(...commands)).rejects.toMatchObject({ outcome: 'not-sent', condition });
  expect(seen).toEqual([]);
});

test('check and definitions', async () => {
  const simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 });
  onTestFinished(() => simulator.close());
  const { check, config } = await openLinking({ protocol: 'elm', address: simulator.elm });
  expect((await check()).at(-1)).toMatchObject({ result: 'ok', detail: expect.stringContaining('MSCMTICS') });
  expect(JSON.stringify(hostDefinitions(config.settings))).toContain('TRANSACTION(MSCS)');
  const refusing = await listener((socket) => socket.end(page.encode('EZY1315E BAD')));
  expect((await refusing.check()).at(-1)).toMatchObject({
    result: 'failed',
    fix: expect.stringContaining('CSTRAN'),
  });
});
