import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { Fid5Referee } from '../../../src/simulator/referee/fid5.js';
import { Referee, RULES, type Rule, type Side } from '../../../src/simulator/referee/index.js';
import { ROOT } from '../../support/files.js';

interface Script {
  after?: string;
  frames: string[];
}

const DIRECTORY = path.join(ROOT, 'fixtures/referee');
const read = (file: string) => parse(readFileSync(path.join(DIRECTORY, file), 'utf8'));
const starts: Record<string, Script> = read('starts.yaml');
const lawful: (Script & { name: string })[] = read('lawful.yaml');
const violations: (Script & { rule: Rule })[] = readdirSync(path.join(DIRECTORY, 'violations')).flatMap(
  (file) => read(`violations/${file}`),
);

function framesOf({ after, frames }: Script): [Side, Buffer][] {
  const own = frames.map((line): [Side, Buffer] => {
    const [side, ...hex] = line.split(' ');
    return [side as Side, Buffer.from(hex.join(''), 'hex')];
  });
  return [...(after ? framesOf(starts[after]!) : []), ...own];
}

function judge(frames: [Side, Buffer][]) {
  const referee = new Referee({ imsNames: ['IMSA'] });
  return frames.map(([side, frame]) => referee.inspect(side, frame));
}

const IMAGE = '31001204B1B170A2008087878000060038000000380000000000000000';
const BIND = `peripheral 5D000001 8000000000000001 6B8000 ${IMAGE}0000`;
const LU62 = '31001307B0B050B30000878700000602000000000000001003000000000000 6001C0';
const cnos = (service: string, counts: string) =>
  `00191210 ${service} 000000 ${counts} 00 08D3E4F6F240404040`;
const asking = (record: string) => [
  `peripheral 5D000001 8000000000000001 6B8000 ${LU62}`,
  `host 5D000001 0000000000000001 EB8000 ${LU62} 62088000000000000002`,
  `peripheral 5C000001 0000000000000002 0B9020 0C0502FF0003D000000206F1 ${record}`,
];
const ON_RTP = [
  { rule: 'cnos-request', frames: asking(cnos('0A00', '0008 0004 0004')) },
  { rule: 'cnos-winners', frames: asking(cnos('0200', '0008 0005 0004')) },
  {
    rule: 'cnos-reply',
    frames: [
      ...asking(cnos('0200', '0008 0004 0004')),
      `host 5C000001 0000000000000001 039001 ${cnos('0A00', '0006 0003 0003')}`,
    ],
  },
  { rule: 'fid5', frames: ['peripheral 2D0001020001 6B8000 31000000'] },
  { rule: 'extended-bind', frames: [BIND] },
  {
    rule: 'session-address',
    frames: [`${BIND} 6001C0`, `host 5D000001 0000000000000001 EB8000 ${IMAGE}0000`],
  },
];

test.each(ON_RTP)('$rule is caught on an RTP connection', (fixture) => {
  const referee = new Fid5Referee();
  const rules = framesOf(fixture).map(([side, frame]) => referee.inspect(side, frame)?.rule);
  expect(rules).toEqual([...fixture.frames.slice(1).map(() => undefined), fixture.rule]);
});

test('every rule has a fixture that breaks it', () => {
  expect(new Set([...violations, ...ON_RTP].map(({ rule }) => rule))).toEqual(new Set(Object.keys(RULES)));
});

test.each(violations)('$rule is caught after $after', (fixture) => {
  const verdicts = judge(framesOf(fixture));
  const [sense, words] = RULES[fixture.rule];
  expect(verdicts.pop()).toEqual({ rule: fixture.rule, sense, message: expect.stringContaining(words) });
  expect(verdicts.filter(Boolean)).toEqual([]);
});

test.each(lawful)('lawful: $name', (fixture) => {
  expect(judge(framesOf(fixture)).filter(Boolean)).toEqual([]);
});

test('one breach is reported once, and the next session is judged afresh', () => {
  const outOfSequence = 'peripheral 2C0001020007 0390A0 C1';
  const unbind = ['host 2D0002010009 6B8000 32FE20010000', 'peripheral 2D0001020009 EB8000 32'];
  const again = [...starts['ims-bound']!.frames, ...starts.ims!.frames];
  const frames = [outOfSequence, outOfSequence, ...unbind, ...again, outOfSequence];
  const rules = judge(framesOf({ after: 'ims', frames })).flatMap((verdict) => verdict?.rule ?? []);
  expect(rules).toEqual(['sequence', 'sequence']);
});

test('a damaged flow gets verdicts and never a crash', () => {
  const damage = fc.record({ frame: fc.nat(), at: fc.nat(), value: fc.nat(255), cut: fc.boolean() });
  fc.assert(
    fc.property(
      fc.constantFrom(...lawful),
      fc.array(damage, { minLength: 1, maxLength: 4 }),
      (fixture, damages) => {
        const frames = framesOf(fixture);
        for (const { frame, at, value, cut } of damages) {
          const entry = frames[frame % frames.length]!;
          if (cut) entry[1] = entry[1].subarray(0, at % (entry[1].length + 1));
          else entry[1][at % entry[1].length] = value;
        }
        for (const verdict of judge(frames)) if (verdict) expect(verdict.sense).toMatch(/^[0-9A-F]{8}$/);
      },
    ),
    { seed: 61, numRuns: 5000 },
  );
});
