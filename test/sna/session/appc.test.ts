import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { attachHeader } from '../../../codecs/fmh/index.js';
import { data } from '../../support/sna.js';
import { everyCut } from '../../support/wire.js';
import { bound, bytes, error, headersOf, hex, OK, Pair } from './pair.js';

const ECHO = { procname: 'ECHO', synclevel: 1, basic: false };
const FMH5 = '0E0502FF0003D1004004C5C3C8D6';

const appc = (options = {}) =>
  bound({
    protocol: 'appc',
    bind: { syncLevel: 2, acceptsSecurity: true },
    gateway: { synclevel: 2 },
    ...options,
  });

/** The gateway has attached ECHO, and sent "A" with these indicators. */
function conversation(indicator, more = {}, options = {}) {
  const pair = appc(options);
  const front = pair.gateway.lend();
  front.send(data(['A'], indicator, { connect: ECHO, ...more }));
  const lines = pair.pump();
  return { pair, front, back: pair.host.attached[0], lines };
}

describe('the start of a session', () => {
  test('the gateway asks to win contention and falls back to confirm; the host ends the first bracket', () => {
    const pair = new Pair({ protocol: 'appc', bind: { syncLevel: 2, adaptivePacing: true, slu: 'LU1' } });
    expect(pair.pump().slice(1)).toEqual([
      'G 1 EB8000 31001307B0B050A1000085850000060200000000000000102C0000' +
        '0008000102' +
        '0405D3E4F1' +
        '0000',
      'H 1 4B9001 0400060000',
    ]);
    expect([...pair.gateway.lend().can]).toEqual(['confirm']);
    expect([...pair.host.lend().can]).toEqual(['confirm']);
  });

  test('an attach may come in the first bracket, with no BB', () => {
    const pair = new Pair({ protocol: 'appc' });
    pair.step(pair.host);
    pair.gateway.sent();
    pair.gateway.hears(`2C00 0201 0001 0B9020 ${FMH5} 0005 12FF 41`);
    expect(pair.gateway.attached[0].flows).toMatchObject([
      { connect: ECHO, records: [bytes('41')], indicator: 'turn' },
    ]);
  });

  test('a sync level or a password that the BIND rules out is refused before anything is sent', () => {
    const pair = bound({ protocol: 'appc' });
    const front = pair.gateway.lend();
    const send = (connect) => () => front.send(data([], 'turn', { connect: { ...ECHO, ...connect } }));
    expect(send({ synclevel: 2 })).toThrow(/sync level 1 at most/);
    expect(send({ userid: 'U', password: 'P' })).toThrow(/does not accept a user id/);
    front.release();
    expect(pair.pump()).toEqual([]);
    expect(pair.bothFree).toBe(true);
  });
});

describe('conversations', () => {
  test('a call is an attach with CD, a reply, and LUSTAT with CEB', () => {
    const { pair, front, back, lines } = conversation('turn');
    back.send(data(['B'], 'turn'));
    lines.push(...pair.pump());
    front.send(data([], 'end'));
    lines.push(...pair.pump());
    expect(lines).toEqual([`G 1 0B90A0 ${FMH5}000512FF41`, 'H 2 039020 000512FF42', 'G 2 4B9001 0400060000']);
    expect(back.flows.map(({ indicator }) => indicator)).toEqual(['turn', 'end']);
    for (const channel of [front, back]) channel.release();
    expect(pair.bothFree).toBe(true);
  });

  test('a flush leaves the chain open, and the response to confirm names the bracket', () => {
    const { pair, front, back, lines } = conversation('more');
    front.send(data([], 'more', { ask: 'confirm' }));
    lines.push(...pair.pump());
    back.send(OK);
    expect(headersOf([...lines, ...pair.pump()])).toEqual(['G 1 0A9080', 'G 2 012000', 'H 1 832000']);
    expect(back.flows).toMatchObject([{ records: [bytes('41')] }, { records: [], ask: 'confirm' }]);
    expect(front.flows).toEqual([OK]);
  });

  test('PIP data, a user id, a password and headers arrive', () => {
    const connect = { ...ECHO, userid: 'USER', password: 'Secret', piplist: [randomBytes(700), bytes('')] };
    const headers = [attachHeader({ process: 'TRN1' })];
    expect(conversation('turn', { connect, headers }).back.flows).toMatchObject([{ connect, headers }]);
  });

  test('1 MB crosses as one record with continuation, at an RU size of 256', () => {
    const record = randomBytes(1 << 20);
    const { back } = conversation('turn', { records: [record] }, { side: { maxRu: 256, sendWindow: 7 } });
    expect(back.flows).toHaveLength(1);
    expect(back.flows[0].records[0].equals(record)).toBe(true);
  });

  test('a basic conversation carries the pieces as they are', () => {
    const connect = { ...ECHO, basic: true };
    const { pair, front, back } = conversation('more', { connect, records: [bytes('0005C1')] });
    front.send(data([bytes('C2C3 0002')], 'turn'));
    expect(pair.pump()).toEqual(['G 2 019020 C2C30002']);
    expect(Buffer.concat(back.flows.flatMap(({ records }) => records))).toEqual(bytes('0005C1C2C30002'));
  });

  test('SIGNAL names the bracket, and one for an earlier bracket is not passed on', () => {
    const { pair, front, back } = conversation('more', { ask: 'confirm' });
    back.send(OK);
    back.send({ type: 'signal' });
    expect(pair.pump()).toContain('H 1 4B8000 C900010001');
    expect(front.flows).toEqual([OK, { type: 'signal' }]);
    back.send({ type: 'signal' });
    front.send(data([], 'end'));
    front.release();
    const next = pair.gateway.lend();
    next.send(data([], 'more', { connect: ECHO }));
    pair.pump();
    expect(next.flows).toEqual([]);
  });

  test.each([
    ['an LL of 0', '0000 12FF', '10010000'],
    ['an LL beyond the chain', '0009 12FF 41', '10010000'],
    ['an unknown variable', '0005 1234 41', '10010000'],
    ['a PS header out of a sync point', '0001 040A0007', '10010000'],
  ])('%s ends the session with its sense', (_what, ru, sense) => {
    const { pair, front } = conversation('turn');
    expect(pair.gateway.hears(`2C00 0201 0002 039020 ${ru}`).at(-1)).toMatch(new RegExp(`32FE${sense}$`));
    expect(front.flows).toMatchObject([{ type: 'lost', error: { sense, outcome: 'unknown' } }]);
  });
});

describe('what comes in pieces, or slowly', () => {
  test('a violation in the RU that ends the conversation still reaches the holder', () => {
    const { pair, front } = conversation('turn');
    pair.gateway.hears('2C00 0201 0002 039001 0001 040A0007');
    expect(front.flows).toMatchObject([{ type: 'lost', error: { sense: '10010000', outcome: 'unknown' } }]);
  });

  test('PIP data, records and a PS header read the same wherever the RUs are cut', () => {
    const stream = bytes('0009 12F5 0005 12E2 50  0005 12FF 41  0004 12FF  0001 060A00060000  0005 12EE 55');
    for (const [first, ...later] of everyCut(stream)) {
      const pair = appc();
      const units = ['0E0502FF0803D1008004C5C3C8D6' + hex(first), ...later.map(hex)];
      for (const [index, ru] of units.entries()) {
        const rh = index === 0 ? '0A9080' : index === units.length - 1 ? '019020' : '009000';
        pair.gateway.hears(`2C00 0201 ${(index + 2).toString(16).padStart(4, '0')} ${rh} ${ru}`);
      }
      const { flows } = pair.gateway.attached[0];
      expect(flows[0].connect.piplist).toEqual([bytes('50')]);
      expect(flows.flatMap((flow) => flow.records)).toEqual([bytes('41'), bytes('')]);
      expect(flows.at(-1)).toMatchObject({ ask: 'commit', uow: 'U', indicator: 'turn' });
    }
  });

  test('the last message of a freed conversation may take long to leave, as long as it moves', () => {
    const pair = appc({ side: { sendWindow: 1, receiveWindow: 1 } });
    const front = pair.gateway.lend();
    const record = randomBytes(4096);
    front.send(data([record], 'end', { connect: ECHO }));
    front.release();
    while (pair.step(pair.gateway) ?? pair.step(pair.host)) pair.gateway.session.tick();
    expect(pair.gateway.ended).toBeUndefined();
    expect(pair.host.attached[0].flows).toMatchObject([{ records: [record], indicator: 'end' }]);
  });
});

describe('errors', () => {
  test('a refused attach is FMH-7 with CEB and an error log', () => {
    const { pair, front, back } = conversation('turn');
    back.send(error('10086021', 'end', { text: bytes('D5D6') }));
    back.release();
    expect(pair.pump()).toEqual(['H 2 0B8001 07071008602180000A12E100020004D5D6', 'G 1 838000']);
    expect(front.flows).toMatchObject([
      { error: { sense: '10086021' }, text: bytes('D5D6'), indicator: 'end' },
    ]);
    front.release();
    expect(pair.bothFree).toBe(true);
  });

  test('an error against the flow is 0846, and what crossed it is discarded', () => {
    const { pair, front, back } = conversation('more');
    back.send(error('08890000', 'more'));
    back.send(data(['E'], 'turn'));
    front.send(data(['crossed'], 'more'));
    expect(headersOf(pair.pump())).toEqual([
      'G 2 009000',
      'H 1 879000',
      'G 3 019020',
      'H 2 0A9000',
      'H 3 019020',
    ]);
    expect(back.flows).toHaveLength(1);
    expect(front.flows).toMatchObject([
      { error: { sense: '08890000' }, indicator: 'more' },
      { indicator: 'turn' },
    ]);
  });

  test('an error in answer to confirm cancels the end', () => {
    const { pair, front, back } = conversation('end', { ask: 'confirm' });
    back.send(error('08890000', 'turn'));
    pair.pump();
    front.send(data(['again'], 'turn'));
    pair.pump();
    expect(back.flows.at(-1)).toMatchObject({ records: [Buffer.from('again')] });
  });

  test('an abend in receive state waits for an RU to refuse', () => {
    const { pair, front, back } = conversation('turn');
    front.send(error('08640000', 'end'));
    front.release();
    expect(pair.pump()).toEqual([]);
    back.send(data(['late'], 'turn'));
    pair.pump();
    expect(back.flows.at(-1)).toMatchObject({ error: { sense: '08640000' }, indicator: 'end' });
    back.release();
    expect(pair.bothFree).toBe(true);
  });

  test('the session is dropped if that RU never comes', () => {
    const { pair, front, back } = conversation('turn');
    front.send(error('08640000', 'end'));
    front.release();
    for (let tick = 0; tick < 6; tick++) pair.gateway.session.tick();
    pair.pump();
    expect(back.flows.at(-1)).toMatchObject({ type: 'lost', error: { condition: 'TERMERR' } });
  });

  test('a release in send state is an abend, and never a normal end', () => {
    const { pair, front, back } = conversation('more');
    front.release();
    pair.pump();
    expect(back.flows.at(-1)).toMatchObject({ error: { sense: '08640001' }, indicator: 'end' });
  });

  test("the loser's bid gives way to the winner's attach", () => {
    const pair = appc();
    const [loser, winner] = [pair.host.lend(), pair.gateway.lend()];
    loser.send(data(['L'], 'more', { connect: ECHO }));
    winner.send(data(['W'], 'turn', { connect: ECHO }));
    expect(pair.pump()).toContain('G 8002 879000 08130000');
    expect(loser.flows).toMatchObject([{ error: { sense: '08130000', outcome: 'not-sent' } }]);
    expect(pair.host.attached[0].flows).toMatchObject([{ records: [Buffer.from('W')] }]);
    expect(pair.gateway.attached).toEqual([]);
  });

  test('a refused bid that asked for a sync point leaves the session fit to send', () => {
    const pair = appc();
    const request = data(['L'], 'end', { connect: { ...ECHO, synclevel: 2 }, ask: 'commit' });
    const [loser, winner] = [pair.host.lend(), pair.gateway.lend()];
    loser.send(request);
    winner.send(data(['W'], 'end', { connect: ECHO }));
    pair.pump();
    for (const channel of [loser, winner, pair.host.attached[0]]) channel.release();
    pair.pump();
    pair.host.lend().send(request);
    pair.pump();
    expect(pair.gateway.attached[0].flows).toMatchObject([{ records: [Buffer.from('L')], ask: 'commit' }]);
  });
});

describe('sync points', () => {
  const connect = { ...ECHO, synclevel: 2 };

  test.each([
    ['more', '0002', 'H 3 039020 0001040A0008'],
    ['turn', '0000', 'H 3 029000 0001040A0008'],
    ['end', '0001', 'H 3 039001 0001040A0008'],
  ])('two phases, and then %s', (indicator, modifier, forget) => {
    const { pair, front, back, lines } = conversation(indicator, { connect, ask: 'prepare' });
    for (const [channel, flow] of [
      [back, OK],
      [front, OK],
      [back, { type: 'forget' }],
    ] as const) {
      channel.send(flow);
      lines.push(...pair.pump());
    }
    expect(lines[0]).toMatch(new RegExp(`^G 1 0B90A0 .*0001060A0005${modifier}$`));
    expect(lines.slice(1)).toEqual(['H 2 039020 0001040A0006', 'G 2 039020 0001040A0007', forget]);
    expect(front.flows).toEqual([OK, { type: 'forget' }]);
    expect(back.flows).toMatchObject([{ ask: 'prepare', indicator }, OK]);
  });

  test.each([false, true])('the last agent gets the unit of work (basic: %s)', (basic) => {
    const more = { connect: { ...connect, basic }, records: [bytes('0003C1')], ask: 'commit', uow: 'unit-1' };
    const { pair, front, back } = conversation('more', more);
    expect(back.flows).toMatchObject([{ records: [bytes('0003C1')], ask: 'commit', uow: 'unit-1' }]);
    back.send(OK);
    expect(pair.pump()).toEqual(['H 2 039020 0001040A0007']);
    expect(front.flows).toEqual([OK]);
  });

  test('a backout answers prepare, and gives the turn back', () => {
    const { pair, front, back } = conversation('end', { connect, ask: 'prepare' });
    back.send({ type: 'backout', indicator: 'turn' });
    expect(pair.pump()).toEqual(['H 2 0B2020 07070824000000']);
    front.send(OK);
    front.send(data(['B'], 'turn'));
    pair.pump();
    expect(front.flows).toEqual([{ type: 'backout', indicator: 'turn' }]);
    expect(back.flows.slice(1)).toMatchObject([OK, { records: [bytes('42')] }]);
  });

  test('giving up in doubt ends the session, so that the partner does not read it as a backout', () => {
    const { pair, front, back } = conversation('more', { connect, ask: 'commit' });
    front.release();
    pair.pump();
    expect(back.flows.at(-1)).toMatchObject({ type: 'lost', error: { outcome: 'unknown' } });
  });
});
