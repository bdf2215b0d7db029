// How units of work reach the configured systems.
import type { Clock } from '../core/env.js';
import type { Channel } from '../core/link.js';
import type { Partner } from '../syncpoint/index.js';
import type { System } from '../core/system.js';

const DIAL_MS = 5000;

/** A link that listens may serve several gateways, which only their sessions tell apart. */
export function servesSeveral({ settings, link }: System): boolean {
  return link.protocol === 'appc' && settings.listen !== undefined;
}

/** A system on which a conversation can be asked to prepare. */
export function canPrepare({ settings, link }: System): boolean {
  return link.protocol === 'mro' || ('synclevel' in settings && settings.synclevel === 2);
}

export function partnerOn(system: System, session: string): Partner {
  const { name: sysid, link } = system;
  const logged =
    link.protocol === 'lu61' &&
    link.status().sessions.some((each) => each.name === session && each.recoverable);
  return logged || servesSeveral(system) ? { sysid, session } : { sysid };
}

export function dial({ link }: System, { session }: Partner, clock: Clock): Promise<Channel> {
  return link.allocate({ session, deadline: clock.now() + DIAL_MS });
}
