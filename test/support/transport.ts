// The project `ee` of vitest.config.ts runs the LU6.1 and APPC suites again, with this set.
import { EE_TUNING } from '../../src/simulator/hosts.js';
import { overEe } from '../../src/tools/over-ee.js';

export const TRANSPORT = process.env.LU61_TEST_TRANSPORT === 'ee' ? 'ee' : undefined;

export const eeWay = (simulator: { ee: string }) => ({ address: simulator.ee, ee: EE_TUNING });

/** A system's settings, on the transport of this run if it reaches the simulator's DLSw port. */
export function onTransport(name: string, system: any, simulator: { dlsw: string; ee: string }) {
  return TRANSPORT && system.address === simulator.dlsw ? overEe(name, system, eeWay(simulator)) : system;
}
