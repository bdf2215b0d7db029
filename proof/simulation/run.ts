// npm run proof:simulation [-- --seeds N --from N | --replay SEED] [--rtp | --ee]
import { parseArgs } from 'node:util';
import { wholeGateway } from './gateway/scenario.js';
import { runSeed } from './index.js';
import { rtpStreams } from './rtp/scenario.js';

const { values } = parseArgs({
  options: {
    seeds: { type: 'string', default: '100000' },
    from: { type: 'string', default: '1' },
    replay: { type: 'string' },
    rtp: { type: 'boolean' },
    ee: { type: 'boolean' },
  },
});
const [first, count] = values.replay
  ? [Number(values.replay), 1]
  : [Number(values.from), Number(values.seeds)];
if (!Number.isInteger(first) || !Number.isInteger(count) || count < 1) {
  console.error('--seeds, --from and --replay take whole numbers, and --seeds at least 1');
  process.exit(2);
}

// Most errors of a run are expected, and their stacks are dear. A replay has them.
if (!values.replay) Error.stackTraceLimit = 0;

let failed = 0;
for (let done = 0; done < count;) {
  const seed = first + done++;
  const objections = await runSeed(seed, {
    scenario: values.rtp ? rtpStreams : values.ee ? wholeGateway(seed % 3 === 0, 'ee') : undefined,
    print: values.replay ? console.log : undefined,
  });
  for (const objection of objections) console.log(`seed ${seed}: ${objection}`);
  if (objections.length > 0) failed++;
  if (done % 10_000 === 0) console.error(`${done} of ${count} seeds`);
}
console.log(`${count - failed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
