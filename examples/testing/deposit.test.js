// Tests an application's retry against a transaction that keeps state. Run it with: node --test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { GatewayError, startSandbox } from 'lu61-gateway';

/** The host's program. What it puts in `db` is kept only if it commits. */
const DEPOSIT = {
  code: 'DEPOSIT',
  run({ text: [amount], db }) {
    const balance = Number(db.get('balance') ?? 0) + Number(amount);
    db.set('balance', String(balance));
    if (balance > 1000) throw new Error('over the limit');
    return [String(balance)];
  },
};

await test('deposits', async (context) => {
  const sandbox = await startSandbox({
    transactions: [DEPOSIT],
    config: { services: { deposit: { system: 'IMSA', transaction: 'DEPOSIT' } } },
  });
  context.after(() => sandbox.close());
  const deposit = async (amount, idempotencyKey) =>
    (await sandbox.call('deposit', { records: [amount] }, { idempotencyKey })).body.records[0];

  await context.test('a repeat with the same key is not paid in again', async () => {
    assert.equal(await deposit('100', 'first'), '100');
    assert.equal(await deposit('100', 'first'), '100');
  });

  await context.test('an abend is backed out, and says so', async () => {
    await assert.rejects(deposit('5000'), (error) => error instanceof GatewayError && error.safeToRepeat);
    assert.equal(await deposit('1'), '101');
  });

  await context.test('a link that fails midway leaves the outcome unknown', async () => {
    const fault = JSON.stringify({ action: 'drop-after-commit' });
    await fetch(`${sandbox.simulator}/faults`, { method: 'POST', body: fault });
    await assert.rejects(deposit('1'), { outcome: 'unknown', safeToRepeat: false });
  });
});
