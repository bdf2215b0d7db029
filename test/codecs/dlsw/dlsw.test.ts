import fc from 'fast-check';
import { expect, test } from 'vitest';
import * as dlsw from '../../../codecs/dlsw/index.js';
import vectors from '../../../fixtures/wire/vectors.json' with { type: 'json' };
import {
  anyBytes,
  anyHex,
  bytes,
  everyCut,
  forAll,
  refusal,
  roundTrips,
  survivesDamage,
  u8,
} from '../../support/wire.js';

const samples = vectors.filter(({ layer }) => layer === 'dlsw').map(({ hex }) => bytes(hex));
const u32 = fc.integer({ min: 0, max: 0xffffffff });
const ids = fc.record({ port: u32, correlator: u32, transport: u32 });

function read(chunks: Buffer[]) {
  const reader = new dlsw.MessageReader();
  const messages: dlsw.DlswMessage[] = [];
  for (const chunk of chunks) reader.push(chunk, (message) => messages.push(message));
  return messages;
}

test('a stream cut at any byte gives the same messages', () => {
  const expected = samples.map((sample) => dlsw.parseMessage(sample));
  for (const chunks of everyCut(Buffer.concat(samples))) expect(read(chunks)).toEqual(expected);
});

test('any message comes back', () => {
  const control = fc.record({
    largestFrame: u8,
    flags: u8,
    targetMac: anyHex(6),
    originMac: anyHex(6),
    originSap: u8,
    targetSap: u8,
    direction: u8,
    origin: ids,
    target: ids,
  });
  const common = { flowControl: u8, correlator: u32, port: u32, data: anyBytes(100) };
  const message = fc.oneof(
    fc.record({ type: u8, control, ...common }),
    fc.record({ type: fc.constant(dlsw.MESSAGE.infoframe), ...common }),
  );
  roundTrips(message, dlsw.buildMessage, dlsw.parseMessage);
});

test('any capabilities come back', () => {
  const saps = fc.subarray([...dlsw.ALL_SAPS]);
  const capabilities = fc.record({
    oui: anyHex(3),
    version: u8,
    release: u8,
    window: fc.integer({ min: 1, max: 0xffff }),
    saps,
    tcpConnections: u8,
    multicast: u8,
  });
  roundTrips(
    fc.record({ kind: fc.constant('request'), capabilities }),
    dlsw.buildCapabilities,
    dlsw.parseCapabilities,
  );
  roundTrips(
    fc.record({ kind: fc.constant('refused'), offset: u8, reason: u8 }),
    dlsw.buildCapabilities,
    dlsw.parseCapabilities,
  );
});

test.each([
  ['another protocol, from its first byte', '47', /begins with 47/],
  ['a header length that DLSw lacks', '3100', /length of 0/],
  [
    'a control message with the short header',
    '3110 0000 00000001 00000001 0000 0800',
    /CONTACT lacks its control header/,
  ],
])('%s is refused', (_, lying, words) => {
  expect(refusal(() => read([bytes(lying)]))?.message).toMatch(words);
});

const SAPS = `1286${'FF'.repeat(16)}`;
const request = (vectorsHex: string) =>
  Buffer.concat([Buffer.of(0, bytes(vectorsHex).length + 4), bytes(`1520 ${vectorsHex}`)]);

test.each([
  [1, bytes('0009 1520')],
  [2, bytes('0004 1599')],
  [3, request(`04820100 04830014 ${SAPS}`)],
  [4, request(`0581000000 04830014 ${SAPS}`)],
  [5, request(`0581000000 04820100 ${SAPS}`)],
  [6, request('0981000000')],
  [8, request('0081')],
  [9, request('04830000')],
  [10, request('04830014 04830014')],
  [12, request('0581000000 04820100 04830014')],
])('bad capabilities give reason %i', (reason, data) => {
  expect(refusal(() => dlsw.parseCapabilities(data))).toMatchObject({ refusal: { kind: 'refused', reason } });
});

test('vectors that we do not know are skipped', () => {
  const data = request(`0581 00000C 04820100 04830014 ${SAPS} 0584414243 03D001`);
  expect(dlsw.parseCapabilities(data)).toMatchObject({ capabilities: { oui: '00000C', window: 20 } });
});

test('damaged streams never crash', () => {
  survivesDamage(samples, (stream) =>
    read([stream]).map(({ type, data }) => type === dlsw.MESSAGE.capExchange && dlsw.parseCapabilities(data)),
  );
});

test('flipping a MAC address mirrors each byte, and twice gives it back', () => {
  expect(dlsw.flipMac('0102C0F00F80')).toBe('8040030FF001');
  forAll(anyHex(6), (mac) => void expect(dlsw.flipMac(dlsw.flipMac(mac))).toBe(mac));
});
