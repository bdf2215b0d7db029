// The user that the host runs a caller's work as.
import type { Caller } from './caller.js';
import { ChannelWrapper } from './channel.js';
import { GatewayError } from './errors.js';
import type { Allocate, Channel } from './link.js';

/** What the rest of the gateway asks of a system's `racf`. */
export interface HostUsers {
  /** Each caller has a user of its own. */
  readonly mapsCallers: boolean;
  /** Undefined unless `mapsCallers`. Throws `forbidden` for a caller that has none. */
  of(caller: Caller): string | undefined;
  /** Where a user has one PassTicket a second, waits for its next. This comes before a session, which others can use. */
  awaitTurn(user: string, options: Pick<Allocate, 'deadline' | 'signal'>): Promise<void>;
  /** Takes the user's turn if that needs no wait. */
  takeTurn(user: string): boolean;
}

/** All the data that is sent on this channel is the user's. */
export function asUser(channel: Channel, user: string): Channel {
  return new ChannelWrapper(channel, {
    send: (flow) => channel.send(flow.type === 'data' ? { ...flow, user } : flow),
  });
}

/** Work that was accepted for a user must not go as the system's own, after a change of its settings. */
export function lostUser(
  { name, users }: { name: string; users?: HostUsers },
  user: string | undefined,
): GatewayError | undefined {
  if (user === undefined || users?.mapsCallers) return undefined;
  const message = `this is work of the user ${user}, and ${name} no longer has racf.userFrom`;
  return new GatewayError('forbidden', message, { outcome: 'not-sent', condition: 'NOTAUTH' });
}
