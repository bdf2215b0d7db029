import { describe, expect, test } from 'vitest';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { GatewayError } from '../../../src/core/errors.js';
import { ebcdic, hex, output, scriptedHost, status } from '../../support/imsconnect-wire.js';
import {
  ADD_DOE,
  asStart,
  attach,
  borrow,
  call,
  openLink,
  SHOW_DOE,
  startListener,
} from '../../support/imsconnect.js';
import { until } from '../../support/waiting.js';

const MODES = [{}, { syncLevel: 'confirm' }, { commitMode: 0 }];
const DIALECTS = ['SAMPL1', 'SAMPLE'].flatMap((exit) =>
  ['ebcdic', 'ascii'].map((encoding) => ({ exit, encoding })),
);

const linkToListener = async (settings = {}, listener = {}) =>
  openLink({ address: (await startListener(listener)).address, ...settings });

async function scripted(settings: object, script: Parameters<typeof scriptedHost>[0]) {
  const host = await scriptedHost(script);
  return {
    host,
    link: await openLink({ address: host.address, ...settings }),
    types: () => host.heard.map(({ type }) => type).join('|'),
  };
}

test.each(MODES.flatMap((mode) => DIALECTS.map((dialect) => ({ ...mode, ...dialect }))))(
  'calls follow one another with %o',
  async (settings) => {
    const link = await linkToListener(settings);
    expect((await call(link, ['ECHO One', 'Twö', '3'])).text).toEqual(['One', 'Twö', '3']);
    expect((await call(link, 'ECHO again')).text).toEqual(['again']);
  },
);

test('200 callers on 8 sockets each get their own reply', async () => {
  const link = await linkToListener({ sessions: 8, commitMode: 0 }, { protocolLevel: 0 });
  const texts = Array.from({ length: 200 }, (_, i) => `CALLER ${i}`);
  const replies = await Promise.all(texts.map((text) => call(link, `ECHO ${text}`)));
  expect(replies.map(({ text }) => text[0])).toEqual(texts);
});

test.each(['SAMPL1', 'SAMPLE'])('a megabyte of binary segments crosses %s whole', async (exit) => {
  const records = Array.from({ length: 32 }, (_, i) =>
    Buffer.from(Array.from({ length: 32763 }, (_, at) => at + i)),
  );
  const reply = await call(await linkToListener({ exit }), ['ECHO', ...records]);
  expect(Buffer.concat(reply.records).equals(Buffer.concat(records))).toBe(true);
  expect(reply.records).toHaveLength(32);
});

describe('the message', () => {
  test.each([
    ['ECHO', ['DATA', 'MORE'], ['ECHO DATA', 'MORE']],
    ['ECHO', ['ECHO DATA'], ['ECHO DATA']],
    ['ECHO', ['ECHO'], ['ECHO']],
    ['ECHO', ['ECHOES'], ['ECHO ECHOES']],
    ['ECHO', [], ['ECHO']],
    ['EIGHTCHR', ['EIGHTCHRDATA'], ['EIGHTCHRDATA']],
  ])('for %s with %j is %j', async (resource, records, sent) => {
    const { host, link } = await scripted({}, () => output(['OK']));
    await call(link, records, attach({ resource }));
    expect(host.heard[0]!.bytes.subarray(36, 44)).toEqual(ebcdic(resource.padEnd(8)));
    expect(host.heard[0]!.bytes.subarray(100, -4)).toEqual(output(sent).subarray(4, -12));
  });

  test('has an LL that counts bytes, not characters', async () => {
    const { host, link } = await scripted({ ccsid: 939 }, () => output(['OK']));
    await call(link, [codePage(939).encode('漢字')], attach({ resource: 'T' }));
    expect(host.heard[0]!.bytes.toString('hex', 100, 107)).toBe('000c0000e3400e');
  });

  test('may be sent in several chains', async () => {
    const held = await borrow(await linkToListener());
    held.send(['ONE'], { ...attach({ resource: 'ECHO' }), indicator: 'more' });
    held.send(['TWO'], { ask: 'commit' });
    expect(await held.next()).toEqual({ type: 'ok' });
    expect(await held.next()).toMatchObject({ text: ['ONE', 'TWO'], indicator: 'end' });
  });

  test.each([
    [{}, ['ECHO', ''], {}, 'records'],
    [{}, ['ECHO', Buffer.alloc(32764)], {}, 'records'],
    [{}, [], {}, 'records'],
    [{}, ['DATA'], attach({ process: 'SOMEMID' }), 'process'],
    [{ encoding: 'ascii', ccsid: 1140 }, [hex('9f')], {}, 'records'],
  ])('that cannot be carried is refused unsent (%#)', async (settings, records, more, field) => {
    const held = await borrow(await linkToListener(settings));
    expect(() => held.send(records, more)).toThrow(
      expect.objectContaining({ kind: 'bad-input', outcome: 'not-sent', field }),
    );
    held.send(['ECHO FINE']);
    expect((await held.next()).text).toEqual(['FINE']);
  });

  test('gets its return names and its MOD name back', async () => {
    const { headers } = await call(
      await linkToListener({ modNames: true }),
      SHOW_DOE,
      attach({ rprocess: 'BACK' }),
    );
    expect(headers).toMatchObject([
      { kind: 'attach', process: 'BACK' },
      { kind: 'descriptor', name: 'IVTNO' },
    ]);
  });
});

describe('commit mode 1 with confirm', () => {
  const CONFIRM = { syncLevel: 'confirm' };

  test('ends only after the host has confirmed the commit', async () => {
    const { host, link, types } = await scripted(CONFIRM, ({ type }) =>
      type === ' ' ? output(['DONE'], 0x20) : undefined,
    );
    const held = await borrow(link);
    held.send(['PAY']);
    expect(await held.next()).toMatchObject({ text: ['DONE'], indicator: 'more', ask: 'commit' });
    held.ok();
    await until(() => expect(types()).toBe(' |A'));
    expect(held.flows).toEqual([]);
    host.heard[1]!.socket.write(status(0, 0x61));
    expect(await held.next()).toMatchObject({ type: 'data', records: [], indicator: 'end' });
  });

  test.each([
    ['reason 62', status(4, 0x62), 'rejected'],
    ['an abend message', output(['DFS555I TRAN PAY ABEND']), 'rejected'],
    ['a timer', status(0x28, 0x61), 'unknown'],
    ['a datastore that has gone', status(8, 0x4a), 'unknown'],
    ['a close', undefined, 'unknown'],
  ])('%s after the ACK is no success', async (_, answer, outcome) => {
    const { link } = await scripted(CONFIRM, ({ type, socket }) =>
      type === ' ' ? output(['DONE'], 0x20) : (answer ?? void socket.end()),
    );
    expect((await call(link, 'PAY')).error).toMatchObject({ outcome });
  });

  test.each(['an error', 'a release'])('%s in place of ok backs the work out', async (how) => {
    const link = await linkToListener(CONFIRM);
    const held = await borrow(link);
    held.send([ADD_DOE]);
    expect((await held.next()).text[0]).toMatch(/WAS ADDED/);
    if (how === 'an error')
      held.channel.send({ type: 'error', error: new GatewayError('internal', 'no'), indicator: 'end' });
    held.release();
    expect((await call(link, SHOW_DOE)).text[0]).toMatch(/NOT FOUND/);
  });

  test('a socket lost before the ACK is a certain back-out', async () => {
    const held = await borrow(await linkToListener(CONFIRM, { ackTimeout: 20 }));
    held.send([ADD_DOE]);
    await held.next();
    expect(await held.next()).toMatchObject({ type: 'lost', error: { outcome: 'rejected' } });
  });
});

describe('commit mode 0', () => {
  test('the ACK does not wait where the host offers that', async () => {
    const { host, link, types } = await scripted({ commitMode: 0 }, ({ type }) =>
      type === ' ' ? output(['A'], 0x30, 2) : undefined,
    );
    await call(link, 'T');
    await call(link, 'T');
    await until(() => expect(types()).toBe(' |A| |A'));
    expect([host.heard[1]!.bytes[21], host.heard[1]!.bytes[32]]).toEqual([0xe9, 0x02]);
  });

  test('output after the ACK is refused, and never answers the next caller', async () => {
    const answers = [output(['FIRST'], 0x20), output(['EXTRA'], 0x20), status(0x28, 1), output(['SECOND'])];
    const { link, types } = await scripted({ commitMode: 0 }, () => answers.shift());
    expect((await call(link, 'T')).text).toEqual(['FIRST']);
    expect((await call(link, 'T')).text).toEqual(['SECOND']);
    expect(types()).toBe(' |A|N| ');
  });
});

test.each([{ commitMode: 0 }, { syncLevel: 'confirm' }])(
  'output is answered with %o even when its caller has gone',
  async (mode) => {
    const { link, types } = await scripted(mode, ({ type }) =>
      type === ' ' ? output(['A'], 0x20) : status(0x28, 1),
    );
    const held = await borrow(link);
    held.send(['T']);
    await held.next();
    held.release();
    await until(() => expect(types()).toBe(' |N'));
    expect((await call(link, 'T')).type).toBeDefined();
  },
);

describe('conversations', () => {
  test.each([{}, { syncLevel: 'confirm' }])(
    'stay on their socket until the program ends them (%o)',
    async (mode) => {
      const held = await borrow(await linkToListener({ ...mode, sessions: 3 }));
      held.send(['    DISPLAY LAST1'], attach({ resource: 'IVTCV' }));
      expect(await held.next()).toMatchObject({
        indicator: 'turn',
        text: [expect.stringMatching(/FIRST1.*0001$/)],
      });
      held.send(['    DISPLAY LAST2'], attach({ resource: 'IVTCV' }));
      expect(await held.next()).toMatchObject({
        indicator: 'turn',
        text: [expect.stringMatching(/FIRST2.*0002$/)],
      });
      held.ok();
      held.send(['    END']);
      const last = await held.next();
      held.ok();
      expect(last.text[0]).toMatch(/HAS ENDED/);
      expect((last.indicator === 'more' ? await held.next() : last).indicator).toBe('end');
    },
  );

  test('are deallocated when abandoned, and the socket serves the next caller', async () => {
    const { host, link, types } = await scripted({}, ({ type }) =>
      type === 'D' ? status(4, 0x61) : output(['STEP'], 0x40),
    );
    await call(link, 'CONV');
    await call(link, 'CONV');
    await until(() => expect(types()).toBe(' |D| |D'));
    expect(new Set(host.heard.map(({ socket }) => socket)).size).toBe(1);
  });

  test('pass over a timer notice that follows the ACK of a step', async () => {
    const { link } = await scripted({ syncLevel: 'confirm' }, ({ type, bytes }) =>
      type === 'A' ? status(0x28, bytes[21]!) : output(['STEP'], 0x60),
    );
    const held = await borrow(link);
    for (let step = 0; step < 3; step++) {
      held.send(['CONV']);
      expect(await held.next()).toMatchObject({ type: 'data', indicator: 'turn' });
    }
  });
});

test.each([
  [
    status(8, 0x48),
    {
      kind: 'unavailable',
      outcome: 'not-sent',
      message: expect.stringMatching(/08\/48: the datastore was not found, or has been stopped\. Use/),
    },
  ],
  [status(8, 0x4e), { kind: 'host', outcome: 'rejected', condition: 'NOTAUTH' }],
  [status(0x0c, 0x48), { kind: 'host', outcome: 'unknown' }],
  [status(0x0c, 0x0a), { kind: 'host', outcome: 'unknown' }],
  [status(4, 0x61), { kind: 'host', outcome: 'unknown' }],
  [status(8, 0x28, 8), { kind: 'host', outcome: 'rejected', condition: 'NOTAUTH' }],
  [status(0x10, 0x1a, 0x1d), { kind: 'host', outcome: 'rejected', condition: 'TRANSIDERR' }],
  [status(8, 0x4c), { kind: 'unavailable', outcome: 'not-sent', condition: 'SYSIDERR' }],
  [status(8, 0x0a), { kind: 'host', outcome: 'completed' }],
  [
    status(0x28, 0x38),
    { kind: 'timeout', outcome: 'unknown', extra: { returnCode: '28', reasonCode: '38' } },
  ],
  [status(0x2c, 0), { kind: 'host', outcome: 'unknown' }],
  [status(0x77, 0x48), { kind: 'host', outcome: 'unknown' }],
])('a status becomes the error that LU6.1 would give (%#)', async (answer, error) => {
  const { link } = await scripted({}, () => answer);
  expect(await call(link, 'T')).toMatchObject({ type: 'error', indicator: 'end', error });
  expect(await call(link, 'T', asStart('T'))).toMatchObject({ type: 'error', error });
});
