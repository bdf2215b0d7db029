import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { buildMessage, MESSAGE } from '../../codecs/dlsw/index.js';
import { codePage } from '../../codecs/ebcdic/index.js';
import { buildFmh5 } from '../../codecs/gds/index.js';
import { buildRequest } from '../../codecs/imsconnect/index.js';
import { buildFrame, PREFACE } from '../../codecs/mro/index.js';
import { CaptureReader, parseTcpPacket } from '../../codecs/pcap/index.js';
import { buildSegments, RH } from '../../codecs/sna/index.js';
import { capturing } from '../../src/net/capture.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { imsconnectWire } from '../../src/protocols/imsconnect/wire.js';
import { mroWire } from '../../src/protocols/mro/wire.js';
import { dlswWire } from '../../src/sna/dlsw/wire.js';
import { scratchDirectory } from '../support/files.js';
import { bytes, everyCut } from '../support/wire.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

const SECRET = codePage(37).encode('SECRET');
const infoframe = (data: Buffer) =>
  buildMessage({ type: MESSAGE.infoframe, flowControl: 0, correlator: 1, port: 1, data });

/** An attach as a DLSw stream, in RUs and segments of these sizes. */
function attach(password: string, ruSize = 256, maxData = 521) {
  const header = buildFmh5({ program: 'BANK', mapped: true, syncLevel: 1, userid: 'ALICE', password });
  const frames: Buffer[] = [];
  for (let at = 0; at < header.length; at += ruSize) {
    const rh = RH.dr1 | RH.exception | (at === 0 ? RH.fi | RH.bc | RH.bb : 0);
    const ru = header.subarray(at, at + ruSize);
    frames.push(
      ...buildSegments({ expedited: false, odai: false, daf: 1, oaf: 2, snf: at, rh, ru }, maxData),
    );
  }
  return Buffer.concat(frames.map(infoframe));
}

const imsRequest = (password: string) =>
  buildRequest({
    exit: 'SAMPL1',
    encoding: 'ebcdic',
    type: 'send-receive',
    user: 'ALICE',
    password,
    segments: [bytes('C1')],
  });

function filtered(chunks: Buffer[]) {
  const out: Buffer[] = [];
  chunks.forEach(dlswWire.mask((safe) => out.push(safe), true));
  return Buffer.concat(out);
}

/** Sends the bytes to a server that answers and closes, with one of the two ends captured. */
async function exchange(name, captured: 'client' | 'server', sent: Buffer, answer: Buffer) {
  const wire = { dlsw: dlswWire, imsconnect: imsconnectWire, mro: mroWire }[name];
  const file = path.join(scratch.path, `${name}-${captured}.pcap`);
  const capture = capturing(nodeEnv, file);
  const envOf = (end: string) => (end === captured ? capture.env : nodeEnv);
  let arrived = Buffer.alloc(0);
  const listener = await envOf('server').listen({ host: '127.0.0.1', port: 0 }, { wire }, (stream) =>
    stream.onData((chunk) => {
      arrived = Buffer.concat([arrived, chunk]);
      if (arrived.length < sent.length) return;
      stream.write(answer);
      stream.end();
    }),
  );
  const stream = await envOf('client').dial(listener.address, { wire });
  stream.onData(() => {});
  stream.write(sent);
  await new Promise((resolve) => stream.onClose(resolve));
  listener.close();
  await capture.close();
  const segments = [...new CaptureReader().push(readFileSync(file))].map((packet) =>
    parseTcpPacket(packet.bytes)!,
  );
  const data = (end: 'from' | 'to', port: number) =>
    Buffer.concat(segments.filter((segment) => segment[end].port === port).map((segment) => segment.data));
  return { file, arrived, segments, data };
}

test.each([
  ['dlsw', 'client', 2065, attach],
  ['dlsw', 'server', 2065, attach],
  ['imsconnect', 'client', 9999, imsRequest],
  ['imsconnect', 'server', 9999, imsRequest],
] as const)(
  '%s at the %s: the file has port %i and no password, and the partner gets the real one',
  async (wire, end, port, build) => {
    const answer = infoframe(Buffer.alloc(65_535, 1));
    const { file, arrived, data } = await exchange(wire, end, build('SECRET'), answer);
    expect(arrived).toEqual(build('SECRET'));
    expect(data('to', port)).toEqual(build(wire === 'dlsw' ? '******' : '********'));
    expect(data('from', port).equals(answer)).toBe(true);
    expect(statSync(file).mode & 0o077).toBe(0);
  },
);

test('an MRO stream is recorded without its proof of the secret', async () => {
  const greeting = (proof: Buffer) => Buffer.concat([PREFACE, buildFrame({ type: 'proof', proof })]);
  const { arrived, data } = await exchange('mro', 'client', greeting(SECRET), greeting(SECRET));
  expect(arrived).toEqual(greeting(SECRET));
  for (const end of ['to', 'from'] as const)
    expect(data(end, 8063)).toEqual(greeting(Buffer.alloc(SECRET.length)));
});

test('a password is masked however RUs, segments and TCP cut its attach', () => {
  for (let size = 1; size <= 32; size++) {
    expect(filtered([attach('SECRET', size)])).toEqual(attach('******', size));
    expect(filtered([attach('SECRET', 256, 15 + size)])).toEqual(attach('******', 256, 15 + size));
  }
  for (const chunks of everyCut(attach('SECRET'))) expect(filtered(chunks)).toEqual(attach('******'));
});

test('after a lying frame only its header is kept', () => {
  const lie = bytes('3111 0000 00000001 00000001 0000 0A00');
  const good = infoframe(bytes('C1'));
  expect(filtered([Buffer.concat([good, lie, attach('SECRET')]), attach('SECRET')])).toEqual(
    Buffer.concat([good, lie]),
  );
});

test('a file that cannot be written is refused at once, by name', () => {
  const file = path.join(scratch.path, 'no/such/folder.pcap');
  expect(() => capturing(nodeEnv, file)).toThrow(`cannot write the capture ${file}`);
});
