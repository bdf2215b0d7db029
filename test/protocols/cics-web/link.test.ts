// The driver by itself, against Node's own HTTP server and against the simulator.
import { writeFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { buildItems, buildReply, item, parseRequest } from '../../../codecs/cicsweb/index.js';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { bind } from '../../../src/core/bind.js';
import { silentLogger } from '../../../src/core/logger.js';
import { loadConfig } from '../../../src/gateway/config/load.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { cicsWebWire } from '../../../src/protocols/cics-web/wire.js';
import { startSimulator } from '../../../src/simulator/index.js';
import { ship } from '../../../src/systems/ship.js';
import { Systems } from '../../../src/systems/systems.js';
import { testLink } from '../../../src/tools/check/link.js';
import { hostDefinitions } from '../../../src/tools/definitions/index.js';
import { certificateAuthority } from '../../support/certificates.js';
import { scratchDirectory } from '../../support/files.js';

const scratch = scratchDirectory();
afterAll(() => scratch.remove());
const page = codePage(37);
const WORK = { commands: [{ command: 'link', program: 'TALLY', commarea: page.encode('PAY') }] } as const;
const RACF = { user: 'USER1', password: 'PASSWORD' };

async function open(settings: object, env = nodeEnv) {
  const config = await loadConfig({
    systems: { CICW: { protocol: 'cics-web', sessions: 2, ...settings } },
  });
  const system = new Systems(config, { env, logger: silentLogger, node: '00' }).get('CICW');
  onTestFinished(() => system.link.close());
  const run = async (tracked?, work: any = WORK) => {
    await system.link.start();
    return ship(system, work, { clock: env, deadline: env.now() + 20_000, tracked, closed: () => false });
  };
  const check = () => testLink(system, config.settings.systems.CICW, { timeout: 20_000 });
  return { system, config, run, check };
}

const newId = (changes = {}) => ({ id: 'ID-1', sentAt: Date.now(), mayHaveRun: false, ...changes });

function reply(status: any, commands = 0) {
  const header = {
    status,
    replayed: false,
    ownSyncpoint: false,
    applid: 'MOCK',
    task: 1,
    age: 0,
    keepSeconds: 9,
  };
  const items = commands ? [item('link', 1, { data: page.encode('OK') })] : [];
  return Buffer.concat(buildReply(header, commands, buildItems(items, page)));
}

/** It answers greetings, and leaves the rest to `answer`. */
async function mock(answer: (response: ServerResponse, count: number) => unknown, headers = {}) {
  const seen: { request: IncomingMessage; body: Buffer }[] = [];
  const server = createServer((request, response) => {
    void buffer(request).then((body) => {
      for (const [name, value] of Object.entries<string>(headers)) response.setHeader(name, value);
      if (parseRequest(body).commands === 0) response.end(reply('committed'));
      else answer(response, seen.push({ request, body }));
    });
  });
  const { port } = await bind(server, { host: '127.0.0.1', port: 0 });
  onTestFinished(() => void server.close().closeAllConnections());
  return { address: `127.0.0.1:${port}`, seen };
}
const succeed = (response: ServerResponse) => response.end(reply('committed', 1));

test('requests share a connection, and carry the path, the user and their origin', async () => {
  const { address, seen } = await mock(succeed);
  const { run } = await open({ address, sessions: 1, path: '/site/lu61', racf: RACF });
  const origin = { requestId: 'order-7', traceparent: `00-${'a'.repeat(32)}-${'b'.repeat(16)}-01` };
  await run(undefined, { ...WORK, origin });
  await run();
  const [{ request }, second] = seen;
  expect(second.request.socket).toBe(request.socket);
  expect(request.url).toBe('/site/lu61');
  expect(request.headers).toMatchObject({
    authorization: 'Basic VVNFUjE6UEFTU1dPUkQ=',
    traceparent: origin.traceparent,
    'x-request-id': 'order-7',
  });
});

test('a region that closes after every answer, and sends it in chunks, is still served', async () => {
  const chunked = (response: ServerResponse) => response.write(reply('committed', 1), () => response.end());
  const { run } = await open({
    address: (await mock(chunked, { connection: 'close' })).address,
    sessions: 1,
  });
  for (let n = 0; n < 3; n++) expect(await run()).toEqual([{ data: page.encode('OK') }]);
});

const status = (code: number) => (response: ServerResponse) => response.writeHead(code).end('<html>');
const said = (what: string) => (response: ServerResponse) => response.end(reply(what));

describe.each<[string, (response: ServerResponse) => unknown, string, string]>([
  // The answer; what it proves by itself; what it proves after an answer that was lost.
  ['413', status(413), 'rejected', 'unknown'],
  ['500', status(500), 'unknown', 'unknown'],
  ['a page', status(200), 'unknown', 'unknown'],
  ['too few results', said('committed'), 'unknown', 'unknown'],
  ['backed-out', said('backed-out'), 'rejected', 'rejected'],
  ['id-unavailable', said('id-unavailable'), 'rejected', 'unknown'],
  ['malformed', said('malformed'), 'rejected', 'unknown'],
  ['not-kept', said('not-kept'), 'completed', 'completed'],
  ['partial', said('partial'), 'unknown', 'unknown'],
  ['expired', said('expired'), 'unknown', 'unknown'],
])('%s', (_, answer, alone, afterLoss) => {
  test(`is ${alone}`, async () => {
    const { address, seen } = await mock(answer);
    await expect((await open({ address })).run()).rejects.toMatchObject({ outcome: alone });
    expect(seen).toHaveLength(1);
  });

  test(`is ${afterLoss} after a lost answer`, async () => {
    const { address, seen } = await mock((response, count) =>
      count === 1 ? response.destroy() : answer(response),
    );
    await expect((await open({ address })).run(newId())).rejects.toMatchObject({ outcome: afterLoss });
    const [first, second] = seen.map(({ body }) => parseRequest(body).id!);
    expect([seen.length, second.value, second.sentAt > first.sentAt]).toEqual([2, 'ID-1', true]);
  });
});

test('work that is older than the purge age is not sent again', async () => {
  const { address, seen } = await mock(succeed);
  const { run } = await open({ address, purgeAge: 60_000 });
  await expect(run(newId({ mayHaveRun: true, sentAt: Date.now() - 61_000 }))).rejects.toMatchObject({
    outcome: 'unknown',
    message: expect.stringContaining('purged'),
  });
  expect(seen).toEqual([]);
});

test('a password that is refused is not tried again', async () => {
  const { address, seen } = await mock(status(401));
  const { run, system } = await open({ address, racf: RACF });
  for (let n = 0; n < 3; n++) await expect(run()).rejects.toMatchObject({ outcome: 'not-sent' });
  expect([seen.length, system.link.status().up]).toEqual([1, false]);
});

describe('against the simulator', () => {
  let count = 0;
  async function simulate(cicsweb = {}) {
    const simulator = await startSimulator({
      dataDirectory: path.join(scratch.path, `${++count}`),
      port: 0,
      cicsweb,
    });
    onTestFinished(() => simulator.close());
    return simulator.cicsweb;
  }
  const failedStep = async (settings: object) =>
    (await (await open(settings)).check()).find(({ result }) => result === 'failed');

  test('the check runs the self-test over mutual TLS, and names the layer that fails', async () => {
    const authority = certificateAuthority();
    const tls = {};
    for (const [key, pem] of Object.entries({ ca: authority.ca, ...authority.issue('gateway') }))
      writeFileSync((tls[key] = path.join(scratch.path, key)), pem);
    const server = { ca: authority.ca, ...authority.issue('cics'), requireClientCertificate: true };
    const address = await simulate({ tls: server, authenticate: true });
    const good = { address, tls, racf: RACF };
    expect((await (await open(good)).check()).map(({ layer, result }) => `${layer} ${result}`)).toEqual([
      'TCP ok',
      'TLS ok',
      'host program ok',
      'self-test ok',
    ]);
    expect(await failedStep({ ...good, tls: true })).toMatchObject({ layer: 'TLS' });
    expect(await failedStep({ ...good, path: '/other' })).toMatchObject({
      fix: expect.stringContaining('URIMAP'),
    });
    expect(await failedStep({ ...good, racf: undefined })).toMatchObject({
      fix: expect.stringContaining('racf'),
    });
  });

  test('a reply over maxMessage is backed out', async () => {
    const { run } = await open({ address: await simulate(), maxMessage: 2000 });
    const work = { commands: [{ command: 'link', program: 'REVERSE', length: 3000 }] };
    await expect(run(undefined, work)).rejects.toMatchObject({ condition: 'LENGERR', outcome: 'rejected' });
  });
});

test('a trace shows the commands, and no password', async () => {
  const { address } = await mock(succeed);
  const sent: Buffer[] = [];
  const dial = async (to, options) => {
    const stream = await nodeEnv.dial(to, options);
    const [write, copy] = [stream.write.bind(stream), options.wire.mask((bytes) => sent.push(bytes), true)];
    return Object.assign(stream, { write: (bytes: Buffer) => (copy(bytes), write(bytes)) });
  };
  await (await open({ address, sessions: 1, racf: RACF }, { ...nodeEnv, dial })).run(newId());
  const bytes = Buffer.concat(sent);
  expect([cicsWebWire.recognises(bytes), bytes.includes('Basic')]).toEqual([true, false]);
  expect(cicsWebWire.decoders({ page, recordBytes: 20 })().push('client', bytes)).toMatchObject([
    { title: 'greeting' },
    { title: 'request', details: ['id=ID-1', 'link TALLY 3 bytes: "PAY"'] },
  ]);
});

test('the definitions follow the settings', async () => {
  const { config } = await open({ address: '127.0.0.1:4443', path: '/site', tls: true, racf: RACF });
  expect(hostDefinitions(config.settings)).toMatch(
    /PORTNUMBER\(4443\)[^]*SSL\(YES\) AUTHENTICATE\(BASIC\)[^]*PATH\(\/site\)/,
  );
});
