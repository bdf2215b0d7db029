// The users that one system signs on without a password: on the gateway's word, or by PassTicket.
import { passTicket, type TicketProfile } from '../../../codecs/racf/passticket.js';
import { checkNotAborted, untilAborted } from '../../core/abort.js';
import type { Caller } from '../../core/caller.js';
import { wallTime, type Clock } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import type { HostUsers } from '../../core/host-users.js';
import type { Allocate } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { pause } from '../../core/waiting.js';
import type { Credentials } from './sign-on.js';
import type { TicketSeconds } from './ticket-seconds.js';

/** What a message carries. Without a password the host takes the user on our word. */
export type Signature = Omit<Credentials, 'password'> & { password?: string };

export interface UsersSettings {
  /** The system's own user, where that has no password. */
  own?: Signature;
  userOf?: (caller: Caller) => string;
  tickets?: { profile: TicketProfile; spaced: boolean; refusalPause: number };
}

/** It outlives the system's links, and a reload can replace its settings. */
export class Users implements HostUsers {
  #settings: UsersSettings = {};
  /** Absent where the host allows a ticket to be used again. */
  #seconds?: TicketSeconds;
  /** By user and program. */
  readonly #refusals = new Map<string, { until: number; error: GatewayError }>();

  constructor(
    private readonly system: string,
    private readonly clock: Clock,
    readonly logger: Logger,
    private readonly secondsOf: (application: string) => TicketSeconds,
  ) {}

  /** Users that were refused may try again. */
  use(settings: UsersSettings): void {
    const { tickets } = (this.#settings = settings);
    this.#seconds = tickets?.spaced ? this.secondsOf(tickets.profile.application) : undefined;
    this.#refusals.clear();
  }

  get mapsCallers(): boolean {
    return this.#settings.userOf !== undefined;
  }

  /** The system's own user, for work that is no caller's. Undefined if that user has a password. */
  get own(): string | undefined {
    return this.#settings.own?.user;
  }

  of(caller: Caller): string | undefined {
    return this.#settings.userOf?.(caller);
  }

  async awaitTurn(user: string, { deadline, signal }: Pick<Allocate, 'deadline' | 'signal'>): Promise<void> {
    const wait = this.#seconds ? this.#seconds.promise(user, Math.max(0, deadline - this.clock.now())) : 0;
    if (wait === 0) return;
    if (wait === undefined) {
      const message = `${this.system} takes one PassTicket a second from ${user}, and the next would come after the time-out`;
      throw new GatewayError('rate-limited', message, { outcome: 'not-sent', extra: { retryAfter: 1000 } });
    }
    await untilAborted(pause(this.clock, wait), signal);
    checkNotAborted(signal);
  }

  takeTurn(user: string): boolean {
    return !this.#seconds || this.#seconds.promise(user, 0) === 0;
  }

  /** For one message that leaves at once. It is a promise only if the message must wait, or may not go. */
  sign(user: string, program = ''): Signature | Promise<Signature> {
    const { own, tickets } = this.#settings;
    const signature = user === own?.user ? own : { user };
    if (!tickets) return signature;
    const refusal = this.#refusalOf(user, program);
    if (refusal) return Promise.reject(refusal);
    const { profile } = tickets;
    const second = this.#seconds?.use(user) ?? Math.floor(wallTime(this.clock) / 1000);
    const signed = (): Signature => {
      const meanwhile = this.#refusalOf(user, program);
      if (meanwhile) throw meanwhile;
      return { ...signature, application: profile.application, password: passTicket(profile, user, second) };
    };
    const wait = this.#seconds?.until(second);
    return wait ? pause(this.clock, wait).then(signed) : signed();
  }

  /** RACF counts a bad ticket as a wrong password, and revokes a user after a few. So this user alone pauses. */
  refused(user: string, { message, sense }: GatewayError, program = ''): void {
    const { system, clock } = this;
    const { refusalPause } = this.#settings.tickets ?? {};
    if (!refusalPause || this.#refusalOf(user, program)) return;
    const now = clock.now();
    for (const [key, { until }] of this.#refusals) if (until <= now) this.#refusals.delete(key);
    const error = new GatewayError(
      'host',
      `${system} has refused the PassTicket of ${user}, and no other is sent for ${refusalPause / 1000} s ` +
        `or until lu61 reload: ${message}`,
      { outcome: 'rejected', condition: 'NOTAUTH', sense },
    );
    this.#refusals.set(`${user} ${program}`, { until: now + refusalPause, error });
    this.logger.warn({ system, user }, error.message);
  }

  #refusalOf(user: string, program: string): GatewayError | undefined {
    const refusal = this.#refusals.get(`${user} ${program}`);
    return refusal && refusal.until > this.clock.now() ? refusal.error : undefined;
  }
}
