// The gateway's half, against a host that is played byte by byte.
import { describe, expect, test } from 'vitest';
import { message } from '../../support/sna.js';
import { bytes, gatewayFor, OK, Pair } from './pair.js';

const bindOf = (fixed: string) => `2D00 0201 0001 6B8000 ${fixed} 04C9D4E2C1`;
const COLD = '3100 1204 B1B1 70A0 0000 8787 0000 0600 38000000 38000000 000000';
const SAMPLE = '3101 1204 B1A0 76A1 0000 0000 0000 0600 38000000 38000000 000000';
const SDT = '2D00 0201 0003 6B8000 A0';
const plain = (hex: string) => hex.replaceAll(' ', '');
const turn = () => new Promise(setImmediate);

function started(fixed = COLD, settings = {}) {
  const gateway = gatewayFor(bindOf(fixed), settings);
  gateway.hears(bindOf(fixed), SDT);
  return gateway;
}

describe('BIND', () => {
  test('a negotiable one is echoed with our own restart flags and RU size', () => {
    const warm = bindOf(COLD.replace('70A0', '74A0'));
    const answer = `2D00 0102 0001 EB8000 ${COLD.replace('8787', '8587')} 04C9D4E2C1`;
    expect(gatewayFor(warm, { sendsize: 256 }).hears(warm)).toEqual([plain(answer)]);
  });

  test("IBM's sample mode entry gets a bare response, and a cold STSN gets reset", () => {
    const gateway = gatewayFor(bindOf(SAMPLE));
    expect(gateway.hears(bindOf(SAMPLE), '2D00 0201 0002 6B8000 A2F000000000', SDT)).toEqual(
      ['2D00 0102 0001 EB8000 31', '2D00 0102 0002 EB8000 A20000000000', '2D00 0102 0003 EB8000 A0'].map(
        plain,
      ),
    );
    expect(gateway.free).toBe(true);
  });

  test.each([
    ['a 3270 profile', COLD.replace('1204', '0303'), '08350002'],
    ['no definite responses', COLD.replace('B1B1', 'B191'), '08350005'],
    ['full duplex', COLD.replace('70A0', '7020'), '08350007'],
    ['LU6.2', COLD.replace('0600', '0602'), '0835000F'],
  ])('one with %s is refused at its byte, and to IMS with 0821', (_what, fixed, sense) => {
    const bind = bindOf(fixed);
    expect(gatewayFor(bind, { partnerIsIms: false }).hears(bind)).toEqual([`2D0001020001EF9000${sense}31`]);
    const ims = gatewayFor(bind);
    expect(ims.hears(bind)).toEqual(['2D0001020001EF90000821000031']);
    expect(ims.ended?.message).toMatch(/^the BIND/);
  });

  test('data before SDT ends the session', () => {
    const gateway = gatewayFor(bindOf(COLD));
    gateway.hears(bindOf(COLD), '2C00 0201 0001 0390C0 C1');
    expect(gateway.ended?.sense).toBe('20050000');
  });
});

describe('with the sample mode entry', () => {
  test('input asks for a definite response, which is its ok', () => {
    const gateway = started(SAMPLE);
    const channel = gateway.lend();
    channel.send(message(['A'], 'turn', { ask: 'commit' }));
    expect(gateway.sent()).toEqual([plain('2C00 0102 0001 0B20A0 0805020201020001 000341')]);
    gateway.hears('2C00 0201 0001 832000');
    expect(channel.flows).toEqual([OK]);
  });

  test('the end goes as CD, and output in the same bracket is for a new holder', () => {
    const gateway = started(SAMPLE);
    const channel = gateway.lend();
    channel.send(message(['A'], 'end', { ask: 'commit' }));
    expect(gateway.sent()[0].slice(12, 18)).toBe('0B20A0');
    gateway.hears('2C00 0201 0001 832000', '2C00 0201 0001 0B2040 0805020201020001 000342');
    expect(channel.flows).toEqual([OK]);
    expect(gateway.attached[0].flows).toMatchObject([
      { records: [bytes('42')], indicator: 'end', ask: 'commit' },
    ]);
  });

  test('if IMS gives the turn back, the next holder goes on in the bracket, and SIGNAL gets the turn', () => {
    const gateway = started(SAMPLE);
    for (const [number, rh] of [
      ['0001', '0B20A0'],
      ['0002', '0B2020'],
    ]) {
      const channel = gateway.lend();
      channel.send(message(['A'], 'end', { ask: 'commit' }));
      expect(gateway.sent()[0].slice(12, 18)).toBe(rh);
      gateway.hears(`2C00 0201 ${number} 832000`);
      channel.release();
      gateway.hears(`2C00 0201 ${number} 4B9020 0400070000`);
    }
    expect(gateway.attached).toEqual([]);
    expect(gateway.hears('2D00 0201 0009 4B8000 C900010000')[1]).toBe(
      plain('2C00 0102 0003 4B8020 0400060000'),
    );
  });
});

describe('restart', () => {
  test('STSN sets both counters, and they wrap', () => {
    const gateway = gatewayFor(bindOf(COLD));
    gateway.hears(bindOf(COLD), '2D00 0201 0002 6B8000 A2F0FFFEFFFF', SDT);
    const channel = gateway.lend();
    const flow = message([Buffer.alloc(2100)], 'turn', { ask: 'commit' });
    expect(channel.sequenceOf!(flow)).toBe(1);
    channel.send(flow);
    expect(gateway.sent().map((piu) => piu.slice(8, 18))).toEqual(['FFFF0A3080', '0000003000', '0001013020']);
    gateway.hears('2C00 0201 0000 032040 C1');
    expect(channel.flows).toMatchObject([OK, { sequence: 0 }]);
  });

  test('a logged session asks its log at each step, and takes no data until it is ready', async () => {
    const calls: unknown[] = [];
    let ready!: () => void;
    const recovery = {
      bind: (...args) => (calls.push(args), Promise.resolve({ hasNumbers: true, bisSent: false })),
      stsn: (...args) => {
        calls.push(args);
        return Promise.resolve({
          secToPri: { result: 'positive', value: 0x2c },
          priToSec: { result: 'negative', value: 0x19 },
        });
      },
      started: (...args) => (calls.push(args), new Promise<void>((resolve) => (ready = resolve))),
    };
    const gateway = gatewayFor(bindOf(COLD), { recovery });
    const answers: string[] = [];
    for (const request of [bindOf(COLD), '2D00 0201 0002 6B8000 A2F0002C001B', SDT]) {
      gateway.hears(request);
      await turn();
      answers.push(...gateway.sent().map((piu) => piu.slice(18, 34)));
    }
    expect(answers).toEqual(['31001204B1B174A0', 'A270002C0019']);
    expect(gateway.free).toBe(false);
    ready();
    await turn();
    expect(calls).toEqual([
      ['S001', { hasNumbers: false, bisSent: false }],
      [
        'S001',
        { secToPri: { action: 'set-and-test', value: 44 }, priToSec: { action: 'set-and-test', value: 27 } },
      ],
      ['S001', true],
    ]);
    const channel = gateway.lend();
    expect(channel.can.has('resync')).toBe(true);
    channel.drop!();
    expect(gateway.sent().at(-1)).toMatch(/6B80003201$/);
    expect(channel.flows).toMatchObject([{ type: 'lost', error: { outcome: 'not-sent' } }]);
  });

  test('a log that fails refuses the BIND', async () => {
    const recovery = { bind: () => Promise.reject(new Error('Redis is down')) };
    const gateway = gatewayFor(bindOf(COLD), { recovery });
    gateway.hears(bindOf(COLD));
    await turn();
    expect(gateway.sent()).toEqual(['2D0001020001EF90000847000031']);
    expect(gateway.ended?.message).toContain('Redis is down');
  });

  test('inside a bracket, the pending reply comes with no BB on a resumed channel', () => {
    const gateway = started(COLD.replace('70A0', '50A1'));
    gateway.hears('2C00 0201 0001 0B2040 0805020201020001 000342');
    expect(gateway.attached).toMatchObject([{ resumed: 'receiving', flows: [{ records: [bytes('42')] }] }]);
  });

  test('inside a bracket with the turn, a release ends the conversation', () => {
    const gateway = started(COLD.replace('70A0', '50A0'));
    expect(gateway.attached[0].resumed).toBe('sending');
    gateway.attached[0].release();
    expect(gateway.sent()).toEqual([plain('2C00 0102 0001 4B8040 0400060000')]);
  });

  test.each([
    [false, false, false],
    [true, true, false],
    [true, false, true],
  ])('a primary with numbers %s and BIS %s sends STSN: %s', async (hasNumbers, bisSent, stsn) => {
    const answers: unknown[] = [];
    const recovery = {
      bind: () => Promise.resolve({ hasNumbers, bisSent, secToPri: 5, priToSec: 6 }),
      settle: (_session, response) => Promise.resolve(void answers.push(response)),
    };
    const pair = new Pair({ host: { recovery } });
    expect((await pair.settle()).includes('H 2 6B8000 A2F000050006')).toBe(stsn);
    const reset = { secToPri: { result: 'reset', value: 5 }, priToSec: { result: 'reset', value: 6 } };
    expect(answers).toEqual([stsn ? reset : undefined]);
    expect(pair.bothFree).toBe(true);
  });

  test('CLEAR loses the bracket, and numbering begins again after SDT', () => {
    const gateway = started();
    const first = gateway.lend();
    first.send(message(['A'], 'turn'));
    gateway.hears('2D00 0201 0004 6B8000 A1');
    expect(first.flows).toMatchObject([{ type: 'lost', error: { outcome: 'unknown' } }]);
    expect(gateway.free).toBe(false);
    gateway.hears(SDT);
    gateway.lend().send(message(['B'], 'turn'));
    expect(gateway.sent()[0].slice(8, 18)).toBe('00010B90A0');
  });
});

describe('a host that breaks the rules', () => {
  const cases = [
    ['a gap in the numbers', '0002 032040 C1', '20010000'],
    ['a chain with no beginning', '0001 012040 C1', '20020000'],
    ['an FM header longer than its RU', '0001 0B2040 2005020201020001', '10086000'],
    ['an LL beyond the chain', '0001 0B2040 0805020201020001 0009C1', '1001'],
    ['an LL of 1', '0001 0B2040 0805020201020001 0001C1', '1001'],
    ['an RU above the bound size', `0001 032040 ${'40'.repeat(1025)}`, '10020000'],
    ['a message above the limit', `0001 032040 ${'40'.repeat(301)}`, '08120000'],
    ['an RU that the network replaced with sense data', '0001 072040 800A0000 C1C2C3', '800A0000'],
    ['a LUSTAT that is cut short', '0001 4B8040 0400', '100'],
  ];

  test.each(cases)('%s is refused with its sense, which IMS gets only in the UNBIND', (_what, piu, sense) => {
    for (const partnerIsIms of [false, true]) {
      const gateway = started(COLD, { partnerIsIms, maxMessage: 300 });
      const channel = gateway.lend();
      channel.send(message(['A'], 'turn'));
      gateway.sent();
      const answers = gateway.hears(`2C00 0201 ${piu}`).map((answer) => answer.slice(18));
      const unbind = expect.stringMatching(`^32FE${sense}`);
      expect(answers).toEqual(partnerIsIms ? [unbind] : [expect.stringMatching(`^${sense}`), unbind]);
      expect(channel.flows).toMatchObject([
        { type: 'lost', error: { condition: 'TERMERR', outcome: 'unknown' } },
      ]);
    }
  });

  test('an unknown command gets 1003, and the session goes on', () => {
    const gateway = started(COLD, { partnerIsIms: false });
    expect(gateway.hears('2C00 0201 0001 4B8000 99')).toEqual([plain('2C00 0102 0001 CF9000 10030000 99')]);
    expect(gateway.free).toBe(true);
  });
});

describe('flows of IMS that our own host role never sends', () => {
  test('an error message may come without BB after a refused BB and EB chain', () => {
    const gateway = started();
    const channel = gateway.lend();
    channel.send(message(['A'], 'end', { ask: 'commit' }));
    gateway.hears('2C00 0201 0001 873000 08460000', '2C00 0201 0001 0B8040 0807086400000001 C4C6E2');
    expect(channel.flows).toMatchObject([{ type: 'error', text: bytes('C4C6E2'), indicator: 'end' }]);
  });

  test('an empty RU with BB and EB reaches nobody', () => {
    const gateway = started();
    expect(gateway.hears('2C00 0201 0001 0391C0')).toEqual([plain('2C00 0102 0000 830100')]);
    expect(gateway).toMatchObject({ attached: [], free: true });
  });

  test('CHASE with EB ends the bracket', () => {
    const gateway = started();
    const channel = gateway.lend();
    channel.send(message(['A'], 'turn'));
    gateway.sent();
    expect(gateway.hears('2C00 0201 0001 4B8040 84')).toEqual([plain('2C00 0102 0001 CB8000 84')]);
    expect(channel.flows).toMatchObject([{ type: 'data', records: [], indicator: 'end' }]);
  });

  test('CANCEL with EB ends the bracket, and a caller that waits is told', () => {
    const gateway = started();
    gateway.hears('2C00 0201 0001 029080 C1', '2C00 0201 0002 4B8040 83');
    const channel = gateway.lend();
    channel.send(message(['A'], 'turn'));
    gateway.hears('2C00 0201 0003 029000 C1', '2C00 0201 0004 4B8040 83');
    expect(channel.flows).toMatchObject([{ type: 'lost', error: { outcome: 'unknown' } }]);
  });

  test('CANCEL with CD, of the chain that began the bracket, gets the bracket ended', () => {
    const gateway = started();
    expect(gateway.hears('2C00 0201 0001 029080 C1', '2C00 0201 0002 4B8020 83').at(-1)).toBe(
      plain('2C00 0102 0001 4B8040 0400060000'),
    );
  });

  test('output may take long to come as long as it moves, and not if it stands still', () => {
    const gateway = started();
    const wait = (ticks: number) => Array.from({ length: ticks }, () => gateway.session.tick());
    for (const piu of ['0001 0290C0 C1', '0002 009000 C2', '0003 009000 C3']) {
      gateway.hears(`2C00 0201 ${piu}`);
      wait(5);
    }
    expect(gateway.ended).toBeUndefined();
    wait(1);
    expect(gateway.ended?.message).toMatch(/did not finish a bracket/);
  });

  test('a cancelled chain is forgotten', () => {
    const gateway = started();
    const channel = gateway.lend();
    channel.send(message(['A'], 'turn'));
    gateway.hears('2C00 0201 0001 029000 C1', '2C00 0201 0002 4B8000 83', '2C00 0201 0003 039020 C2');
    expect(channel.flows).toMatchObject([{ records: [bytes('C2')], indicator: 'turn' }]);
  });
});
