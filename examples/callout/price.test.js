// Run it with: node --test
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startSandbox } from 'lu61-gateway';
import { price } from './price.js';

await test('an IMS program gets its price', async (context) => {
  // The same function can be the back end itself, with no HTTP between.
  const gateway = await startSandbox({
    config: { systems: { IMSC: { protocol: 'imsconnect', callout: ['PRICE'] } } },
    backends: { PRICE: { answer: price, request: 'price-in.cpy', reply: 'price-out.cpy', camelCase: true } },
  });
  context.after(() => gateway.close());
  const ical = async (text) =>
    (await gateway.converse('IMSC', { records: [`CALLOUT PRICE ${text}`] })).records[0];

  assert.equal(await ical('BOLT012'), '0000300');
  assert.match(await ical('PIN 001'), /^ICAL FAILED 0100\/0100 2003 .*there is no item PIN/);
});
