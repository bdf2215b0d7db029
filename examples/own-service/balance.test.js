// Calls the service of lu61.yaml over HTTP, as an application would. Run it with: node --test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fileURLToPath } from 'node:url';
import { startSandbox } from 'lu61-gateway';

const here = (file) => fileURLToPath(new URL(file, import.meta.url));

await test('a balance, an unknown account and an abend', async (context) => {
  const sandbox = await startSandbox({ config: here('lu61.yaml'), transactions: [here('canned.yaml')] });
  context.after(() => sandbox.close());
  const ask = (ACCOUNT) =>
    fetch(`${sandbox.url}/v1/services/balance`, { method: 'POST', body: JSON.stringify({ ACCOUNT }) });

  assert.deepEqual(await (await ask(4711)).json(), {
    RESULT: 'OK',
    HOLDER: 'TEST ACCOUNT',
    BALANCE: '-12.50',
  });
  assert.equal((await ask(1)).status, 404);

  const { status, outcome } = await (await ask(99999999)).json();
  assert.deepEqual({ status, outcome }, { status: 502, outcome: 'rejected' });
});
