// The simulated RACF, which all the listeners ask about users and their PassTickets.
import { passTicket, type TicketProfile } from '../../codecs/racf/passticket.js';
import { wallTime, type Clock } from '../core/env.js';
import type { Connect } from '../core/flow.js';

export interface RacfSettings {
  /** In hex, for every application. */
  keys?: { enhanced?: string; legacy?: string };
  /** With `allowed`, a ticket can be used more than once. */
  replay?: 'protected' | 'allowed';
  /** Every other user id is known. */
  revoked?: readonly string[];
  /** Of the APPC connections. Without it only the program SECURE asks for a user. */
  attachsec?: 'identify' | 'verify';
}

export const SAMPLE_KEYS = {
  enhanced: '000102030405060708090A0B0C0D0E0F101112131415161718191A1B1C1D1E1F',
  legacy: '0123456789ABCDEF',
};
export const PASSWORDS: ReadonlyMap<string, string> = new Map([['USER1', 'PASSWORD']]);
/** For how many seconds either side of its own a ticket is good. */
const WINDOW = { enhanced: 60, legacy: 600 };

export class Racf {
  /** When each ticket that has been taken is too old to come again, oldest first. */
  readonly #taken = new Map<string, number>();

  constructor(
    private readonly clock: Clock,
    private readonly settings: RacfSettings = {},
  ) {}

  isRevoked(user: string): boolean {
    return (this.settings.revoked ?? ['REVOKED']).includes(user);
  }

  knows(user: string): boolean {
    return /^[A-Z0-9@#$]{1,8}$/.test(user) && !this.isRevoked(user);
  }

  /** By password or by PassTicket. */
  signsOn(user: string, password: string, application: string): boolean {
    return (
      this.knows(user) && (PASSWORDS.get(user) === password || this.takesTicket(user, password, application))
    );
  }

  takesTicket(user: string, ticket: string, application: string): boolean {
    if (!this.knows(user) || !/^[\w-]{8}$/.test(ticket) || application === '') return false;
    const now = Math.floor(wallTime(this.clock) / 1000);
    const profiles = this.#profiles(application);
    let matches = false;
    // Outwards from now, where a good ticket is found at once.
    for (let off = 0; !matches && off <= WINDOW.legacy; off = off < 0 ? -off : -off - 1) {
      matches = profiles.some(
        (profile) => Math.abs(off) <= WINDOW[profile.kind] && passTicket(profile, user, now + off) === ticket,
      );
    }
    return (
      matches &&
      (this.settings.replay === 'allowed' || this.#takeOnce(`${user} ${application} ${ticket}`, now))
    );
  }

  /** What an APPC attach has shown of its user. */
  checkAttach(
    { userid = '', password, alreadyVerified }: Connect,
    applid: string,
  ): 'signed-on' | 'refused' | undefined {
    const { attachsec } = this.settings;
    if (alreadyVerified)
      return password === undefined && attachsec !== 'verify' && this.knows(userid) ? 'signed-on' : 'refused';
    if (password !== undefined && this.signsOn(userid, password, applid)) return 'signed-on';
    return attachsec ? 'refused' : undefined;
  }

  #profiles(application: string): TicketProfile[] {
    const { enhanced, legacy } = this.settings.keys ?? SAMPLE_KEYS;
    const keyed = (hex?: string): { application: string; key: Buffer }[] =>
      hex === undefined ? [] : [{ application, key: Buffer.from(hex, 'hex') }];
    return [
      ...keyed(enhanced).flatMap((each) =>
        (['mixed', 'upper'] as const).map((type) => ({ ...each, kind: 'enhanced' as const, type })),
      ),
      ...keyed(legacy).map((each) => ({ ...each, kind: 'legacy' as const })),
    ];
  }

  #takeOnce(ticket: string, now: number): boolean {
    for (const [each, expires] of this.#taken) {
      if (expires >= now) break;
      this.#taken.delete(each);
    }
    if (this.#taken.has(ticket)) return false;
    this.#taken.set(ticket, now + 2 * WINDOW.legacy);
    return true;
  }
}
