// IMSA's rules on the wire. The bytes are those of IBM's tables for ISC.
import { describe, expect, test } from 'vitest';
import { PROCESS } from '../../codecs/fmh/index.js';
import { GatewayError } from '../../src/core/errors.js';
import { attach, connect, hexOf, page, PATIENT, scheduler, simulate, textOf } from './harness.js';

async function setUp(options = {}, link = {}) {
  const simulator = await simulate(options);
  return { simulator, ...(await connect(simulator, link)) };
}

const vlvb = (text: string) => (text.length + 2).toString(16).padStart(4, '0').toUpperCase() + hexOf(text);
const refusal = (sense: string, indicator, bare = false) =>
  ({ type: 'error', error: new GatewayError('host', 'no', { sense }), indicator, bare }) as const;
const AECHO = { process: 'ISCEDT', resource: 'AECHO', rprocess: 'RPLY', rresource: 'T001' };

describe('response mode', () => {
  test('the reply ends the bracket, asks for a sync point and returns the names', async () => {
    const { call, wire } = await setUp();
    await call(['HI'], { process: 'ISCEDT', resource: 'ECHO', rprocess: 'RP', rresource: 'RR' });
    expect(wire[0]).toMatch(/^> 0B30A0 /);
    expect(wire.slice(1)).toEqual([`< 0B2040 0E0502020102000102D9D702D9D9${vlvb('HI')}`, '> 832000']);
  });

  test('a non-recoverable inquiry asks only for DR1', async () => {
    const { call, wire } = await setUp();
    await call(['INQUIRY HI']);
    expect(wire.slice(1)).toEqual([`< 0B8040 0805020201020001${vlvb('HI')}`, '> 838000']);
  });

  test.each([
    ['the first eight bytes', {}, ['ECHO a', 'b'], ['a', 'b']],
    ['a record of its own', {}, ['ECHO', 'b'], ['b']],
    ['RESOURCE, with the code in the data too', { resource: 'ECHO' }, ['ECHO a'], ['a']],
    ['RESOURCE, whatever the data says', { resource: 'ECHO' }, ['ECHOES(PW) a'], ['ECHOES(PW) a']],
    ['the data, less a password', { process: 'ISCE' }, ['ECHO(SECRET) a'], ['a']],
    ['the data under BASICEDT', { process: 'BASICEDT', resource: 'ABEND' }, ['  ECHO a'], ['a']],
    ['the MID', { process: 'ECHOMI' }, ['a'], ['a']],
    ['a chain of RUs', { recfm: 4 }, ['ECHO a'], ['a']],
  ])('the destination comes from %s', async (_, names, records, reply) => {
    const { call } = await setUp();
    expect(textOf(await call(records, names))).toEqual(reply);
  });

  test('MFS output names the next MID and its format', async () => {
    const { call } = await setUp();
    const { headers } = await call(['    DISPLAY LAST1'], { process: 'IVTNOMI1' });
    expect(headers).toMatchObject([{ rprocess: 'IVTNOMI1' }, { kind: 'descriptor', name: 'IVTNO' }]);
  });

  test('several chains make one message', async () => {
    const { open } = await setUp();
    const talk = (await open())
      .send(attach({ iutype: 0 }), ['ECHO a'], 'more')
      .send([], ['b'], 'turn', 'commit');
    expect(textOf(await talk.reply())).toEqual(['a', 'b']);
    talk.finish();
  });

  test('a reply waits for the turn', async () => {
    const { open } = await setUp();
    const talk = (await open()).send(attach(), ['ECHO a'], 'more', 'commit');
    expect(await talk.next()).toEqual({ type: 'ok' });
    expect(textOf(await talk.send([], [], 'turn').reply())).toEqual(['a']);
    talk.finish();
  });

  test('a megabyte crosses RUs of 256 bytes, paced', async () => {
    const { call } = await setUp({ bind: { ruSize: 256, pacing: 7 } });
    const records = Array.from({ length: 40 }, (_, n) => String(n).padEnd(26_500, 'x'));
    expect(textOf(await call(records, { resource: 'ECHO' }))).toEqual(records);
  });

  test("it works under IBM's sample mode entry", async () => {
    const { call, start, simulator } = await setUp({ bind: { sampleMode: true } });
    expect(textOf(await call(['ECHO a']))).toEqual(['a']);
    expect(await start({ process: 'ISCEDT', resource: 'TALLY' }, ['b'])).toEqual({ type: 'ok' });
    expect(await simulator.tally()).toEqual(['b']);
  });

  test('a program that sends nothing gives DFS2082 as ordinary output', async () => {
    const { call } = await setUp();
    const reply = await call(['NOREPLY']);
    expect([reply.type, textOf(reply)[0]]).toEqual(['data', expect.stringMatching(/^DFS2082 /)]);
  });
});

describe('errors', () => {
  test('an unknown destination gets 0846, then FMH-7 and DFS064 with EB', async () => {
    const { call, wire } = await setUp();
    await call(['NOSUCH']);
    expect(wire[1]).toMatch(/^< 873000 08460000/);
    expect(wire[2]).toMatch(new RegExp(`^< 0B[89]0[4C]0 08071003000000011?5?${hexOf('DFS064 ')}`));
  });

  test.each([
    ['DFS065', ['STOPPED'], {}],
    ['DFS555I TRAN ABEND ABEND S0C7,U0000', ['ABEND'], {}],
    ['DFS074', ['ECHO', 'x'.repeat(32_764)], {}],
    ['DFS057', ['ECHO a'], { process: 'NOMID' }],
    ['DFS107', ['/DIS NOTHING'], {}],
  ])('%s leaves the session usable', async (text, records, names) => {
    const { call } = await setUp();
    const error = await call(records, names);
    expect(error).toMatchObject({ type: 'error', indicator: 'end' });
    expect(page.decode(error.text)).toContain(text);
    expect(textOf(await call(['ECHO again']))).toEqual(['again']);
  });

  test.each(['ECHO', 'IVTCV', '/STOP'])(
    '%s cannot be started, since its reply needs the bracket',
    async (code) => {
      const { start } = await setUp();
      expect(page.decode((await start({ process: 'ISCEDT' }, [`${code} TRAN ECHO`])).text)).toContain(
        'DFS070',
      );
    },
  );

  test('/STOP and /START decide whether a transaction takes input', async () => {
    const { call } = await setUp();
    expect(textOf(await call(['/STO TRAN ECHO']))).toEqual(['DFS058I STOP COMMAND COMPLETED']);
    expect(page.decode((await call(['ECHO a'])).text)).toContain('DFS065');
    await call(['/START TRAN ECHO']);
    expect(textOf(await call(['ECHO a']))).toEqual(['a']);
  });
});

describe('conversations', () => {
  test('each reply gives the turn, and the last ends the bracket', async () => {
    const { open, wire } = await setUp();
    const talk = (await open()).send(attach(), ['IVTCV     DISPLAY LAST1'], 'turn', 'commit');
    expect(textOf(await talk.reply())[0]).toMatch(/^ENTRY WAS DISPLAYED .*FIRST1.*0001$/);
    expect(textOf(await talk.send([], ['    DISPLAY LAST2'], 'turn', 'commit').reply())[0]).toMatch(
      /FIRST2.*0002$/,
    );
    expect(textOf(await talk.send([], ['    END'], 'turn', 'commit').reply())[0]).toMatch(
      /^CONVERSATION HAS ENDED/,
    );
    talk.finish();
    expect(wire.filter((line) => line.startsWith('<')).map((line) => line.slice(2, 8))).toEqual([
      '0B3020',
      '0B3020',
      '0B2040',
    ]);
  });

  test('LUSTAT with EB ends one early, and the next bracket starts afresh', async () => {
    const { open, call, wire, simulator } = await setUp();
    const talk = (await open()).send(attach(), ['IVTCV     DISPLAY LAST1'], 'turn', 'commit');
    await talk.reply();
    talk.send([], [], 'end').channel.release();
    expect(textOf(await call(['ECHO a']))).toEqual(['a']);
    expect(wire).toContain('> 4B8040 0400060000');
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });
});

describe('asynchronous input', () => {
  test('a start is acknowledged with DR2, and its reply is a start with the return names', async () => {
    const { start, incoming, wire } = await setUp();
    await start(AECHO, ['HI']);
    const talk = await incoming();
    await talk.next();
    talk.finish();
    const names = `04${hexOf('RPLY')}04${hexOf('T001')}0007${hexOf('GATEWAY')}`;
    expect(wire[0]).toMatch(/^> 0B20C0 /);
    expect(wire.slice(1)).toEqual([
      '< 832000',
      `< 0B20C0 0A8502020102000101021A060802200100${names}${vlvb('HI')}`,
      '> 832000',
    ]);
  });

  test('ATTACH with EB is answered by ATTACH with EB', async () => {
    const { open, incoming } = await setUp();
    const sent = (await open()).send(attach(AECHO), ['a'], 'end', 'commit');
    await sent.next();
    sent.channel.release();
    const talk = await incoming();
    expect(await talk.next()).toMatchObject({
      headers: [{ kind: 'attach', process: 'RPLY', resource: 'T001' }],
      indicator: 'end',
    });
    talk.finish();
  });

  test('given the turn with nothing to send, IMS returns a lone LUSTAT', async () => {
    const { call, wire, simulator } = await setUp();
    await call(['TALLY a']);
    expect(wire[1]).toBe('< 4B8040 0400060000');
    expect(await simulator.tally()).toEqual(['a']);
  });

  test('several starts share a bracket, and run in order', async () => {
    const { open, simulator } = await setUp();
    const talk = await open();
    for (const [text, indicator] of [
      ['a', 'more'],
      ['b', 'more'],
      ['c', 'end'],
    ] as const) {
      talk.send(scheduler({ process: 'ISCEDT', resource: 'TALLY' }), [text], indicator, 'commit');
      expect(await talk.next()).toEqual({ type: 'ok' });
    }
    talk.channel.release();
    expect(await simulator.tally()).toEqual(['a', 'b', 'c']);
  });

  test('an abend after the acknowledgement comes as SYSERROR under SYSMSG', async () => {
    const { start, incoming, wire } = await setUp();
    expect(await start({ ...AECHO, resource: 'ABEND' }, ['a'])).toEqual({ type: 'ok' });
    const talk = await incoming();
    expect(textOf(await talk.next())[0]).toMatch(/^DFS555I /);
    talk.finish();
    expect(wire[2]).toContain(
      `< 0B20C0 0A850202010200010101100604040000${`04${hexOf('RPLY')}04${hexOf('T001')}`}`,
    );
  });

  test.each(['/DIS TRAN ECHO', '/RDIS MASTER', '/FOR IVTNO'])('%s can be started', async (command) => {
    const { start, incoming } = await setUp();
    await start({ process: 'ISCEDT', rprocess: 'CMD' }, [command]);
    const talk = await incoming();
    expect(await talk.next()).toMatchObject({
      headers: [{}, { kind: 'scheduler', process: 'CMD' }],
      ask: 'commit',
    });
    talk.finish();
  });

  test('a message switch reaches its LTERM, and one to GATEWAY comes back', async () => {
    const { start, incoming, simulator } = await setUp();
    await start({ process: 'ISCEDT', resource: 'LTERM1' }, ['a', 'b']);
    await expect.poll(() => simulator.get('/lterms/LTERM1'), PATIENT).toEqual({ messages: ['a\nb'] });
    await start({ process: 'ISCEDT' }, ['GATEWAY c']);
    const talk = await incoming();
    const flow = await talk.next();
    expect([flow.headers[1].process, textOf(flow)]).toEqual(['ISCE', ['c']]);
    talk.finish();
  });

  test('SYSMSG without a name goes to the master terminal', async () => {
    const { call, simulator } = await setUp();
    await call(['help'], { process: PROCESS.sysmsg });
    await expect.poll(() => simulator.get('/lterms/MASTER'), PATIENT).toEqual({ messages: ['help'] });
  });
});

describe('output', () => {
  test.each([
    ['SINGLE1', 0, ['0B20C0', '0B20C0']],
    ['SINGLE2', 1, ['0B30A0', '0B30A0']],
    ['MULT1', 2, ['0B2080', '0B2000', '4B8040 0400070000']],
    ['MULT2', 3, ['0B2080', '0B2000', '4B9020 0400070000']],
  ])('%s', async (_, datastr, expected) => {
    const { open, link, wire, simulator } = await setUp();
    link.onAttach((channel) =>
      channel.onFlow((flow) => {
        if (flow.type !== 'data') return channel.release();
        channel.send({ type: 'ok' });
        if (flow.indicator !== 'more') channel.release();
      }),
    );
    // Both replies are queued before IMS gets the session.
    const talk = await open();
    await talk.send(scheduler(AECHO, { datastr }), ['a'], 'more', 'commit').next();
    await talk.send(scheduler(AECHO, { datastr }), ['b'], 'more', 'commit').next();
    await expect.poll(async () => Object.values(await simulator.queues()), PATIENT).toEqual([2]);
    talk.channel.release();
    const requests = () =>
      wire
        .filter((line) => /^< [04]/.test(line))
        .map((line) => (line[2] === '4' ? line.slice(2) : line.slice(2, 8)));
    await expect.poll(requests, PATIENT).toEqual(expected);
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });

  test('a refused bid is tried again', async () => {
    const { open, incoming, simulator, wire } = await setUp();
    const held = await open();
    await simulator.post('/starts', { transid: 'FRNT', records: ['a'] });
    await expect.poll(() => wire.some((line) => line.includes(' 08130000')), PATIENT).toBe(true);
    held.channel.release();
    const talk = await incoming();
    expect(textOf(await talk.next())).toEqual(['a']);
    talk.finish();
  });

  test('FMH-7 0866 with CD has a reply sent again, and 0864 has it dequeued', async () => {
    const { open, simulator } = await setUp();
    const talk = (await open()).send(attach(), ['ECHO a'], 'turn', 'commit');
    await talk.reply();
    talk.channel.send(refusal('08660000', 'turn'));
    expect(textOf(await talk.reply())).toEqual(['a']);
    talk.channel.send(refusal('08640000', 'end'));
    talk.channel.release();
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });

  test('asynchronous output that is refused stays queued', async () => {
    const { start, incoming } = await setUp();
    await start(AECHO, ['a']);
    for (const refused of [refusal('08130000', 'end', true), refusal('08660000', 'end')]) {
      const talk = await incoming();
      await talk.next();
      talk.channel.send(refused);
      talk.channel.release();
    }
    const talk = await incoming();
    expect(textOf(await talk.next())).toEqual(['a']);
    talk.finish();
  });

  test('a broadcast is SYSSTAT', async () => {
    const { incoming, simulator } = await setUp();
    await simulator.post('/broadcasts', { records: ['IMS ENDS AT NOON'] });
    const talk = await incoming();
    expect((await talk.next()).headers).toMatchObject([{ process: PROCESS.sysmsg }, { kind: 'sysstat' }]);
    talk.finish();
  });
});

describe('paging', () => {
  const qmodel = attach({ process: PROCESS.qmodel });
  const next = (queue?: string) => ({ kind: 'qgetn', organisation: 0, queue }) as const;
  const get = (wanted) => ({ kind: 'qget', organisation: 0, page: wanted }) as const;

  test('demand-paged output is announced, and its last page asks for the sync point', async () => {
    const { open, wire } = await setUp();
    const talk = (await open()).send(attach(), ['PAGED A', 'B'], 'turn', 'commit');
    await talk.reply();
    await talk.send([...qmodel, next()], [], 'turn').reply();
    await talk.send([next()], [], 'turn').reply();
    talk.finish();
    expect(wire.filter((line) => line.startsWith('<'))).toEqual([
      `< 0B9020 14050202050200010000000007${hexOf('GATEWAY')}`,
      `< 0B9020 0B060A0800020100020001${vlvb('A')}`,
      `< 0B2040 0B060A0800020101020002${vlvb('B')}`,
    ]);
  });

  test('browsable output gives any page until QPURGE', async () => {
    const { open, simulator } = await setUp();
    const talk = (await open()).send(attach(), ['BROWSE'], 'turn', 'commit');
    await talk.reply();
    expect(textOf(await talk.send([...qmodel, get('last')], [], 'turn').reply())).toEqual(['PAGE 3']);
    expect(textOf(await talk.send([get(1)], [], 'turn').reply())).toEqual(['PAGE 1']);
    expect(textOf(await talk.send([next()], [], 'turn').reply())).toEqual(['PAGE 2']);
    expect((await talk.send([get(9)], [], 'turn').reply()).headers).toMatchObject([
      { kind: 'qstatus', noSuchPage: true },
    ]);
    const purged = await talk.send([{ kind: 'qpurge', organisation: 0 }], [], 'turn').reply();
    expect(purged).toMatchObject({ headers: [{ kind: 'qstatus', noSuchPage: false }], indicator: 'end' });
    talk.finish();
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });

  test('RAP deletes the message, and other input during paging is refused', async () => {
    const { open, simulator } = await setUp();
    const talk = (await open()).send(attach(), ['PAGED'], 'turn', 'commit');
    await talk.reply();
    talk.send([{ kind: 'rap' }], [], 'more').send(attach(), ['PAGED'], 'turn', 'commit');
    await talk.reply();
    expect(page.decode((await talk.send([], ['ECHO a'], 'turn').reply()).text)).toContain('DFS070');
    talk.finish();
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });

  test('under SCHEDULER the pages are fetched by name in a bracket of their own', async () => {
    const { start, incoming, open, simulator } = await setUp();
    await start({ ...AECHO, resource: 'PAGED' }, ['A', 'B']);
    const offer = await incoming();
    const { headers, records, ask } = await offer.next();
    expect([headers[0].iutype, records, ask]).toEqual([5, [], 'commit']);
    offer.finish();
    const talk = await open();
    expect(textOf(await talk.send([...qmodel, next(headers[1].queue)], [], 'turn').reply())).toEqual(['A']);
    expect(textOf(await talk.send([next(headers[1].queue)], [], 'turn').reply())).toEqual(['B']);
    talk.finish();
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });

  test('autopaged output is a chain a page, and ends at the sync point', async () => {
    const { open, wire } = await setUp();
    const talk = (await open()).send(attach(), ['AUTOPAGE A', 'B', 'C'], 'turn', 'commit');
    while ((await talk.reply()).indicator === 'more');
    talk.finish();
    expect(wire.filter((line) => line.startsWith('<'))).toEqual([
      `< 0B9000 0805020200020001${vlvb('A')}`,
      `< 039000 ${vlvb('B')}`,
      `< 032040 ${vlvb('C')}`,
    ]);
  });
});
