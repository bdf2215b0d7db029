import { expect, test } from 'vitest';
import { Latencies } from '../../src/telemetry/latencies.js';

function of(times: number[]) {
  const latencies = new Latencies();
  for (const time of times) latencies.add(time);
  return latencies;
}

test.each([0.13, 7, 1050, 2440, 31_000, 600_000])(
  'the quantiles of calls from %d ms are within 2%%',
  (least) => {
    const times = Array.from({ length: 200 }, (_, at) => least * (1 + at ** 2 / 5000));
    for (const [share, exact] of [
      [0.5, times[99]],
      [0.99, times[197]],
    ])
      expect(Math.abs(of(times).quantile(share)! / exact - 1)).toBeLessThan(0.02);
  },
);

test('an interval has only its own calls', () => {
  expect(
    of([5, 5, 5, 2440])
      .merge(of([5, 5, 5]), -1)
      .quantile(0.5),
  ).toBeCloseTo(2440, -2);
  expect(
    of([5])
      .merge(of([5]), -1)
      .quantile(0.5),
  ).toBeNull();
});
