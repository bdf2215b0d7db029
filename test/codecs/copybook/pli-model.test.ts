// Random structures against a model that does what the manual says, step by step, on absolute addresses in bits.
import { expect, test } from 'vitest';
import { parseCopybook, RecordCodec } from '../../../codecs/copybook/index.js';
import { descendants } from '../../../codecs/copybook/layout/field.js';
import { dice, type Dice } from '../../support/dice.js';

const text = (d: Dice, most: number) => 'ABCDEFGHIJ'.slice(0, d.below(most + 1));
const bits = (d: Dice, count: number) => Array.from({ length: count }, () => d.below(2)).join('');

/** The declaration, its bits, its boundary in bits if aligned, whether it is so by default, and a value. */
const TYPES: ((d: Dice, n: number) => [string, number, number, boolean, () => unknown])[] = [
  (d, n) => [`CHAR(${n})`, 8 * n, 8, false, () => text(d, n)],
  (d, n) => [`CHAR(${n}) VARYING`, 8 * n + 16, 16, false, () => text(d, n)],
  (d, n) => [`CHAR(${n}) VARYINGZ`, 8 * n + 8, 8, false, () => text(d, n)],
  (d, n) => [`WIDECHAR(${n})`, 16 * n, 8, false, () => text(d, n)],
  (d, n) => [`BIT(${n})`, n, 8, false, () => bits(d, n)],
  (d) => ['BIT(1)', 1, 8, false, () => bits(d, 1)],
  (d, n) => [`PIC '(${n})9'`, 8 * n, 8, false, () => d.below(10 ** n)],
  (d) => ["PIC '--9V.9'", 40, 8, false, () => `${d.between(-99, 99)}.5`],
  (d, n) => [`FIXED DEC(${n})`, 8 * Math.floor((n + 2) / 2), 8, true, () => 0 - d.below(10 ** n)],
  (d) => ['FIXED BIN(7)', 8, 8, true, () => d.between(-128, 127)],
  (d) => ['BIN FIXED(15)', 16, 16, true, () => d.between(-32768, 32767)],
  (d) => ['UNSIGNED FIXED BIN(32)', 32, 32, true, () => d.below(2 ** 32)],
  (d) => ['FIXED BIN(63)', 64, 64, true, () => `-${d.between(1, 9e9)}123456789`],
  (d) => ['FLOAT DEC(6)', 32, 32, true, () => d.below(1000) / 4],
  (d) => ['FLOAT BIN(53) IEEE', 64, 64, true, () => d.below(1000) / 3],
];

/** `start` is its distance from a doubleword, and `places` are its elements' addresses. */
interface Unit {
  start: number;
  end: number;
  boundary: number;
  places: [string, number][];
}

function moved(unit: Unit, by: number): Unit {
  const places = unit.places.map(([name, at]): [string, number] => [name, at + by]);
  return { ...unit, start: unit.start + by, end: unit.end + by, places };
}

function pair(first: Unit, second: Unit): Unit {
  second = moved(second, -64);
  while (second.start < first.end) second = moved(second, second.boundary);
  while (first.end + first.boundary <= second.start) first = moved(first, first.boundary);
  const boundary = Math.max(first.boundary, second.boundary);
  const unit = { start: first.start, end: second.end, boundary, places: [...first.places, ...second.places] };
  return moved(unit, -64 * Math.floor(unit.start / 64));
}

function union(members: Unit[]): Unit {
  const placed = members.map((unit) => moved(unit, -unit.boundary * Math.floor(unit.start / unit.boundary)));
  const most = (key: 'end' | 'boundary') => Math.max(...placed.map((unit) => unit[key]));
  return {
    start: 0,
    end: most('end'),
    boundary: most('boundary'),
    places: placed.flatMap(({ places }) => places),
  };
}

function generate(
  d: Dice,
  name: string,
  level: number,
  inherited?: boolean,
): { source: string; unit: Unit; value: () => any } {
  const own = d.oneIn(4) ? d.oneIn(2) : undefined;
  const aligned = own ?? inherited;
  const counts = Array.from({ length: level > 1 && d.oneIn(4) ? d.between(1, 2) : 0 }, () => d.between(1, 3));
  const bounds = counts.map((count) => d.pick([`${count}`, `0:${count - 1}`])).join();
  const head = ` ${level} ${name}${bounds && `(${bounds})`} ${own === undefined ? '' : own ? 'ALIGNED' : 'UNAL'}`;
  let source: string, unit: Unit, value: () => any;
  if (level === 1 || (level < 4 && d.oneIn(3))) {
    const isUnion = d.oneIn(6);
    const members = Array.from({ length: d.between(1, 5) }, (_, i) =>
      generate(d, `${name}${i}`, level + 1, aligned),
    );
    const units = members.map((member) => member.unit);
    source = [`${head} ${isUnion ? 'UNION' : ''}`, ...members.map((member) => member.source)].join(',\n');
    unit = isUnion ? union(units) : units.reduce(pair);
    const entries = () => members.map((member, i) => [`${name}${i}`, member.value()]);
    value = () => Object.fromEntries(isUnion ? [d.pick(entries())] : entries());
  } else {
    const [type, size, boundary, isAligned, make] = d.pick(TYPES)(d, d.between(1, 9));
    const isBits = type.startsWith('BIT');
    const step = (aligned ?? isAligned) ? boundary : isBits ? 1 : 8;
    source = `${head} ${type}`;
    unit = { start: 0, end: step > 1 ? 8 * Math.ceil(size / 8) : size, boundary: step, places: [[name, 0]] };
    value = make;
  }
  for (const count of counts.toReversed()) {
    const stride = unit.boundary * Math.ceil((unit.end - unit.start) / unit.boundary);
    const element = value;
    unit = { ...unit, end: unit.start + count * stride };
    value = () => Array.from({ length: count }, element);
  }
  return { source, unit, value };
}

test('random structures lie where the pairing rule puts them, and their values come back', () => {
  for (let seed = 1; seed <= 600; seed++) {
    const { source, unit, value } = generate(dice(seed), 'M', 1);
    const layout = parseCopybook(` DCL${source};`).record();
    const origin = 8 * Math.floor(unit.start / 8);
    const places = descendants(layout.root).flatMap(({ name, offset, storage }) =>
      storage ? [[name, origin + 8 * offset + (storage.type === 'bits' ? storage.skip : 0)]] : [],
    );
    expect(places, source).toEqual(unit.places);
    expect(layout.maxLength, source).toBe(Math.ceil((unit.end - origin) / 8));
    const codec = new RecordCodec(layout);
    const given = value();
    expect(codec.decode(codec.encode(given)), source).toMatchObject(given);
  }
}, 60_000);
