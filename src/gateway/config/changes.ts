import { isDeepStrictEqual } from 'node:util';
import { takesRacf } from '../../systems/systems.js';
import type { Config } from './load.js';
import { isSection } from '../../config/schema-places.js';
import { fileDigests } from '../../config/secrets.js';

const RELOADED = /^(api|services|security\.(callers|jwt|rateLimit)|http\.tls)(\.|$)/;

function differences(before: unknown, after: unknown, path: string[]): string[] {
  if (isDeepStrictEqual(before, after)) return [];
  if (!isSection(before) || !isSection(after)) return [path.join('.')];
  return Object.keys({ ...before, ...after }).flatMap((key) =>
    differences(before[key], after[key], [...path, key]),
  );
}

/** The keys that a reload does not take, and that have changed or name a secret's or certificate's file that has. */
export function keysNeedingRestart(running: Config, next: Config): string[] {
  const before = running.fileDigests ?? {};
  const files = Object.entries(fileDigests(next.asRead, next.baseDirectory))
    .filter(([key, digest]) => key in before && before[key] !== digest)
    .map(([key]) => key);
  const keys = differences(running.asRead, next.asRead, []);
  const unnamed = files.filter((file) => !keys.some((key) => key === file || key.startsWith(`${file}.`)));
  return [...keys, ...unnamed].filter((key) => {
    const [, system] = /^systems\.([^.]+)\.racf\./.exec(key) ?? [];
    return system === undefined ? !RELOADED.test(key) : !takesRacf(running, next, system);
  });
}
