import { expect, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';
import { inferredInServices, loadServices } from '../../src/services/service.js';
import { checkSettings } from '../../src/tools/check/settings.js';

const systems = {
  IMSA: { address: '127.0.0.1:2065' },
  IMSP: { protocol: 'appc', kind: 'ims', address: '127.0.0.1:2066' },
  IMSC: { protocol: 'imsconnect', address: '127.0.0.1:9999', datastore: 'IMS1' },
  CICS: { protocol: 'mro', local: true },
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

test.each(['converse', 'start', 'send-last'])(
  'an MFS editor over IMS Connect is refused in mode %s',
  async (mode) => {
    await expect(check({ system: 'IMSC', editor: 'PAYMID', mode })).rejects.toThrow(
      'services.pay: cannot attach PAYMID with PAY on IMSC: IMS Connect has no MFS',
    );
    await expect(check({ system: 'IMSC', editor: 'ISCEDT', mode })).resolves.toBeDefined();
  },
);

test.each([
  [{ component: 2 }, ['component 2 has no effect on IMSP']],
  [
    { system: 'IMSC', editor: 'BASICEDT', component: 3 },
    ['editor BASICEDT has no effect on IMSC', 'component 3 has no'],
  ],
  [{ system: ['IMSA', 'IMSC'], editor: 'PAYMID' }, ['editor PAYMID fails every call that goes to IMSC']],
  [{ system: 'IMSA', editor: 'PAYMID', component: 2 }, []],
])('what a protocol drops of %o gets a warning', async (service, warnings) => {
  const config = await loadConfig({
    systems,
    services: { pay: { system: 'IMSP', transaction: 'PAY', ...service } },
  });
  expect(inferredInServices(loadServices(config, await checkSettings(config))).doubts).toEqual(
    warnings.map((text) => expect.stringContaining(`services.pay: ${text}`)),
  );
});

const checkBridge = async (bridge: object) =>
  checkSettings(
    await loadConfig({
      systems,
      bridges: { pay: { from: 'CICS', to: 'IMSA', transaction: 'PAY', ...bridge } },
    }),
  );

test.each([
  [{ to: 'IMSC', editor: 'PAYMID' }, 'PAYMID with PAY on IMSC: IMS Connect has no MFS'],
  [{ transaction: 'PAYMENTS1' }, 'PAYMENTS1 on IMSA'],
  [{ transaction: 'PAYMENTS1*' }, 'PAYMENTS1 on IMSA'],
])('a bridge that nothing could cross is refused when it loads: %j', async (bridge, why) => {
  await expect(checkBridge(bridge)).rejects.toThrow(`bridges.pay: cannot attach ${why}`);
});

test.each([
  { editor: 'PAYMID' },
  { transaction: '*' },
  { transaction: ['PAYMENTS1', 'PAY'] },
  { transaction: 'PAYMENTS1', remotename: 'PAY' },
  { transaction: 'PAYMENTS1', replies: 'RPLY' },
  { transaction: 'PAYMENTS1', to: 'IMSP', editor: 'PAYMID' },
])('a bridge that something can cross loads: %j', async (bridge) => {
  await expect(checkBridge(bridge)).resolves.toBeDefined();
});
