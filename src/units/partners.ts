// How units of work reach the configured systems.
import type { Clock } from '../core/env.js';
import type { Dialled, Partner } from '../syncpoint/index.js';
import type { System } from '../core/system.js';

const DIAL_MS = 5000;

/** A link that listens may serve several gateways, which only their sessions tell apart. */
export function servesSeveral({ settings, rules }: System): boolean {
  return rules.syncpoint === 'by-synclevel' && settings.listen !== undefined;
}

/** A system on which a conversation can be asked to prepare. */
export function canPrepare({ settings, rules }: System): boolean {
  return rules.syncpoint === 'two-phase' || settings.synclevel === 2;
}

export function partnerOn(system: System, session: string): Partner {
  const { name: sysid, link } = system;
  const logged =
    system.rules.settlesStarts === 'stsn' &&
    link.status().sessions.some((each) => each.name === session && each.recoverable);
  return logged || servesSeveral(system) ? { sysid, session } : { sysid };
}

export async function dial({ link, rules }: System, { session }: Partner, clock: Clock): Promise<Dialled> {
  return { channel: await link.allocate({ session, deadline: clock.now() + DIAL_MS }), rules };
}
