import { expect, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';

const EE = { transport: 'ee', address: '192.0.2.10', cpname: 'NETA.GW01' };
const APPC = { ...EE, protocol: 'appc' };

test('an address without a port has 12000', async () => {
  const IMSE = { ...EE, ee: { listen: '192.0.2.20' }, hostCpname: 'neta.vtam1', netname: 'IMSA' };
  const CICP = { ...IMSE, protocol: 'appc', modes: { lu62: { maximum: 8, winners: 4 } } };
  const { systems } = (await loadConfig({ systems: { IMSE, CICP } })).settings;
  expect(systems.IMSE).toMatchObject({ address: { port: 12000 }, ee: { listen: { port: 12000 } } });
  expect(systems.CICP).toMatchObject({ hostCpname: 'NETA.VTAM1', modes: { LU62: { maximum: 8 } } });
});

test.each([
  [{ address: '192.0.2.10' }, /address: expected host:port/],
  [{ address: '192.0.2.10:2065', ee: {} }, /ee: this needs transport: ee/],
  [{ ...EE, cpname: undefined }, /cpname: expected NETID.CPNAME/],
  [{ ...EE, cpname: 'GW01' }, /cpname: .*network id/],
  [{ ...EE, listen: '192.0.2.20:12000' }, /listen: .*goes in ee.listen/],
  [{ ...EE, tls: {} }, /tls: this is for transport: dlsw/],
  [{ ...EE, address: '192.0.2.10:65534' }, /address: the first of five/],
  [{ ...APPC, modes: { A: { maximum: 2, winners: 3 } } }, /winners: expected no more than maximum/],
  [{ ...APPC, modes: { SNASVCMG: { maximum: 2 } } }, /keeps this mode/],
  [{ ...APPC, modes: { A: { maximum: 2 } }, modename: 'B' }, /modename: expected one of modes: A/],
])('%j is refused', async (system, message) => {
  await expect(loadConfig({ systems: { X: system } })).rejects.toThrow(message);
});

test('systems on the same ports have one control point', async () => {
  const systems = { A: EE, B: { ...EE, cpname: 'NETA.GW02' } };
  await expect(loadConfig({ systems })).rejects.toThrow(/both need the same cpname/);
});
