// Sample values for records, and the timing of one record at a time in this process.
import type { RecordCodec } from '../codecs/copybook/index.js';
import { percentile, type Line, type Measurement } from './report.js';

const WARM_UP_ROUNDS = 40;
const ROUNDS = 80;

export const NAMES = ['Smith', 'Müller', 'Okafor-Williams', 'Li', 'Fernández de la Torre', 'Johansson'];
export const TEXTS = ['Payment received', 'Standing order 88-A, rent for March', 'ATM', 'Card 4711 London'];

export type Random = (below: number) => number;

export const pick = (list: string[], random: Random): string | undefined => list[random(list.length)];
export const amount = (random: Random): string => ((random(2_000_000) - 500_000) / 100).toFixed(2);

export function seededRandom(): Random {
  let seed = 1;
  return (below) => (seed = (seed * 48271) % 0x7fffffff) % below;
}

/** Takes turns, so that both meet the same machine. A time is that of one record, averaged over a round. */
export function race(
  count: number,
  ours: (index: number) => unknown,
  theirs: (index: number) => unknown,
): Measurement[] {
  const sides = [ours, theirs].map((work) => ({ work, times: [] as number[] }));
  const results = new Array<unknown>(16);
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const { work, times } of sides) {
      const start = performance.now();
      for (let index = 0; index < count; index++) results[index % 16] = work(index);
      if (round >= 0) times.push((performance.now() - start) / count);
    }
  }
  return sides.map(({ times }) => ({ rate: 1000 / percentile(times, 0.5), times }));
}

export function line(work: string, name: string, measured: Measurement[], target: number): Line {
  const [ours, baseline] = measured as [Measurement, Measurement];
  return { work, unit: 'records', target, ours, baseline: { name, ...baseline } };
}

/** Decodes and encodes `count` records, beside the JSON of the same. */
export function besideJson(
  name: string,
  codec: RecordCodec,
  count: number,
  value: () => object,
  target: number,
): { records: Buffer[]; values: unknown[]; lines: Line[] } {
  const records = Array.from({ length: count }, () => codec.encode(value()));
  const texts = records.map((record) => JSON.stringify(codec.decode(record)));
  const values = texts.map((text) => JSON.parse(text) as unknown);
  const decoding = race(
    count,
    (index) => codec.decode(records[index] as Buffer),
    (index) => JSON.parse(texts[index] as string),
  );
  const encoding = race(
    count,
    (index) => codec.encode(values[index]),
    (index) => JSON.stringify(values[index]),
  );
  const lines = [
    line(`Decode ${name}`, 'JSON.parse', decoding, target),
    line(`Encode ${name}`, 'JSON.stringify', encoding, target),
  ];
  return { records, values, lines };
}
