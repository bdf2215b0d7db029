// Reads `racf` into what the sign-on needs: each caller's host user, and the PassTicket profile.
import type { TicketProfile } from '../../../codecs/racf/passticket.js';
import { hostName } from '../../config/fields.js';
import { readSecret } from '../../config/secrets.js';
import { TRUSTED, type Caller } from '../../core/caller.js';
import { GatewayError } from '../../core/errors.js';
import type { UsersSettings } from '../../net/sign-on/index.js';
import { claimOf } from '../../security/claims.js';
import { forbidden } from '../../security/scopes.js';
import { TICKET_KEYS, type RacfSettings } from './settings.js';

const CLAIM = 'claim.';

function lookUpIn(users: RacfSettings['users'] = []): (value: string) => string | undefined {
  if (!Array.isArray(users)) return (value) => (Object.hasOwn(users, value) ? users[value] : undefined);
  const whole = new Set(users);
  const starts = users.filter((each) => each.endsWith('*')).map((each) => each.slice(0, -1));
  return (value) => {
    const user = hostName.safeParse(value).data;
    return user && (whole.has(user) || starts.some((start) => user.startsWith(start))) ? user : undefined;
  };
}

/** The name `local` is no user id that a list could allow, and no claim's value. */
export function localUserOf({ userFrom, users, localUser }: RacfSettings): string | undefined {
  return (
    localUser ?? (userFrom !== 'caller' || Array.isArray(users) ? undefined : lookUpIn(users)(TRUSTED.id))
  );
}

function mapping(system: string, source: string, racf: RacfSettings): UsersSettings['userOf'] {
  const lookUp = lookUpIn(racf.users);
  const claim = source.startsWith(CLAIM) ? source.slice(CLAIM.length) : undefined;
  const none = (why: string): GatewayError => forbidden(`there is no user on ${system} for ${why}`);
  const local = localUserOf(racf);
  return (caller: Caller) => {
    if (caller.id === TRUSTED.id) {
      if (local) return local;
      throw none('work without a credential: its racf has userFrom and no localUser');
    }
    const value = claim ? claimOf(caller, claim) : caller.id;
    if (value === undefined) throw none(`${caller.id}: its credential has no claim ${claim}`);
    const user = lookUp(value);
    if (user) return user;
    throw none(`${caller.id}: racf.users does not have its ${claim ? `claim ${claim}` : 'name'}`);
  };
}

function readProfile(
  system: string,
  settings: NonNullable<RacfSettings['passticket']>,
  base: string,
): TicketProfile {
  const { kind, type = 'mixed', application } = settings;
  const hex = readSecret(settings.key, base).replace(/\s/g, '');
  if (TICKET_KEYS[kind].form.test(hex)) return { kind, type, application, key: Buffer.from(hex, 'hex') };
  const field = `systems.${system}.racf.passticket.key`;
  throw new GatewayError('bad-input', `${field}: expected ${TICKET_KEYS[kind].expected}`, { field });
}

export function readUsers(system: string, racf: RacfSettings, baseDirectory: string): UsersSettings {
  const { user, group, application, password, userFrom, passticket: tickets } = racf;
  return {
    own: user && password === undefined ? { user: user.toUpperCase(), group, application } : undefined,
    userOf: userFrom === undefined ? undefined : mapping(system, userFrom, racf),
    tickets: tickets && {
      profile: readProfile(system, tickets, baseDirectory),
      spaced: tickets.replay === 'protected',
      refusalPause: tickets.refusalPause,
    },
  };
}
