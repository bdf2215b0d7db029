// Lays one configuration file over another.
import { isSection, referenceIn, type Place } from './schema-places.js';
import type { YamlFile } from './yaml-file.js';

/** Sections are merged key by key. A list or a single value replaces, and a written `null` takes the key out. */
export function layOver(under: unknown, over: unknown, place: Place, file: YamlFile): unknown {
  // A heading with nothing under it must not take out a whole section.
  if (over === null) return file.saysNull(place.path) ? undefined : (under ?? null);
  const merges = (value: unknown): value is Record<string, unknown> =>
    isSection(value) && (referenceIn(value, 'env', place) ?? referenceIn(value, 'file', place)) === undefined;
  if (!merges(over)) return over;
  const merged = new Map(Object.entries(merges(under) ? under : {}));
  for (const [key, value] of Object.entries(over)) {
    const result = layOver(merged.get(key), value, place.at(key), file);
    if (result === undefined) merged.delete(key);
    else merged.set(key, result);
  }
  return Object.fromEntries(merged);
}
