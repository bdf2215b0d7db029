import { isDeepStrictEqual } from 'node:util';
import type { Settings } from '../config/schema.js';

/** All but what a reload takes, with each system as a key of its own. */
function fixedSettings({ services, systems, security, http, ...rest }: Settings): Map<string, unknown> {
  return new Map<string, unknown>([
    ...Object.entries(systems).map(([name, system]) => [`systems.${name}`, system] as const),
    ['http', { ...http, tls: http.tls !== undefined }],
    ['security.auditLog', security.auditLog],
    ...Object.entries(rest),
  ]);
}

/** The keys whose new values a reload leaves unused. */
export function keysNeedingRestart(running: Settings, reread: Settings): string[] {
  const [before, after] = [fixedSettings(running), fixedSettings(reread)];
  const keys = new Set([...before.keys(), ...after.keys()]);
  return [...keys].filter((key) => !isDeepStrictEqual(before.get(key), after.get(key)));
}
