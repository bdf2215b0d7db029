// A whole gateway and the whole simulator run on a fake clock, network, disk and Redis. A seed decides everything, so
// a failure replays exactly. The faults are cut and stalled connections, crashes of any node, cold starts, and a Redis
// that stalls, fails around a write or goes back in time. The fake Redis has the gateway's Lua scripts rewritten in
// TypeScript, and a test holds its writes against a real one.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inWorld } from './ambient.js';
import { commits } from './commits/scenario.js';
import { wholeGateway } from './gateway/scenario.js';
import type { Sabotage } from './sabotage.js';
import type { Scenario } from './stage.js';
import { World } from './world.js';

/** By the seed's remainder. */
const SCENARIOS = [commits, wholeGateway(false), wholeGateway(true)];

export interface SeedOptions {
  /** Instead of the one that the seed picks. */
  scenario?: Scenario;
  sabotage?: Sabotage;
  print?: (line: string) => void;
}

/** What the checker objects to in this seed's run. An error that escapes the product counts too. */
export async function runSeed(seed: number, options: SeedOptions = {}): Promise<string[]> {
  const { sabotage, print } = options;
  const scenario = options.scenario ?? SCENARIOS[seed % SCENARIOS.length] ?? commits;
  const escaped: string[] = [];
  const escape = (error: unknown): void =>
    void escaped.push(`uncaught: ${error instanceof Error ? error.stack : String(error)}`);
  process.on('unhandledRejection', escape);
  const world = new World(seed, print);
  const mend = sabotage?.();
  const objections = await inWorld(world, () => scenario(world)).catch(escape);
  mend?.();
  // Node reports unhandled rejections between turns of its event loop.
  await nextTurn();
  process.off('unhandledRejection', escape);
  return [...new Set([...escaped, ...(objections ?? [])])];
}
