// Runs CICS commands on one system. Work with an id is asked for again until its answer comes.
import { checkNotAborted } from '../core/abort.js';
import { wallTime } from '../core/env.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import { asUser } from '../core/host-users.js';
import type { Channel } from '../core/link.js';
import { afterSending, neverLeft } from '../core/outcome.js';
import {
  AnswerLost,
  BackedOut,
  shippingOf,
  type CommandResult,
  type RunOptions,
  type Work,
} from '../core/shipping.js';
import type { System } from '../core/system.js';
import { pause } from '../core/waiting.js';

/** A session can die between being lent and being written to. That costs the caller nothing, a few times. */
const ATTEMPTS = 3;
const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 250;

/** Work under an id. */
export interface Tracked {
  id: string;
  /** When it may first have left, in milliseconds since 1970. */
  sentAt: number;
  /** A request with this id may have run. `ship` keeps this true until the system proves otherwise. */
  mayHaveRun: boolean;
}

export interface ShipOptions extends RunOptions {
  /** Ignored where the system keeps no ids. */
  tracked?: Tracked;
  /** For the first attempt. It is released. */
  channel?: Channel;
  onAttempt?: (sysid: string, session: string) => void;
  /** The gateway has stopped, so the link will not come back. */
  closed(): boolean;
}

/** Once the system may have purged the id, the work could run a second time. */
export function mayAskAgain({ shipping }: System, age: number): boolean {
  return Math.max(0, age) < (shipping?.keepsIdsFor ?? 0);
}

async function runOn(
  system: System,
  channel: Channel,
  work: Work,
  options: RunOptions,
  tracked?: Tracked,
): Promise<CommandResult[]> {
  try {
    checkNotAborted(options.signal);
    const age = tracked?.mayHaveRun ? Math.max(0, wallTime(options.clock) - tracked.sentAt) : undefined;
    if (age !== undefined && !mayAskAgain(system, age))
      throw new GatewayError('conflict', `it is so old that ${system.name} may have purged its id`);
    const named = tracked ? { ...work, id: tracked.id, age } : work;
    const shipping = shippingOf(system);
    // Where the route also has conversations, commands go as flows, and those carry the user.
    const carrier = work.user === undefined || shipping.exclusive ? channel : asUser(channel, work.user);
    return await shipping
      .run(carrier, named, options)
      .catch((cause: unknown) => Promise.reject(afterSending(cause)));
  } finally {
    channel.release();
  }
}

/** A refusal of the repeat says nothing of the request before it. */
export function stillInDoubt(error: GatewayError): GatewayError {
  if (!error.safeToRepeat) return error;
  const { kind, condition, extra } = error;
  const message = `the work may have run, and asking again has not settled it: ${error.message}`;
  return new GatewayError(kind === 'timeout' ? kind : 'unavailable', message, {
    outcome: 'unknown',
    condition,
    extra,
    cause: error.cause,
  });
}

/** `work` has passed `checkWork`. */
export async function ship(system: System, work: Work, options: ShipOptions): Promise<CommandResult[]> {
  const { clock, deadline } = options;
  const keepsIds = shippingOf(system).keepsIdsFor > 0;
  const tracked = keepsIds || options.tracked?.mayHaveRun ? options.tracked : undefined;
  for (let attempt = 1; ; attempt++) {
    let channel = attempt === 1 ? options.channel : undefined;
    try {
      if (!channel && work.user !== undefined) await system.users?.awaitTurn(work.user, options);
      channel ??= await system.link.allocate(options);
      options.onAttempt?.(system.name, channel.session);
      return await runOn(system, channel, work, options, tracked);
    } catch (cause) {
      const error = toGatewayError(cause);
      if (tracked && (error instanceof BackedOut || !error.safeToRepeat))
        tracked.mayHaveRun = !error.safeToRepeat;
      if (!tracked?.mayHaveRun) {
        if (channel && attempt < ATTEMPTS && neverLeft(error)) continue;
        throw error;
      }
      const wait = Math.min(FIRST_PAUSE_MS * 2 ** (attempt - 1), LONGEST_PAUSE_MS);
      const canPass = error instanceof AnswerLost || neverLeft(error);
      if (!canPass || options.closed() || clock.now() + wait >= deadline) throw stillInDoubt(error);
      await pause(clock, wait);
    }
  }
}
