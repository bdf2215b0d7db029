import { describe, expect, it, vi } from 'vitest';
import { GatewayError } from '../../src/core/errors.js';
import { silentLogger } from '../../src/core/logger.js';
import { failureCounts, retryUntil } from '../../src/core/retry.js';

/** Its clock jumps to each time that is waited for. */
function context() {
  let now = 0;
  const at = (time: number, run: () => void) => {
    now = time;
    run();
    return () => undefined;
  };
  return { clock: { now: () => now, at }, logger: { ...silentLogger, warn: vi.fn(), error: vi.fn() } };
}

const never = () => false;

describe('retryUntil', () => {
  it.each([
    ['an outage', new GatewayError('unavailable', 'no room')],
    ['a full disk', Object.assign(new Error('no room'), { code: 'ENOSPC', syscall: 'write' })],
  ])('outlasts %s, counts each failure, and logs one in ten seconds', async (work, error) => {
    const { clock, logger } = context();
    const attempt = () => (clock.now() < 15_000 ? Promise.reject(error) : Promise.resolve());
    expect(await retryUntil({ clock, logger }, work, never, attempt)).toBe(true);
    expect(failureCounts.get(work)).toEqual({ passing: 150, lasting: 0 });
    expect(logger.warn.mock.calls).toEqual(Array(2).fill([{ work }, `cannot ${work} yet: no room`]));
  });

  it.each([new TypeError('wrong'), new SyntaxError('wrong'), new GatewayError('bad-input', 'wrong')])(
    'tries once, and says so, when the failure is a $name',
    async (error) => {
      const { clock, logger } = context();
      const attempt = vi.fn(() => Promise.reject(error));
      expect(await retryUntil({ clock, logger }, error.name, never, attempt)).toBe(false);
      expect(attempt).toHaveBeenCalledOnce();
      expect(failureCounts.get(error.name)).toEqual({ passing: 0, lasting: 1 });
      expect(logger.error).toHaveBeenCalledWith(expect.anything(), `cannot ${error.name}: wrong`);
    },
  );

  it('stops once the need has ended', async () => {
    const { clock, logger } = context();
    const attempt = vi.fn(() => Promise.reject(new GatewayError('unavailable', 'away')));
    expect(await retryUntil({ clock, logger }, 'wait', () => clock.now() >= 200, attempt)).toBe(false);
    expect(attempt).toHaveBeenCalledTimes(3);
  });
});
