// Where IMS keeps each kind of output, by "Rerouting commit-then-send output" and "OTMA program-to-program switch
// processing"; and callouts, by "Acknowledging receipt of synchronous callout messages".
import { describe, expect, test } from 'vitest';
import { connect, fromEbcdic, hex, request, withLength } from '../../support/imsconnect-wire.js';
import { startListener } from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

const REROUTE = { f3: 0x08, queue: 'ASIDE' };
const SEND_ONLY = { type: 'K', f2: 0x40, f3: 0x09, queue: 'ASIDE' };

test.each([
  ['ALTPCB ONE', REROUTE, ['INSERTED'], { ME: ['ONE'] }],
  ['ALTPCB ONE', SEND_ONLY, [], { ME: ['ONE'], ASIDE: ['INSERTED'] }],
  ['ALTPCB TO=OTHER ONE', REROUTE, ['INSERTED'], { OTHER: ['ONE'] }],
  ['ASWITCH AECHO ONE', {}, ['SWITCHED'], { ME: ['ONE'] }],
  ['ASWITCH AECHO ONE', REROUTE, ['SWITCHED'], { ASIDE: ['ONE'] }],
  ['ASWITCH ALTPCB ONE', REROUTE, ['SWITCHED'], { ME: ['ONE'], ASIDE: ['INSERTED'] }],
  ['SWITCH SWITCH ECHO ONE', REROUTE, ['ONE'], {}],
  ['SWITCH AECHO ONE', SEND_ONLY, [], { ASIDE: ['ONE'] }],
])('%s with %o', async (data, fields, reply, held) => {
  const listener = await startListener();
  const client = await connect(listener);
  expect((await client.ask({ id: 'ME', data, ...fields })).records).toEqual(reply);
  const texts = (name: string) =>
    [...listener.queue(name).messages].map(({ output }) => fromEbcdic(output.segments[0]));
  await until(() =>
    expect({ ME: texts('ME'), ASIDE: texts('ASIDE'), OTHER: texts('OTHER') }).toEqual({
      ME: [],
      ASIDE: [],
      OTHER: [],
      ...held,
    }),
  );
});

test('what a program has inserted is backed out with it', async () => {
  const listener = await startListener();
  const client = await connect(listener);
  await client.ask({ id: 'ME', f3: 0x01, data: 'ALTPCB ONE' });
  await client.ask({ id: 'ME', f3: 0x01, type: 'N' });
  expect(listener.queue('ME').size).toBe(0);
});

describe('a callout', () => {
  /** An ASCII request with a header of level 3. */
  function level3(
    fields: object,
    { f0 = 0, reason = 0, token = Buffer.alloc(40), data = [] as Buffer[] } = {},
  ) {
    const header = request({ f2: 0x40, f3: 0x01, f5: 0x02, queue: 'PRICE', ...fields }).subarray(4, -4);
    header.set([0x00, 0xa0, 3, f0]);
    header.writeUInt16BE(reason, 12);
    return withLength(header, Buffer.alloc(24, ' '), token, ...data, hex('00040000'));
  }

  async function fetched(...texts: string[]) {
    const listener = await startListener();
    const programs = [];
    for (const text of texts) programs.push((await connect(listener)).ask({ data: `CALLOUT PRICE ${text}` }));
    const reader = await connect(listener);
    reader.send(level3({ type: 'R' }, { f0: 0x80 }));
    await until(() => expect(reader.received().length).toBeGreaterThan(0));
    return { listener, programs, reader, token: Buffer.from(reader.received().subarray(16, 56)) };
  }

  test('has its token first and its data in one piece, and takes one response on any socket', async () => {
    const { listener, programs, reader, token } = await fetched('ASK');
    expect(reader.received()).toEqual(
      withLength(
        hex('0034 0000'),
        Buffer.from('*CORTKN*'),
        token,
        withLength(Buffer.from('ASK')),
        hex('000C 2000'),
        Buffer.from('*CSMOKY*'),
      ),
    );
    expect(fromEbcdic(token.subarray(24, 32))).toBe('PRICE   ');
    reader.send(level3({ type: 'A' }));
    const other = await connect(listener);
    const response = level3({ type: 'L' }, { token, data: [withLength(Buffer.from('12.50'))] });
    expect([(await other.ask(response)).status, (await programs[0]).records]).toEqual([undefined, ['12.50']]);
    expect((await other.ask(response)).status).toBe('10/1A');
  });

  test('that gets a NAK fails with the code given', async () => {
    const { programs, reader } = await fetched('ASK');
    reader.send(level3({ type: 'N', f3: 0x09 }, { f0: 0x10, reason: 2001 }));
    expect((await programs[0]).records).toEqual(['ICAL FAILED 0100/0108 2001']);
  });

  test('that gets a NAK with F0 20 goes to the next fetch', async () => {
    const { listener, programs, reader, token } = await fetched('ASK');
    reader.send(level3({ type: 'N' }, { f0: 0x20 }));
    const next = await connect(listener);
    next.send(level3({ type: 'R' }, { f0: 0x40 }));
    await until(() => expect(next.received().subarray(16, 56)).toEqual(token));
    (await connect(listener)).send(level3({ type: 'M' }, { token, f0: 0x20 }));
    expect((await programs[0]).records).toEqual(['ICAL FAILED 0100/0100 0']);
  });
});
