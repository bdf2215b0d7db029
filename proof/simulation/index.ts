import { commits } from './commits/scenario.js';
import { messages } from './messages/scenario.js';
import type { Sabotage } from './stage.js';
import { World } from './world.js';

export interface SeedOptions {
  sabotage?: Sabotage;
  print?: (line: string) => void;
}

/** What the checker objects to in this seed's run. An error that escapes the product counts too. */
export async function runSeed(seed: number, { sabotage = {}, print }: SeedOptions = {}): Promise<string[]> {
  const escaped: string[] = [];
  const escape = (error: unknown): void =>
    void escaped.push(`uncaught: ${error instanceof Error ? error.stack : String(error)}`);
  process.on('unhandledRejection', escape);
  const objections = await (seed % 2 ? messages : commits)(new World(seed, print), sabotage).catch(escape);
  process.off('unhandledRejection', escape);
  return [...escaped, ...(objections ?? [])];
}
