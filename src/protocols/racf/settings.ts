// The keys of `racf` that give each caller a host user, and sign users on by PassTicket.
import { z } from 'zod';
import { choice, hostName, milliseconds } from '../../config/fields.js';
import { secret } from '../../config/secrets.js';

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
