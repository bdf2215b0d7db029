// Run it with: node --test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { codePage, startSandbox } from 'lu61-gateway';
import { stockBackends } from './stock.js';

const ebcdic = codePage(37);

await test('the stock back ends', async (context) => {
  // A local system leads to the gateway's own back ends, so the test can play the CICS program.
  const gateway = await startSandbox({
    config: { systems: { SELF: { protocol: 'mro', local: true } } },
    backends: stockBackends(new Map(Object.entries({ BOLT: 2, NUT: 0 }))),
  });
  context.after(() => gateway.close());
  const stock = async (...records) =>
    (await gateway.converse('SELF', { attach: { process: 'STOCK' }, records })).records;

  /** Gives whether it committed. */
  async function take(...items) {
    const conversation = await gateway.allocate({ sysid: 'SELF' });
    await conversation.buildAttach({ attachid: 'A', process: 'TAKE' });
    await conversation.send({ attachid: 'A', records: items.map((item) => ebcdic.encode(item)), last: true });
    const { eib } = await conversation.syncpoint();
    await conversation.free();
    return !eib.includes('EIBRLDBK');
  }

  await context.test('what commits leaves the shelf', async () => {
    assert.equal(await take('BOLT'), true);
    assert.deepEqual(await stock('BOLT', 'NUT'), ['1', '0']);
  });

  await context.test('one item that is out backs all of them out', async () => {
    assert.equal(await take('BOLT', 'NUT'), false);
    assert.deepEqual(await stock('BOLT', 'NUT'), ['1', '0']);
  });

  await context.test('a back end that throws abends', async () => {
    await assert.rejects(stock('SCREW'), { sense: '08640000', message: /there is no item SCREW/ });
  });
});
