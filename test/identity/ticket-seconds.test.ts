import { expect, test } from 'vitest';
import { passTicket } from '../../codecs/racf/passticket.js';
import { silentLogger } from '../../src/core/logger.js';
import { GatewayError } from '../../src/core/errors.js';
import { TicketSeconds, Users } from '../../src/net/sign-on/index.js';
import { Racf, SAMPLE_KEYS } from '../../src/simulator/racf.js';
import { manualClock } from '../support/manual-clock.js';

const profile = { kind: 'legacy', application: 'IMSA', key: Buffer.from(SAMPLE_KEYS.legacy, 'hex') } as const;
const alone = () => ({ index: 0, count: 1 });

function open(spaced = true) {
  const { env, advance } = manualClock();
  advance(1000 - (env.now() % 1000));
  const users = new Users('IMSC', env, silentLogger, () => new TicketSeconds(env, alone));
  users.use({ tickets: { profile, spaced, refusalPause: 5000 } });
  advance(1000);
  return { env, advance, users, second: env.now() / 1000 };
}

test("a user's second ticket waits for the next second, and another user's does not", async () => {
  const { users, advance, second } = open();
  expect(users.sign('TOM')).toEqual({
    user: 'TOM',
    application: 'IMSA',
    password: passTicket(profile, 'TOM', second),
  });
  const next = users.sign('TOM');
  expect(next).toBeInstanceOf(Promise);
  expect(users.sign('ANN')).toMatchObject({ password: passTicket(profile, 'ANN', second) });
  advance(1000);
  expect(await next).toMatchObject({ password: passTicket(profile, 'TOM', second + 1) });
});

test('where replay is allowed nobody waits', () => {
  const { users } = open(false);
  expect(users.sign('TOM')).toEqual(users.sign('TOM'));
  expect([users.takeTurn('TOM'), users.takeTurn('TOM')]).toEqual([true, true]);
});

test('a turn that would come after the time-out is refused at once, and costs the next caller nothing', async () => {
  const { users, env, advance } = open();
  const options = { deadline: env.now() + 500 };
  await users.awaitTurn('TOM', options);
  await expect(users.awaitTurn('TOM', options)).rejects.toMatchObject({
    kind: 'rate-limited',
    outcome: 'not-sent',
  });
  expect(users.takeTurn('TOM')).toBe(false);
  advance(1000);
  expect(users.takeTurn('TOM')).toBe(true);
});

test("instances, and a process and the one before it, never use one another's seconds", () => {
  const { env, second } = open();
  const instances = [0, 1, 2].map((index) => new TicketSeconds(env, () => ({ index, count: 3 })));
  const used = instances.flatMap((each) => [each.use('TOM'), each.use('TOM')]);
  expect(used.map((each) => each - second).sort()).toEqual([1, 2, 3, 4, 5, 6]);
});

test('a clock that is set back an hour stops nobody for an hour', () => {
  const { env, advance } = open();
  const seconds = new TicketSeconds(env, alone);
  seconds.use('TOM');
  advance(-3_600_000);
  expect(seconds.until(seconds.use('TOM'))).toBe(1000);
});

test('a refused user sends nothing for the pause, not even what was waiting', async () => {
  const { users, advance } = open();
  void users.sign('TOM');
  const waiting = users.sign('TOM');
  users.refused('TOM', new GatewayError('host', 'no'));
  advance(4999);
  for (const each of [waiting, users.sign('TOM')])
    await expect(each).rejects.toMatchObject({ condition: 'NOTAUTH' });
  advance(1);
  expect(users.sign('TOM')).toMatchObject({ user: 'TOM' });
});

test("the simulator's RACF takes a ticket once, for its user and application, within ten minutes", () => {
  const { env, second } = open();
  const racf = new Racf(env);
  const takes = (age: number, user = 'TOM', application = 'IMSA') =>
    racf.takesTicket(user, passTicket(profile, 'TOM', second - age), application);
  expect([takes(0), takes(0), takes(600), takes(-600)]).toEqual([true, false, true, true]);
  expect([takes(601), takes(1, 'ANN'), takes(1, 'TOM', 'IMSB')]).toEqual([false, false, false]);
});
