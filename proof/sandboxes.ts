// npm run proof:sandboxes [-- --runs N]: each run is a process that starts a sandbox, calls it, closes it and must exit.
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const EXIT_MS = 10_000;
const RUN_MS = 120_000;

/** The number of calls moves the close to different steps of the gateway's start. */
async function useSandbox(calls: number): Promise<void> {
  const { startSandbox } = await import('../src/index.js');
  const sandbox = await startSandbox();
  for (let call = 0; call < calls; call++) {
    const { status } = await sandbox.call('phonebook', { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' });
    if (status !== 200) throw new Error(`the call answered ${status}`);
  }
  await sandbox.close();
  // This timer keeps nothing alive, so it fires only if something else does.
  setTimeout(() => {
    console.error(`still running after close: ${process.getActiveResourcesInfo().join(', ')}`);
    process.exit(1);
  }, EXIT_MS).unref();
}

function runAll(runs: number): void {
  let exited = 0;
  for (let run = 0; run < runs; run++) {
    const args = [fileURLToPath(import.meta.url), '--calls', String(1 + (run % 3))];
    const { status } = spawnSync(process.execPath, args, { stdio: 'inherit', timeout: RUN_MS });
    if (status === 0) exited++;
    else console.error(`run ${run + 1} failed`);
  }
  console.log(`${exited} of ${runs} sandboxes started, were called, closed and exited`);
  process.exitCode = exited === runs ? 0 : 1;
}

const { values } = parseArgs({
  options: { runs: { type: 'string', default: '300' }, calls: { type: 'string' } },
});
if (values.calls !== undefined) await useSandbox(Number(values.calls));
else if (/^[1-9]\d*$/.test(values.runs)) runAll(Number(values.runs));
else {
  console.error('--runs takes a whole number from 1');
  process.exitCode = 2;
}
