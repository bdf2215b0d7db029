import { expect, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';
import { checkSettings } from '../../src/tools/check/settings.js';

const systems = {
  IMSA: { address: '127.0.0.1:2065' },
  IMSP: { protocol: 'appc', kind: 'ims', address: '127.0.0.1:2066' },
} as const;

const check = async (service: object) =>
  checkSettings(
    await loadConfig({ systems, services: { pay: { system: 'IMSP', transaction: 'PAY', ...service } } }),
  );

test('a service that none of its systems can attach is refused when it loads', async () => {
  await expect(check({ editor: 'PAYMID' })).rejects.toThrow(
    'services.pay: cannot attach PAYMID with PAY on IMSP: APPC carries only the process name',
  );
});

test.each([
  ['names no editor', {}],
  ['has another system that takes the editor', { editor: 'PAYMID', system: ['IMSA', 'IMSP'] }],
  ['sends starts, which carry the editor', { editor: 'PAYMID', mode: 'start' }],
])('a service on APPC loads if it %s', async (_, service) => {
  await expect(check(service)).resolves.toBeDefined();
});
