// Two half-sessions in memory. The expected bytes follow IBM's tables for ISC.
import { describe, expect, test } from 'vitest';
import { attachHeader, PROCESS } from '../../../codecs/fmh/index.js';
import { data, message } from '../../support/sna.js';
import { bound, bytes, error, headersOf, OK } from './pair.js';

const VLVB = '0805020201020001';
const START = [
  attachHeader({ process: PROCESS.scheduler }),
  { kind: 'scheduler', process: 'ISCEDT', resource: 'TRAN2', replyWanted: false, protect: true },
];

/** The gateway has begun a bracket with this flow. */
function bracket(flow, options = {}) {
  const pair = bound(options);
  const front = pair.gateway.lend();
  front.send(flow);
  const lines = pair.pump();
  return { pair, front, back: pair.host.attached[0], lines };
}

describe('messages', () => {
  test('a response-mode transaction, then an asynchronous one', () => {
    const headers = [attachHeader({ process: 'ISCEDT', resource: 'TRAN1' })];
    const { pair, front, back, lines } = bracket(
      data([bytes('C8C5D3D3D6')], 'turn', { headers, ask: 'commit' }),
    );
    back.send(OK);
    back.send(message([bytes('D6D2')], 'end', { ask: 'commit' }));
    lines.push(...pair.pump());
    expect(front.flows).toMatchObject([
      OK,
      { records: [bytes('D6D2')], indicator: 'end', ask: 'commit', sequence: 1 },
    ]);
    front.send(OK);
    expect(pair.gateway.free).toBe(false);
    front.release();
    pair.gateway.lend().send(data([bytes('C4C1E3C1')], 'end', { headers: START, ask: 'commit' }));
    expect([...lines, ...pair.pump()]).toEqual([
      'G 1 0B30A0 150502020102000106C9E2C3C5C4E305E3D9C1D5F10007C8C5D3D3D6',
      'H 1 0B2040 08050202010200010004D6D2',
      'G 1 832000',
      'G 2 0B20C0 0A8502020102000101021406080220010006C9E2C3C5C4E305E3D9C1D5F20006C4C1E3C1',
    ]);
    expect(back.flows.at(-1)).toEqual(OK);
  });

  test('the record format holds in its own direction until the bracket ends', () => {
    const { pair, front, back } = bracket(message(['A'], 'more'));
    front.send(data(['B', 'C'], 'turn'));
    expect(pair.pump()).toEqual(['G 2 039020 000342000343']);
    back.send(data(['D', 'E'], 'turn'));
    expect(pair.pump()).toEqual(['H 1 029000 44', 'H 2 019020 45']);
    expect(front.flows[0].records.map(String)).toEqual(['D', 'E']);
    front.send(data([], 'end'));
    front.release();
    expect(pair.pump()).toEqual(['G 3 4B8040 0400060000', 'H 3 CB8000 04']);
    pair.gateway.lend().send(data(['F'], 'turn'));
    expect(pair.pump()).toEqual(['G 4 0390A0 46']);
  });

  test.each([
    [
      'two records with recfm 4',
      data(['A', 'B'], 'turn', { headers: [attachHeader({ recfm: 4 })] }),
      /one record/,
    ],
    ['a record over one RU with no ATTACH', data([Buffer.alloc(1025)], 'turn'), /must fit one RU/],
    ['a message over the limit', message([Buffer.alloc(5000)], 'turn'), /limit is 4096/],
    ['a record that LL cannot count', message([Buffer.alloc(40_000)], 'turn'), /record/],
    ['prepare', message(['A'], 'turn', { ask: 'prepare' }), /no prepare/],
  ])('%s is refused with nothing sent', (_what, flow, why) => {
    const pair = bound({ gateway: { partnerIsIms: true, maxMessage: 4096 } });
    const channel = pair.gateway.lend();
    expect(() => channel.send(flow)).toThrow(why);
    channel.release();
    expect(pair.pump()).toEqual([]);
    expect(pair.bothFree).toBe(true);
  });

  test('a sender stops at the end of its pacing window', () => {
    const pair = bound({ side: { maxRu: 256, sendWindow: 2 } });
    pair.gateway.lend().send(message([Buffer.alloc(1100)], 'turn'));
    expect(pair.gateway.outbox).toHaveLength(2);
    const lines = headersOf(pair.pump());
    expect(lines.slice(0, 4)).toEqual(['G 1 0A9180', 'G 2 009000', 'H 0 830100', 'G 3 009100']);
    expect(pair.host.attached[0].flows[0].records[0]).toHaveLength(1100);
  });

  test('nothing follows a definite-response chain until it is answered', () => {
    const { pair, front, back } = bracket(message(['A'], 'more', { ask: 'confirm' }));
    front.send(data(['B'], 'turn'));
    expect(pair.pump()).toEqual([]);
    back.send(OK);
    expect(headersOf(pair.pump())).toEqual(['H 1 838000', 'G 2 039020']);
  });

  test('SIGNAL is answered and passed to the holder', () => {
    const { pair, front, back } = bracket(message(['A'], 'turn'));
    front.send({ type: 'signal' });
    expect(pair.pump()).toEqual(['G 1 4B8000 C900010000', 'H 1 CB8000 C9']);
    expect(back.flows.at(-1)).toEqual({ type: 'signal' });
  });

  test('numbers wrap in a long run', () => {
    const { pair, front, back } = bracket(message(['A'], 'more'));
    for (let count = 0; count < 0x10000; count++) front.send(data(['B'], 'more'));
    expect(pair.pump().slice(-3, -1)).toEqual(['G FFFF 039000 000342', 'G 0 039000 000342']);
    back.send(error('08640000', 'end'));
    pair.pump();
    expect(front.flows).toMatchObject([{ type: 'error', indicator: 'end' }]);
  });
});

describe('errors', () => {
  test('a refusal is 0846, then FMH-7 with the number of the chain and the text', () => {
    const { pair, front, back } = bracket(message(['A'], 'turn', { ask: 'commit' }));
    back.send(error('08640000', 'end', { text: bytes('C4C6E2') }));
    expect(pair.pump()).toEqual(['H 1 873000 08460000', 'H 1 0B8040 0807086400000001C4C6E2', 'G 1 838000']);
    const rejected = { sense: '08640000', outcome: 'rejected' };
    expect(front.flows).toMatchObject([{ error: rejected, text: bytes('C4C6E2'), indicator: 'end' }]);
  });

  test('after a chain with BB and EB, the error is a bracket of its own', () => {
    const { pair, front, back } = bracket(message(['A'], 'end', { ask: 'commit' }));
    back.send(error('08640000', 'turn'));
    expect(headersOf(pair.pump())).toEqual(['H 1 873000', 'H 1 0B80C0', 'G 1 838000']);
    expect(front.flows).toMatchObject([{ type: 'error', indicator: 'end' }]);
  });

  test('between chains the sender supplies CHASE', () => {
    const { pair, back } = bracket(message(['A'], 'more'));
    back.send(error('08660000', 'turn'));
    expect(pair.pump()).toEqual([
      'H 1 879000 08460000',
      'G 2 4B8000 84',
      'H 2 CB8000 84',
      'H 1 0B9020 0807086600000001',
    ]);
  });

  test('in mid-chain it supplies CANCEL, and sends no more of the chain', () => {
    const { pair, front, back } = bracket(message(['A'], 'more'), { side: { maxRu: 256, sendWindow: 2 } });
    front.send(data([Buffer.alloc(9000)], 'turn'));
    pair.step(pair.gateway);
    back.send(error('08640000', 'end'));
    const lines = pair.pump();
    expect(lines.filter((line) => line.startsWith('G')).length).toBeLessThan(8);
    expect(lines.some((line) => /^G \w+ 4B8[01]00 83$/.test(line))).toBe(true);
    expect(back.flows).toHaveLength(1);
    expect(front.flows).toMatchObject([{ type: 'error' }]);
  });

  test('a later chain that asked for a sync point is purged with 0867, never acknowledged', () => {
    const { pair, front, back } = bracket(message(['A'], 'more'));
    back.send(error('08640000', 'end'));
    front.send(data(['B'], 'end', { ask: 'commit' }));
    expect(pair.pump()).toContain('H 2 873000 08670000');
    expect(front.flows).toMatchObject([{ type: 'error', error: { outcome: 'rejected' } }]);
  });

  test('a bare refusal leaves the turn with the sender, and IMS gets only those that it accepts', () => {
    const { pair, front, back } = bracket(message(['A'], 'turn'), { gateway: { partnerIsIms: true } });
    back.send(message(['B'], 'end', { ask: 'commit' }));
    pair.pump();
    expect(() => front.send(error('10030000', 'more', { bare: true }))).toThrow(/IMS would end the session/);
    front.send(error('08660000', 'more', { bare: true }));
    expect(pair.pump()).toEqual(['G 1 873000 08660000']);
    expect(back.flows.at(-1)).toMatchObject({ bare: true, indicator: 'turn' });
  });
});

describe('release', () => {
  test('in an unfinished message it aborts the message', () => {
    const { pair, front, back } = bracket(message(['A'], 'more'));
    front.release();
    expect(pair.pump()[0]).toBe('G 2 4B8040 0408640000');
    expect(back.flows.at(-1)).toMatchObject({ type: 'error', indicator: 'end' });
    expect(pair.gateway.free).toBe(true);
  });

  test.each(['end', 'turn'] as const)(
    'it never acknowledges a reply (with %s) for the holder',
    (indicator) => {
      const { pair, front, back } = bracket(message(['A'], 'turn'));
      back.send(message(['B'], indicator, { ask: 'commit' }));
      pair.pump();
      front.release();
      expect(pair.pump()[0]).toBe('G 1 6B8000 3201');
      expect(back.flows.slice(1)).toMatchObject([{ type: 'lost' }]);
    },
  );
});

describe('contention', () => {
  function collide(gateway = {}, host = {}) {
    const pair = bound({ gateway, host });
    const [bidder, speaker] = [pair.host.lend(), pair.gateway.lend()];
    bidder.send(message(['out'], 'end', { ask: 'commit' }));
    speaker.send(message(['in'], 'end', { ask: 'commit' }));
    const lines = pair.pump();
    pair.host.attached[0].send(OK);
    lines.push(...pair.pump());
    for (const channel of [bidder, speaker, pair.host.attached[0]]) channel.release();
    return { pair, bidder, speaker, lines };
  }

  test("the first speaker's bracket wins, and the bid is not-sent", () => {
    const { pair, bidder, speaker, lines } = collide();
    expect(lines).toContain('G 1 873000 08130000');
    expect(bidder.flows).toMatchObject([
      { error: { sense: '08130000', outcome: 'not-sent' }, indicator: 'end' },
    ]);
    expect(speaker.flows).toEqual([OK]);
    expect(pair.gateway.attached).toEqual([]);
    expect(pair.bothFree).toBe(true);
  });

  test('after 0814 the bidder waits for RTR, and answers 0819 if it has nothing', () => {
    const { pair } = collide({ sendsRtr: true });
    expect(pair.host.free).toBe(false);
    expect(pair.pump()).toEqual(['G 2 4B8000 05', 'H 2 CF9000 0819000005']);
    expect(pair.bothFree).toBe(true);
  });

  test('after a positive answer to RTR the session is kept for the bidder', () => {
    const { pair } = collide({ sendsRtr: true });
    let channel;
    pair.host.onFree = () => (channel ??= pair.host.lend());
    expect(pair.pump()).toEqual(['G 2 4B8000 05', 'H 2 CB8000 05']);
    expect(pair.gateway.free).toBe(false);
    channel.release();
    expect(pair.pump()).toEqual(['H 2 4B80C0 0400060000', 'G 2 CB8000 04']);
    expect(pair.bothFree).toBe(true);
  });

  test('BID comes first if the bidder is set so, and no data follows a refused one', () => {
    expect(collide({}, { bidFirst: true }).lines.filter((line) => line.includes(VLVB))).toHaveLength(1);
    const pair = bound({ host: { bidFirst: true } });
    pair.host.lend().send(message(['A'], 'turn'));
    expect(pair.pump()).toEqual(['H 1 4B8000 C8', 'G 1 CB8000 C8', `H 2 0B90A0 ${VLVB}000341`]);
  });

  test('a stop does not take back a bid that has been granted', () => {
    const pair = bound({ host: { bidFirst: true } });
    pair.host.lend().send(message(['A'], 'turn'));
    pair.step(pair.host);
    pair.gateway.session.quiesce();
    expect(pair.pump().join()).not.toContain('0813');
    expect(pair.gateway.attached[0].flows).toMatchObject([{ records: [Buffer.from('A')] }]);
  });

  test('an unchecked start is one transmission, and a bid that may have crossed it is asked for again', () => {
    const pair = bound();
    const [bidder, speaker] = [pair.host.lend(), pair.gateway.lend()];
    bidder.send(message(['out'], 'end', { ask: 'commit' }));
    speaker.send(data(['in'], 'end', { headers: START }));
    speaker.release();
    expect(headersOf(pair.pump()).slice(0, 4)).toEqual([
      'G 1 0B90C0',
      'H 1 0B20C0',
      'G 1 873000',
      'G 2 4B8000',
    ]);
    expect(bidder.flows).toMatchObject([{ error: { sense: '08140000' } }]);
  });

  test("a late refusal of that start is not the next holder's", () => {
    const { pair, front } = bracket(data(['in'], 'end', { headers: START }));
    front.release();
    const next = pair.gateway.lend();
    next.send(message(['A'], 'turn'));
    pair.gateway.hears('2C00 0201 0001 879000 08460000', '2C00 0201 0001 039020 C1');
    expect(next.flows).toMatchObject([{ type: 'data', indicator: 'turn' }]);
  });
});

test('the orderly stop is SBI, BIS, SBI, BIS and UNBIND', () => {
  const pair = bound();
  pair.gateway.session.quiesce();
  const requests = pair.pump().filter((line) => / [46]B8000 /.test(line));
  expect(requests).toEqual([
    'G 1 4B8000 71',
    'H 1 4B8000 70',
    'H 1 4B8000 71',
    'G 1 4B8000 70',
    'H 3 6B8000 3201',
  ]);
});
