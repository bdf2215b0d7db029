// npm run bench [-- NAME…]: every file in lines/, or those named.
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { messageOf } from '../src/core/errors.js';
import { format, type Benchmark } from './report.js';

const all = readdirSync(new URL('lines', import.meta.url))
  .filter((file) => file.endsWith('.js'))
  .map((file) => file.slice(0, -'.js'.length));
const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !all.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark ${unknown}. There are: ${all.join(', ')}`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0]?.model}`);
for (const name of wanted.length > 0 ? wanted : all) {
  const began = performance.now();
  const benchmark = (await import(`./lines/${name}.js`)) as Benchmark;
  try {
    for (const line of await benchmark.measure()) console.log(`\n${format(line)}`);
    console.log(`\n(${name} took ${Math.round((performance.now() - began) / 1000)} s)`);
  } catch (error) {
    console.error(`\n${name} was not measured: ${messageOf(error)}`);
    process.exitCode = 1;
  }
}
