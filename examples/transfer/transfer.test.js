// Run it with: node --test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { startSandbox } from 'lu61-gateway';
import { transfer } from './transfer.js';

// The sandbox has one CICS, which stands in for both banks.
const ann = { sysid: 'CICA', account: 'ANN' };
const bob = { sysid: 'CICA', account: 'BOB' };

await test('transfers', async (context) => {
  const sandbox = await startSandbox();
  context.after(() => sandbox.close());
  const bank = async (...records) =>
    (await sandbox.converse('CICA', { attach: { process: 'BANK' }, records })).records;
  const balances = () => bank('BALANCE ANN', 'BALANCE BOB');
  await bank('CREDIT ANN 100');

  await context.test('both sides commit', async () => {
    assert.equal((await transfer(sandbox, ann, bob, 30)).outcome, 'committed');
    assert.deepEqual(await balances(), ['OK ANN 70', 'OK BOB 30']);
  });

  await context.test('a refused credit undoes the debit', async () => {
    const { outcome, reason } = await transfer(sandbox, ann, { ...bob, account: 'NOT A NAME' }, 30);
    assert.equal(outcome, 'backed-out');
    assert.match(reason, /^REFUSED/);
    assert.deepEqual(await balances(), ['OK ANN 70', 'OK BOB 30']);
  });

  await context.test(
    'a link that fails in the commit leaves it in doubt, until the link is back',
    async () => {
      const fault = JSON.stringify({ action: 'drop-after-commit' });
      await fetch(`${sandbox.simulator}/faults`, { method: 'POST', body: fault });
      const { id, outcome } = await transfer(sandbox, ann, bob, 30);
      assert.equal(outcome, 'indoubt');
      while ((await sandbox.unitStatus(id)).status === 'indoubt') await sleep(50);
      assert.equal((await sandbox.unitStatus(id)).status, 'committed');
      assert.deepEqual(await balances(), ['OK ANN 40', 'OK BOB 60']);
    },
  );
});
