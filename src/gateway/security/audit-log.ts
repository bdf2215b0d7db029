import { appendFileSync } from 'node:fs';
import { GatewayError, messageOf } from '../../core/errors.js';
import { silentLogger, type Logger } from '../../core/logger.js';

/**
 * Its `info` adds a JSON line to the file, which is opened each time so that it can be rotated by renaming.
 * A line that cannot be written goes to `fallback`.
 */
export function auditLog(file: string, fallback: Logger): Logger {
  const append = (text: string): void => appendFileSync(file, text, { mode: 0o600 });
  try {
    append('');
  } catch (cause) {
    throw new GatewayError('bad-input', `cannot write it: ${messageOf(cause)}`, { cause });
  }
  return {
    ...silentLogger,
    info(facts) {
      try {
        append(`${JSON.stringify({ time: new Date().toISOString(), ...facts })}\n`);
      } catch (error) {
        fallback.error({ audit: facts, error: messageOf(error) }, 'the audit log cannot be written');
      }
    },
  };
}
