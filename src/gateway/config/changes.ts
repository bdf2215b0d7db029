import { isDeepStrictEqual } from 'node:util';
import type { Config } from './load.js';

const RELOADED = /^(services|security\.(callers|jwt|rateLimit)|http\.tls)(\.|$)/;

const isSection = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

function differences(before: unknown, after: unknown, path: string[]): string[] {
  if (isDeepStrictEqual(before, after)) return [];
  if (!isSection(before) || !isSection(after)) return [path.join('.')];
  return Object.keys({ ...before, ...after }).flatMap((key) =>
    differences(before[key], after[key], [...path, key]),
  );
}

/** The keys that have changed in the file, and that a reload does not take. */
export function keysNeedingRestart(running: Config, next: Config): string[] {
  return differences(running.asRead, next.asRead, []).filter((key) => !RELOADED.test(key));
}
