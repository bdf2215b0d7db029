import { expect, test } from 'vitest';
import { nodeEnv } from '../../src/net/node-env.js';
import { SessionPool } from '../../src/net/pool.js';

test('a group lends, queues and goes down by itself', async () => {
  const pool = new SessionPool({ system: 'CICA', clock: nodeEnv });
  const [, batch] = [undefined, 'BATCH', 'recoverable'].map((group, index) => {
    const name = `S${index}`;
    const slot = pool.add({ name, group, recoverable: false, lend: () => ({ session: name }) as any });
    slot.set('free');
    return slot;
  });
  const take = (options = {}) => pool.allocate({ deadline: nodeEnv.now() + 60_000, ...options });
  expect(await take({ group: 'BATCH' })).toEqual({ session: 'S1' });
  const [second, third] = [take({ group: 'BATCH' }), take({ group: 'BATCH' })];
  expect(await take()).toEqual({ session: 'S0' });
  batch.set('free');
  expect(await second).toEqual({ session: 'S1' });
  batch.set('down');
  await expect(third).rejects.toThrow('the link to CICA is down');
  expect(pool.up).toBe(2);
  await expect(take({ group: 'NONE' })).rejects.toThrow('CICA has no sessions in NONE');
  await expect(take({ recoverable: true })).rejects.toThrow('CICA has no recoverable sessions');
  expect(await take({ session: 'S2' })).toEqual({ session: 'S2' });
  pool.close();
});
