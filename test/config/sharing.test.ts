import { expect, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';

const address = '127.0.0.1:2065';
const pu = { address, idnum: '00017' };
const load = (A: object, B: object) => loadConfig({ systems: { A, B } });

test.each([
  ['tls', { address }, { address, protocol: 'appc', tls: {} }],
  ['tls', { address, tls: { ca: 'a.pem' } }, { address, tls: { ca: 'b.pem' } }],
  [
    'tls',
    { address, protocol: 'imsconnect', tls: true },
    { address: ['127.0.0.1:1', address], protocol: 'imsconnect' },
  ],
  ['tls', { address, protocol: 'mro', tls: {} }, { address, protocol: 'mro' }],
  [
    'tls',
    { address, dlsw: { listen: '127.0.0.1:3' } },
    { address: '127.0.0.1:2', tls: {}, dlsw: { listen: '127.0.0.1:3' } },
  ],
  ['tls', { listen: '127.0.0.1:0' }, { listen: '127.0.0.1:0', tls: { cert: 'c', key: 'k' } }],
  ['dlsw.listen', { address }, { address, dlsw: { listen: '127.0.0.1:3' } }],
  ['dlsw.sendBeforeGrant', { address }, { address, dlsw: { sendBeforeGrant: true } }],
  ['maxdata', pu, { ...pu, maxdata: 1033 }],
  ['maxdata', { listen: address }, { listen: address, maxdata: 1033 }],
  ['hostMac', pu, { ...pu, hostMac: '400000000001' }],
  ['mac', { ...pu, mac: '400000000001' }, { ...pu, mac: '400000000001', dlsw: { ethernetMacs: true } }],
  ['cpname', pu, { address, pus: [{ idnum: '00017', cpname: 'NET.GW' }] }],
  ['dlsw.caller', pu, { ...pu, dlsw: { caller: 'host' } }],
  ['mac', { ...pu, sessions: 300 }, { address, idnum: '00018' }],
])('two systems cannot differ in the %s of what they share (%#)', async (key, first, second) => {
  await expect(load(first, second)).rejects.toMatchObject({
    field: `systems.B.${'listen' in second ? 'listen' : key}`,
    message: expect.stringMatching(new RegExp(`A .* too, so both need the same ${key}`)),
  });
});

test.each([
  [pu, { ...pu, locaddr: 20, idblk: '05D', sap: '04', mac: '400005D00017', hostMac: '400037450001' }],
  [pu, { address, idnum: '00018', maxdata: 1033, hostMac: '400000000001' }],
  [{ address }, { address: '127.0.0.1:2', tls: {} }],
  [
    { address, protocol: 'imsconnect', tls: true },
    { address, protocol: 'imsconnect', tls: { cert: 'c', key: 'k' } },
  ],
])('what each can have for itself may differ (%#)', async (first, second) => {
  expect(Object.keys((await load(first, second)).settings.systems)).toEqual(['A', 'B']);
});
