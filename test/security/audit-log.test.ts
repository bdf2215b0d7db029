import { readFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDirectory } from '../support/files.js';
import { startTestGateway } from '../support/gateway.js';

test('an orderly stop leaves a line for every request that was in progress', async () => {
  const scratch = scratchDirectory();
  onTestFinished(() => scratch.remove());
  const auditLog = path.join(scratch.path, 'audit.jsonl');
  const gateway = await startTestGateway({ security: { auditLog } });
  const calls = Array.from({ length: 40 }, (_, n) =>
    gateway.post('/v1/systems/IMSA/converse', { records: ['SLOW 20'] }, { 'x-request-id': `call-${n}` }).then(
      () => [`call-${n}`],
      () => [],
    ),
  );
  await Promise.race(calls);
  await gateway.close();
  const lines = readFileSync(auditLog, 'utf8').trim().split('\n');
  const answered = (await Promise.all(calls)).flat();
  expect(answered.length).toBeGreaterThan(1);
  expect(lines.map((line) => JSON.parse(line).requestId).sort()).toEqual(answered.sort());
});
