import { byId } from './dom.js';
import { clockTime } from './parts.js';

const HEIGHT = 170;
const HOUR_MS = 3_600_000;
/** The charts begin this wide and grow to their period, so that a fresh gateway's traffic is no sliver. */
const LEAST_SECONDS = 30;
const CHARTS = {
  rates: [
    { key: 'calls', label: 'Calls', colour: 'first' },
    { key: 'failures', label: 'Failed calls', colour: 'bad', rare: true },
    { key: 'starts', label: 'Starts', colour: 'second' },
    { key: 'replies', label: 'Replies', colour: 'third', dash: [5, 4] },
  ],
  latency: [
    { key: 'p50', label: 'Median', colour: 'first' },
    { key: 'p99', label: '99th percentile', colour: 'second', dash: [5, 4] },
  ],
};

/** The gateway takes a sample every two seconds, so it was not running for most of a longer pause. */
const GAP_MS = 5000;

let samples = [];
let receivedAt = 0;
const plots = new Map();

/** A canvas cannot read a style sheet's colours, but an element can. */
function colourOf(name) {
  const probe = document.body.appendChild(document.createElement('span'));
  probe.style.color = `var(--${name})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

const widthOf = (id) => byId(id).clientWidth;

/** A rare series is drawn only around its events, so that a quiet night has no red line. */
function valuesOf({ key, rare }, shown) {
  const values = shown.map((sample) => sample[key] ?? null);
  return rare
    ? values.map((value, at) => (value || values[at - 1] || values[at + 1] ? value : null))
    : values;
}

function create(id) {
  const lines = { stroke: colourOf('line'), width: 1 };
  const axis = { stroke: colourOf('quiet'), font: '12px system-ui', grid: lines, ticks: { show: false } };
  const series = CHARTS[id].map(({ label, colour, dash, rare }) => {
    // Without a pointer on the chart, the legend shows the latest values.
    const value = (plot, _, at, index) =>
      plot.data[at]?.at(index ?? -1)?.toLocaleString() ??
      (rare && (plot.data[1]?.at(index ?? -1) ?? null) !== null ? '0' : '–');
    const stroke = colourOf(colour);
    // A lone value between gaps has no line, so it needs a point.
    const lone = (plot, at) =>
      plot.data[at].flatMap((y, index, all) =>
        y !== null && (all[index - 1] ?? all[index + 1] ?? null) === null ? index : [],
      );
    return {
      label,
      stroke,
      dash,
      value,
      width: 2,
      points: { show: false, size: 5, fill: stroke, filter: lone },
    };
  });
  const time = (_, seconds) => (seconds === null ? 'now' : clockTime(seconds * 1000));
  const options = {
    width: widthOf(id),
    height: HEIGHT,
    cursor: { y: false, drag: { x: false, y: false } },
    scales: { y: { range: (_, __, highest) => [0, highest ? highest * 1.15 : 1] } },
    series: [{ label: 'At', value: time }, ...series],
    axes: [
      { ...axis, space: 90, size: 28, values: (plot, ticks) => ticks.map((tick) => time(plot, tick)) },
      { ...axis, size: 54 },
    ],
  };
  return new uPlot(options, [], byId(id));
}

export const latestSampleTime = () => samples.at(-1)?.time ?? 0;

export function addSamples(fresh) {
  const latest = latestSampleTime();
  const newer = fresh.filter(({ time }) => time > latest);
  if (newer.length > 0) receivedAt = performance.now();
  samples.push(...newer);
  samples = samples.filter(({ time }) => time > latestSampleTime() - HOUR_MS);
}

/** A sample without values breaks every line. */
function withGaps(all) {
  return all.flatMap((sample, at) => {
    const before = all[at - 1]?.time ?? sample.time;
    return sample.time - before > GAP_MS ? [{ time: before + 1, until: sample.time }, sample] : sample;
  });
}

export function drawCharts() {
  if (byId('charts').hidden) return;
  const silence = performance.now() - receivedAt;
  const all = withGaps(
    samples.length > 0 && silence > GAP_MS ? [...samples, { time: latestSampleTime() + silence }] : samples,
  );
  const max = (all.at(-1)?.time ?? Date.now()) / 1000;
  const shown = all.filter(({ time }) => time / 1000 >= max - Number(byId('period').value));
  const gaps = shown
    .filter(({ until }) => until)
    .map(({ time, until }) => `from ${clockTime(time)} to ${clockTime(until)}`);
  Object.assign(byId('gaps'), { hidden: gaps.length === 0, textContent: `No data ${gaps.join(', ')}.` });
  const times = shown.map(({ time }) => time / 1000);
  for (const [id, lines] of Object.entries(CHARTS)) {
    if (!plots.has(id)) plots.set(id, create(id));
    const plot = plots.get(id);
    plot.batch(() => {
      plot.setSize({ width: widthOf(id), height: HEIGHT });
      plot.setData([times, ...lines.map((line) => valuesOf(line, shown))]);
      plot.setScale('x', { min: Math.min(times[0] ?? max, max - LEAST_SECONDS), max });
    });
  }
}

export function recolourCharts() {
  for (const plot of plots.values()) plot.destroy();
  plots.clear();
  drawCharts();
}
