// npm run proof:soak [-- --calls N --starts N]
// Every three seconds a link is cut, or the simulator or Redis is killed. After each of four rounds the gateway is
// measured at rest, where memory is the heap and buffers after a full collection. Three kinds of pressure follow.
import { parseArgs } from 'node:util';
import { Site } from '../../bench/site.js';
import { overload, slowClients, stoppedHost } from './pressure.js';
import { Rig } from './rig.js';
import { soak } from './traffic.js';
import { Verdicts } from './verdicts.js';

const { values } = parseArgs({
  options: { calls: { type: 'string', default: '1000000' }, starts: { type: 'string', default: '100000' } },
});
const [calls, starts] = [Number(values.calls), Number(values.starts)];
if (![calls, starts].every((count) => Number.isInteger(count) && count >= 0)) {
  console.error('--calls and --starts take whole numbers');
  process.exit(2);
}

const verdicts = new Verdicts();
await Site.run(async (site) => {
  const rig = await Rig.start(site);
  if (calls + starts > 0) await soak(rig, verdicts, calls, starts);
  for (const press of [overload, stoppedHost, slowClients]) await press(rig, verdicts);
});
console.log(`${verdicts.passed} passed, ${verdicts.failed} failed`);
process.exitCode = verdicts.failed > 0 ? 1 : 0;
