import { expect, test } from 'vitest';
import { extendedBind } from '../../../src/sna/independent/extended-bind.js';
import { scriptedConnection } from '../../support/fid5.js';
import { data } from '../../support/sna.js';

const hex = (text: string) => text.replaceAll(' ', '');
const [OURS, THEIRS] = ['0000000100000001', '0000000000000077'];
const PCID = '6012 C000000000000001 09 D5C5E3C14BC7E6F0F1';
const NAMES = '09 D5C5E3C14BC7E6F0F1 0D 000B01 04E2F0F0F1 04C9D4E2F1 00 09 D5C5E3C14BC9D4E2C1';
const IMAGE = '3100 1204 B1B1 70A2 0080 8989 8000 0600 38000000 38000000 000000';
const ACCEPTED = `5D000001 ${OURS} EB8000 ${IMAGE} 00000000 ${PCID}`;
const window = (flags: string, size: number) =>
  `5D000000 ${OURS} 830100 ${flags} ${size.toString(16).padStart(4, '0')}`;

function bind() {
  const wire = scriptedConnection();
  const vector = { currentHop: 0, hops: [{ tg: 21, cpName: 'NETA.V', flags: 0x21 }] };
  const route: any = { lu: 'NETA.IMSA', cos: { name: '#CONNECT', priority: 1 }, vector };
  const plan = { name: 'S001', qualifiers: { primary: 'S001', secondary: 'IMS1' } };
  const ends = { plu: 'NETA.GW01', route, procedureId: { pcid: 'C000000000000001', cpName: 'NETA.GW01' } };
  const image = extendedBind({ protocol: 'lu61' } as any, plan, ends);
  const session = wire.table.bind({ name: 'S001', protocol: 'lu61', bind: image }, wire.events);
  session.begin();
  return { wire, session };
}

function started() {
  const { wire, session } = bind();
  wire.feed(`${ACCEPTED} 6208 8000000000000077`);
  expect(wire.take().at(-1)).toBe(hex(`5D000002 ${THEIRS} 6B8000 A0`));
  wire.feed(`5D000002 ${OURS} EB8000 A0`);
  const channel = session.lend();
  const flows: any[] = [];
  channel.onFlow((flow) => flows.push(flow));
  const headers = () => wire.take().map((message) => message.slice(24, 30));
  return { wire, session, channel, flows, headers };
}

test('an LU6.1 BIND has both names, the qualifiers, adaptive pacing, and vectors 60, 2C and 2B', () => {
  const vectors = `${PCID} 2C0A 01 08 7BC3D6D5D5C5C3E3 2B0F 0101 0D46 0B80 15 06D5C5E3C14BE5 21`;
  expect(bind().wire.take()).toEqual([hex(`5D000001 8000000100000001 6B8000 ${IMAGE} ${NAMES} ${vectors}`)]);
});

test('a response without a session address is refused with UNBIND type 06', () => {
  const { wire } = bind();
  wire.feed(ACCEPTED);
  expect(wire.take()[1]).toMatch(
    new RegExp(hex(`^5D000002 8000000100000001 6B8000 3206 088C6200 ${PCID} 35..088C6200`)),
  );
});

test('an UNBIND that refuses the BIND gives its sense', () => {
  const { wire } = bind();
  wire.feed(`5D000000 ${OURS} 6B8000 320F 08350018 ${PCID}`);
  expect(wire.ended).toEqual([expect.stringMatching(/refused the BIND: sense 08350018/)]);
});

test('the first window is 1, and each pacing message gives the next', () => {
  const { wire, channel, headers } = started();
  channel.send(data([Buffer.alloc(4096 * 7)], 'turn'));
  expect(headers()).toEqual(['029180']);
  wire.feed(window('00', 3));
  expect(headers()).toEqual(['009100', '009000', '009000']);
  wire.feed(window('60', 0));
  expect(wire.take()).toEqual([hex(`5D000000 ${THEIRS} 830100 800000`)]);
  wire.feed(window('40', 9));
  expect(headers()).toEqual(['009100', '009000', '019020']);
});

test('requests wait while the connection is full', () => {
  const { wire, channel, headers } = started();
  wire.full = true;
  channel.send(data([Buffer.alloc(4096 * 3)], 'turn'));
  wire.feed(window('00', 9));
  expect(headers()).toHaveLength(1);
  wire.full = false;
  wire.drain();
  expect(headers()).toHaveLength(2);
});

test("a message whose bid loses is sent again after the host's bracket, and its holder sees nothing of that", () => {
  const { wire, channel, flows } = started();
  channel.send(data(['A'], 'turn'));
  wire.feed(window('00', 9));
  wire.feed(`5C000001 ${OURS} 0391C0 C8`);
  wire.feed(`5C000001 ${OURS} 879000 08130000`);
  expect(wire.attached).toHaveLength(1);
  expect(wire.take()).toEqual(
    [`5C000001 ${THEIRS} 0391A0 41`, `5D000000 ${THEIRS} 830100 000080`, `5C000002 ${THEIRS} 0391A0 41`].map(
      hex,
    ),
  );
  expect(flows).toEqual([]);
});

test('after 0814 it waits for RTR', () => {
  const { wire, channel, headers } = started();
  channel.send(data(['A'], 'turn'));
  wire.feed(window('00', 9));
  wire.feed(`5C000001 ${OURS} 879000 08140000`);
  expect(headers()).toEqual(['0391A0']);
  wire.feed(`5C000001 ${OURS} 4B8000 05`);
  expect(headers()).toEqual(['CB8000', '0391A0']);
});

test('a message whose number is logged is not sent again', () => {
  const { wire, channel, flows, headers } = started();
  const flow = data(['A'], 'end', { ask: 'commit' });
  expect(channel.sequenceOf!(flow)).toBe(1);
  channel.send(flow);
  wire.feed(window('00', 9));
  wire.feed(`5C000001 ${OURS} 873000 08130000`);
  expect(headers()).toHaveLength(1);
  expect(flows).toMatchObject([{ type: 'error', error: { outcome: 'not-sent' } }]);
});

test('segments are joined', () => {
  const { wire, channel, flows } = started();
  channel.send(data(['A'], 'turn'));
  wire.feed(`58000001 ${OURS} 039040 C1`);
  wire.feed(`54000001 ${OURS} C2`);
  expect(flows).toMatchObject([{ records: [Buffer.of(0xc1, 0xc2)], indicator: 'end' }]);
});

test('a BIND that is not negotiable gets its image back, with vectors 60 and 62', () => {
  const wire = scriptedConnection({ protocol: 'lu61' });
  const image = `${IMAGE.replace('3100', '3101')} ${NAMES} ${PCID}`;
  wire.feed(`5D000000 8000000000000077 6B8000 ${image} 2C020100`);
  expect(wire.take()).toEqual([hex(`5D000000 ${THEIRS} EB8000 ${image} 6208 8000000100000001`)]);
});

test('a BIND that is cut short is refused with UNBIND, and data for no session is dropped', () => {
  const wire = scriptedConnection();
  wire.feed('5D000000 8000000000000077 6B8000 310013');
  wire.feed(`5C000001 ${OURS} 039040 C1`);
  expect(wire.take()).toEqual([expect.stringMatching(hex(`^5D000000 ${THEIRS} 6B8000 320F 08350003 35`))]);
});
