// Every cell of IMS's resynchronisation matrices for a secondary, through the log as a restart reads it.
import { describe, expect, test } from 'vitest';
import { silentLogger } from '../../../src/core/logger.js';
import { MemoryLog } from '../../../src/core/memory-log.js';
import type { StsnAction } from '../../../src/core/resync.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import type { Decision } from '../../../src/syncpoint/messages/ports.js';
import { SessionRecovery } from '../../../src/syncpoint/stsn/recovery.js';

const [COMMITTED, PENDING, OTHER, RECEIVED] = [10, 12, 99, 20];
const KEY = 'lu61:IMSA:R1';
const WARM = { hasNumbers: true, bisSent: false };
const COLD = { hasNumbers: false, bisSent: false };

interface Logged {
  numbers?: { sent: number; received: number; quiesced?: boolean };
  pending?: number;
  decision?: Decision;
}

const numbers = { sent: COMMITTED, received: RECEIVED };
const STATES = {
  cold: {},
  'nothing pending': { numbers },
  pending: { numbers, pending: PENDING },
  'operator committed': { numbers, pending: PENDING, decision: 'delivered' },
  'operator backed out': { numbers, pending: PENDING, decision: 'unsent' },
} satisfies Record<string, Logged>;

async function restart({ numbers, pending, decision }: Logged, primary = WARM) {
  const log = new MemoryLog();
  const stored = {
    numbers,
    pending: pending === undefined ? undefined : { attempt: 'a', sequence: pending },
  };
  const entries = Object.entries(stored).map(([name, value]) => ({
    name,
    value: JSON.stringify(value) ?? null,
  }));
  await log.write(KEY, await log.claim(KEY), entries);
  const verdicts: string[] = [];
  const deliveries = {
    settle: (_attempt: string, { result }: { result: string }) => Promise.resolve(void verdicts.push(result)),
    decision: () => Promise.resolve(decision),
    relay: () => Promise.resolve(),
  };
  const recovery = new SessionRecovery({
    sysid: 'IMSA',
    log,
    deliveries,
    clock: nodeEnv,
    logger: silentLogger,
  });
  return {
    flags: await recovery.bind('R1', primary),
    stsn: (sent: number, received: number, action: StsnAction = 'set-and-test') =>
      recovery.stsn('R1', { secToPri: { action, value: sent }, priToSec: { action, value: received } }),
    /** What became of the pending message, and all that the log then holds. */
    async sdt(resynchronised = true) {
      await recovery.started('R1', resynchronised);
      await recovery.idle();
      recovery.close();
      const after = [...(await log.read(KEY))].map(([name, value]) => [name, JSON.parse(value)]);
      return { verdicts, logged: Object.fromEntries(after) };
    },
  };
}

test.each([
  ['cold', 0, 'reset', 0, []],
  ['cold', OTHER, 'reset', OTHER, []],
  ['nothing pending', COMMITTED, 'positive', COMMITTED, []],
  ['nothing pending', OTHER, 'invalid', COMMITTED, []],
  ['pending', PENDING, 'positive', PENDING, ['delivered']],
  ['pending', COMMITTED, 'positive', COMMITTED, ['unsent']],
  ['pending', OTHER, 'invalid', COMMITTED, ['indoubt']],
  ['operator committed', PENDING, 'positive', PENDING, ['delivered']],
  ['operator committed', COMMITTED, 'negative', PENDING, ['unsent']],
  ['operator committed', OTHER, 'invalid', COMMITTED, ['indoubt']],
  ['operator backed out', COMMITTED, 'positive', COMMITTED, ['unsent']],
  ['operator backed out', PENDING, 'negative', COMMITTED, ['delivered']],
  ['operator backed out', OTHER, 'invalid', COMMITTED, ['indoubt']],
] as const)('to the host: %s, and it says %i: %s', async (state, says, result, value, verdicts) => {
  const session = await restart(STATES[state]);
  expect((await session.stsn(says, RECEIVED)).secToPri).toEqual({ result, value });
  expect(await session.sdt()).toEqual({ verdicts, logged: { numbers: { sent: says, received: RECEIVED } } });
});

test.each([
  ['cold', OTHER, 'reset', OTHER],
  ['nothing pending', RECEIVED, 'positive', RECEIVED],
  ['nothing pending', RECEIVED + 1, 'negative', RECEIVED],
  ['pending', RECEIVED, 'positive', RECEIVED],
  ['pending', RECEIVED + 1, 'negative', RECEIVED],
] as const)('from the host: %s, and it says %i: %s', async (state, says, result, value) => {
  const session = await restart(STATES[state]);
  expect((await session.stsn(COMMITTED, says)).priToSec).toEqual({ result, value });
  expect((await session.sdt()).logged.numbers.received).toBe(value);
});

test('a host that has fallen behind cannot count up to our old number and have it test positive', async () => {
  const first = await restart(STATES['nothing pending']);
  expect((await first.stsn(COMMITTED, 0)).priToSec).toEqual({ result: 'negative', value: RECEIVED });
  const { logged } = await first.sdt();
  for (const says of [0, RECEIVED]) {
    const again = await restart(logged);
    expect((await again.stsn(COMMITTED, says)).priToSec.result).toBe('negative');
  }
});

describe('a cold host', () => {
  const zeros = { numbers: { sent: 0, received: 0 } };

  test.each([
    ['nothing pending', STATES['nothing pending'], []],
    ['pending', STATES.pending, ['indoubt']],
    ['the first message of all pending', { ...zeros, pending: 1 }, ['indoubt']],
  ])('with %s, with or without STSN', async (_name, state, verdicts) => {
    const tested = await restart(state, COLD);
    expect(await tested.stsn(0, 0)).toMatchObject({
      secToPri: { result: 'reset' },
      priToSec: { result: 'reset' },
    });
    expect(await tested.sdt()).toEqual({ verdicts, logged: zeros });
    expect(await (await restart(state, COLD)).sdt(false)).toEqual({ verdicts, logged: zeros });
  });

  test('is not a warm one whose number is 0', async () => {
    const session = await restart({ ...zeros, pending: 1 });
    await session.stsn(0, 0);
    expect((await session.sdt()).verdicts).toEqual(['unsent']);
  });
});

test.each([
  ['no numbers', {}, COLD],
  ['numbers', { numbers }, WARM],
  ['numbers and BIS', { numbers: { ...numbers, quiesced: true } }, { hasNumbers: true, bisSent: true }],
])('the BIND response tells of %s', async (_name, state, flags) => {
  expect((await restart(state)).flags).toEqual(flags);
});

test("a second STSN that sets the numbers, after the host's operator dequeued its message, is accepted", async () => {
  const session = await restart(STATES['nothing pending']);
  await session.stsn(COMMITTED, RECEIVED + 1);
  expect((await session.stsn(COMMITTED, RECEIVED + 1, 'set')).priToSec.result).toBe('positive');
  expect((await session.sdt()).logged.numbers).toEqual({ sent: COMMITTED, received: RECEIVED + 1 });
});

test.each(['set', 'sense', 'ignore'] as const)(
  '%s alone tells nothing of a pending message',
  async (action) => {
    const session = await restart(STATES.pending);
    await session.stsn(PENDING, RECEIVED, action);
    expect((await session.sdt()).verdicts).toEqual(['indoubt']);
  },
);

test.each([
  [0, 0, 'delivered'],
  [0, 65_535, 'unsent'],
  [65_535, 65_535, 'indoubt'],
])('numbers wrap: after 65535, with %i pending, the host says %i: %s', async (pending, says, verdict) => {
  const session = await restart({ numbers: { sent: 65_535, received: 0 }, pending });
  await session.stsn(says, 0);
  expect((await session.sdt()).verdicts).toEqual([verdict]);
});
