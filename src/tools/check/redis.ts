import type { RedisTarget } from '../../../queues/connection.js';
import { openStore } from '../../../queues/open-store.js';
import { accessFault, durabilityWarnings } from '../../../queues/server-checks.js';
import { silentLogger } from '../../core/logger.js';
import type { Step } from './link.js';

/** A configured Redis: whether it answers, whether its user may do all that is needed, and which of its settings could lose work. */
export async function testRedis(target: RedisTarget): Promise<Step> {
  const redis = await openStore(target, '', silentLogger);
  try {
    const { up, reason } = redis.store.health();
    if (!up)
      return {
        layer: 'Redis',
        result: 'failed',
        detail: reason,
        fix: 'Check its address, password and TLS.',
      };
    const detail = await accessFault(redis.store);
    if (detail !== undefined)
      return {
        layer: 'Redis',
        result: 'failed',
        detail,
        fix: 'Give its user the ACL in docs/operate/security.md.',
      };
    const warnings = await durabilityWarnings(redis.store).catch(() => []);
    return { layer: 'Redis', result: 'ok', detail: warnings.join('; ') || undefined };
  } finally {
    await redis.close();
  }
}
