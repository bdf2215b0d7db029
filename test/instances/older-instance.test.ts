// proof/upgrade.ts runs the real release. Here only its entry on the member list stands for it.
import { expect, test } from 'vitest';
import { digest, KEY } from '../../queues/keys.js';
import { TRUSTED } from '../../src/core/caller.js';
import { checkAllCanSend } from '../../src/messaging/older-instance.js';
import { clientOf, redisServer } from './redis-servers.js';
import { eventually, openSite, tallied } from './site.js';

test('a quoted key is stored as release 0.1.0 would look for it, while an instance of that runs', async () => {
  const { url } = await redisServer();
  const redis = clientOf({ url });
  const site = await openSite({ redis: url, instances: { lease: 1000 } });
  const [a] = [await site.instance('a'), await site.instance('b')];
  let sent = 0;
  const keepsQuotes = async () => {
    const key = `"k${sent++}"`;
    const request = {
      method: 'POST',
      headers: { 'idempotency-key': key },
      body: JSON.stringify(tallied('X')),
    };
    expect((await fetch(`${a.url}/v1/starts`, request)).status).toBe(202);
    return (await redis.exists(KEY.idempotency(digest(TRUSTED.id, 'starts', key)))) === 1;
  };
  expect(await keepsQuotes()).toBe(false);
  await redis.set(KEY.pulse('old'), 1);
  await redis.hset(KEY.instances, 'old', JSON.stringify({ id: 'old', node: 'n', since: 9e12, systems: {} }));
  await eventually(keepsQuotes).toBe(true);
  await redis.hdel(KEY.instances, 'old');
  await eventually(keepsQuotes).toBe(false);
}, 60_000);

test.each([{ user: 'ALICE' }, { shipped: {} }])(
  'a start with %j is refused only beside an older instance',
  (start: any) => {
    const beside = (id?: string): any => ({ olderInstance: () => id });
    expect(() => checkAllCanSend(beside('old'), start)).toThrow('instance old is of an older version');
    expect(() => checkAllCanSend(beside(), start)).not.toThrow();
    expect(() => checkAllCanSend(beside('old'), {} as any)).not.toThrow();
  },
);
