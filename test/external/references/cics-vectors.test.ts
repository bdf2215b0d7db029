// ELM as Microsoft's sample program answered it, and the mirror as it was captured against a real CICS.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { buildRequest, parseReply } from '../../../codecs/elm/index.js';
import { toHex } from '../../../codecs/hex.js';
import { buildLink, LINK_OPTIONS, linkOptions, parseLinkReply } from '../../../codecs/mirror/index.js';
import { startSimulator, type Simulator } from '../../../src/simulator/index.js';
import { StreamReader } from '../../../src/sna/session/appc-stream.js';
import { scratchDirectory, SHARED } from '../../support/files.js';

const vectors: any[] = JSON.parse(readFileSync(path.join(SHARED, 'cics/vectors.json'), 'utf8'));
const vector = (id: string) => vectors.find((each) => each.id === id);
const elm = vectors.filter(({ layer }) => layer === 'elm');
const page = codePage(37);
const hex = (text = '') => Buffer.from(text, 'hex');

const scratch = scratchDirectory();
let simulator: Simulator;
beforeAll(async () => void (simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 })));
afterAll(() => simulator.close().then(() => scratch.remove()));

test.each(elm)('the simulator answers $id byte for byte, and closes', async ({ exchanges }) => {
  const [host, port] = simulator.elm.split(':');
  const socket = connect(Number(port), host);
  const received: Buffer[] = [];
  socket.on('data', (bytes: Buffer) => received.push(bytes));
  for (const { requestHex } of exchanges) socket.write(hex(requestHex));
  await once(socket, 'close');
  expect(toHex(Buffer.concat(received))).toBe(exchanges.map(({ replyHex }) => replyHex).join(''));
});

test.each(elm)('the replies of $id are read', ({ exchanges }) => {
  for (const { request, reply, replyHex } of exchanges) {
    const parsed: any = parseReply(hex(replyHex), request.commareaLength ?? 0, true);
    expect(parsed?.status.map(({ code, data }) => ({ code, text: page.decode(data) }))).toEqual(reply.status);
    expect(toHex(parsed?.commarea ?? hex())).toBe(reply.commareaHex ?? '');
  }
});

test.each(['elm-ok', 'elm-no-commarea', 'elm-version1', 'elm-abend', 'elm-unknown-program'])(
  'the request of %s',
  (id) => {
    const [{ request, requestHex }] = vector(id).exchanges;
    const header = { ...request, user: request.userId, length: request.commareaLength, format: 'microsoft' };
    expect(toHex(buildRequest(header, hex(request.dataHex)))).toBe(requestHex);
  },
);

test('dpl-request', () => {
  const { hex: captured, fields } = vector('dpl-request');
  const data = Buffer.alloc(fields.dataLength, 0x40);
  hex(captured).copy(data, 0, fields.dataOffset);
  const record = buildLink({
    mirror: fields.tpName,
    source: fields.sourceTransaction,
    options: linkOptions(LINK_OPTIONS, false),
    program: fields.program,
    length: fields.commareaLength,
    data,
  });
  const expected = hex(captured).subarray(fields.recordOffset + 4);
  expect(toHex(record.subarray(0, expected.length))).toBe(toHex(expected));
});

test('dpl-reply-abend', () => {
  const [part]: any[] = new StreamReader(1000).push(
    hex(vector('dpl-reply-abend').hex).subarray(9),
    false,
    true,
  );
  expect(part.records.map(parseLinkReply)).toEqual([{ abcode: 'ASRA' }]);
});
