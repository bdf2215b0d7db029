import { z } from 'zod';
import type { Link } from '../../core/link.js';
import type { Credentials } from '../../links/sign-on/index.js';
import { appcCredentials, appcSystem, openAppc } from './appc.js';
import { imsconnectCredentials, imsconnectSystem, openImsConnect } from './imsconnect.js';
import { lu61System, openLu61 } from './lu61.js';
import { mroSystem, openMro } from './mro.js';
import type { LinkContext } from './protocol.js';

/** `protocol` picks the schema, so its default and its case are settled first. */
function withProtocol(system: unknown): unknown {
  if (typeof system !== 'object' || system === null) return system;
  const { protocol = 'lu61' } = system as { protocol?: unknown };
  return { ...system, protocol: typeof protocol === 'string' ? protocol.toLowerCase() : protocol };
}

export const systemSettings = z.preprocess(
  withProtocol,
  z.discriminatedUnion('protocol', [lu61System, appcSystem, mroSystem, imsconnectSystem]),
);

export type SystemSettings = z.output<typeof systemSettings>;

/** Reads the system's `racf`, if it has one. */
export function credentialsOf(
  settings: SystemSettings,
  name: string,
  baseDirectory: string,
): Credentials | undefined {
  if (settings.protocol === 'appc') return appcCredentials(settings, name, baseDirectory);
  return settings.protocol === 'imsconnect'
    ? imsconnectCredentials(settings, name, baseDirectory)
    : undefined;
}

export function openLink(settings: SystemSettings, context: LinkContext): Link {
  switch (settings.protocol) {
    case 'lu61':
      return openLu61(settings, context);
    case 'appc':
      return openAppc(settings, context);
    case 'mro':
      return openMro(settings, context);
    case 'imsconnect':
      return openImsConnect(settings, context);
  }
}
