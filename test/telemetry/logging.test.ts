// A log that cannot be written never stops the gateway.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, openSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { createInterface } from 'node:readline';
import { expect, onTestFinished, test } from 'vitest';
import { lostLines } from '../../src/core/lost-lines.js';
import { LineWriter } from '../../src/telemetry/logging.js';
import { LU61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';

/** It takes `room` bytes more, and then fails with `code`. */
function device(code: string) {
  const state = { text: '', room: 0 };
  const writer = new LineWriter((bytes) => {
    if (state.room === 0) throw Object.assign(new Error(code), { code });
    const taken = bytes.subarray(0, state.room);
    state.text += taken.toString();
    state.room -= taken.length;
    return taken.length;
  });
  return { state, writer };
}

test('once a full disk has room, lines are whole again and the loss is reported', () => {
  const { state, writer } = device('ENOSPC');
  state.room = 6;
  for (const line of ['one\n', 'two\n', 'three\n']) writer.write(line);
  state.room = Infinity;
  writer.write('four\n');
  const [one, torn, four, report] = state.text.split('\n');
  expect([one, torn, four]).toEqual(['one', 'tw', 'four']);
  expect(JSON.parse(report)).toMatchObject({ lines: 2, msg: 'log lines were lost' });
});

test('lines wait for a reader that has stopped, but only 4 MiB of them', () => {
  const { state, writer } = device('EAGAIN');
  const before = lostLines.stderr;
  for (let line = 0; line < 8; line++) writer.write(`${String(line).repeat(2 ** 20)}\n`);
  state.room = Infinity;
  writer.flush();
  expect(lostLines.stderr - before).toBe(4);
  expect(state.text.match(/^\d/gm)).toEqual(['0', '1', '2', '3']);
});

test.skipIf(!existsSync('/dev/full')).each(['a full disk', 'a closed pipe'])(
  'with standard error on %s the gateway goes on, and counts the lost lines',
  async (fault) => {
    const scratch = scratchDirectory();
    const config = path.join(scratch.path, 'lu61.yaml');
    const systems = { IMSC: { protocol: 'imsconnect', address: '127.0.0.1:1', datastore: 'IMSA' } };
    writeFileSync(config, JSON.stringify({ systems, security: { auditLog: '/dev/full' } }));
    const stderr = fault === 'a full disk' ? openSync('/dev/full', 'w') : 'pipe';
    const args = [LU61, 'serve', '--config', config, '--port', '0', '--json'];
    const child = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', stderr] });
    const exited = once(child, 'exit');
    onTestFinished(async () => {
      child.kill();
      await exited;
      scratch.remove();
    });
    child.stderr?.destroy();
    const { url } = JSON.parse((await once(createInterface(child.stdout!), 'line'))[0]);
    for (let call = 0; call < 2; call++) {
      const answer = await fetch(`${url}/v1/systems/IMSC/converse`, {
        method: 'POST',
        body: '{"records":["X"]}',
      });
      expect(answer.status).toBe(503);
    }
    const metrics = await (await fetch(`${url}/metrics`)).text();
    const lost = (log: string) =>
      Number(new RegExp(`^lu61_log_lines_lost_total{log="${log}"} (\\d+)`, 'm').exec(metrics)?.[1]);
    expect(lost('audit')).toBe(2);
    expect(lost('stderr')).toBeGreaterThanOrEqual(4);
  },
);
