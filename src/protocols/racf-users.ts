// The keys of `racf` that give each caller a host user, and sign users on by PassTicket.
import { z } from 'zod';
import type { TicketProfile } from '../../codecs/racf/passticket.js';
import { choice, hostName, milliseconds } from '../config/fields.js';
import { readSecret, secret } from '../config/secrets.js';
import { TRUSTED, type Caller } from '../core/caller.js';
import { GatewayError } from '../core/errors.js';
import type { UsersSettings } from '../net/sign-on/index.js';
import { claimOf } from '../security/claims.js';
import { forbidden } from '../security/scopes.js';

const CLAIM = 'claim.';
export const TICKET_KEYS = {
  enhanced: { form: /^([0-9a-f]{2}){32,256}$/i, expected: 'an even number of hex digits, from 64 to 512' },
  legacy: { form: /^[0-9a-f]{16}$/i, expected: '16 hex digits' },
};

const allowedUser = z
  .string()
  .regex(/^([A-Za-z0-9@#$]{1,8}|[A-Za-z0-9@#$]{0,7}\*)$/, 'expected a user id, or the start of one and *')
  .toUpperCase();

const passticket = z
  .strictObject({
    kind: choice(['enhanced', 'legacy']).describe('Which kind of key the PTKTDATA profile has'),
    type: choice(['mixed', 'upper']).optional().describe('The TYPE of an enhanced profile'),
    application: hostName.describe('The name of the PTKTDATA profile'),
    key: secret.describe("The profile's key, in hex"),
    replay: choice(['protected', 'allowed'])
      .default('protected')
      .describe('Whether the host takes a ticket twice; if protected, a user sends one message a second'),
    refusalPause: milliseconds
      .default(600_000)
      .describe('For how long a user whose ticket was refused sends no other'),
  })
  .refine(({ kind, type }) => (kind === 'enhanced') === (type !== undefined), {
    path: ['type'],
    error: 'an enhanced PassTicket needs mixed or upper, and a legacy one has no type',
  });

export const userFields = {
  userFrom: z
    .string()
    .regex(/^(caller|claim\..+)$/, 'expected caller or claim.NAME, since a caller could set anything else')
    .optional()
    .describe("Where each call's host user comes from: caller or claim.NAME"),
  users: z
    .union([z.array(allowedUser).min(1), z.record(z.string(), hostName)], {
      error: 'expected a map to user ids, or a list of them; an id has 1 to 8 letters, digits, @, # or $',
    })
    .optional()
    .describe('A map from those values to host users, or a list of the values that are user ids themselves'),
  localUser: hostName
    .optional()
    .describe('The host user for work that has no credential: from the library, jobs, bridges and back ends'),
  passticket: passticket.optional().describe('Sign users on with PassTickets'),
};

export type RacfSettings = z.output<z.ZodObject<typeof userFields>> & {
  user?: string;
  password?: unknown;
  group?: string;
  application?: string;
};

export function checkRacf(racf: RacfSettings, context: z.RefinementCtx): void {
  const { user, password, userFrom, users, localUser, passticket: tickets } = racf;
  const refuse = (key: keyof RacfSettings, message: string): void =>
    context.addIssue({ code: 'custom', path: [key], message });
  if (userFrom && !users) refuse('users', "userFrom needs a map to the host's users, or a list of them");
  if (!userFrom && (users ?? localUser)) refuse(users ? 'users' : 'localUser', 'this needs userFrom');
  if (!user && (password !== undefined || !userFrom)) refuse('user', 'this is required');
  if (!userFrom && !tickets && password === undefined)
    refuse('password', 'this is required, unless there is passticket or userFrom');
  if (!userFrom && tickets && password !== undefined)
    refuse('passticket', 'without userFrom it signs user on, so give it or password, not both');
  if (user && password === undefined && !hostName.safeParse(user).success)
    refuse('user', 'without a password, expected 1 to 8 letters, digits, @, # or $');
}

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

function readProfile(system: string, settings: z.output<typeof passticket>, base: string): TicketProfile {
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

/** For `lu61 definitions`: what RACF needs for the users of a system. It never has the key. */
export function racfAdvice({ userFrom, passticket: tickets }: RacfSettings = {}): string[] {
  const users = userFrom
    ? ['Work runs as the users of racf.users, and each needs access to its transactions.']
    : [];
  if (!tickets) return users;
  const { kind, type = 'mixed', application, replay } = tickets;
  const again = replay === 'allowed';
  const profile =
    kind === 'legacy'
      ? `SSIGNON(KEYMASKED(<key>))${again ? " APPLDATA('NO REPLAY PROTECTION')" : ''}`
      : `SSIGNON(EPTKEYLABEL(<icsf-label>) TYPE(${type.toUpperCase()}) REPLAY(${again ? 'YES' : 'NO'}))`;
  return [
    ...users,
    'RACF needs the class PTKTDATA active and RACLISTed, and a profile with the key of racf.passticket:',
    `RDEFINE PTKTDATA ${application} UACC(NONE) ${profile}`,
    ...(kind === 'enhanced' && type === 'mixed' ? ['TYPE(MIXED) needs SETROPTS PASSWORD(MIXED).'] : []),
    "A protected user id cannot use a PassTicket. The gateway's clock must agree with the host's.",
  ];
}
