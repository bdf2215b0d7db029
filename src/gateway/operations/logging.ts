import { destination, pino, stdTimeFunctions } from 'pino';
import type { Logger } from '../../core/logger.js';

/** JSON lines, on standard error. */
export function jsonLogger(level: string): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination({ dest: process.stderr.fd, sync: true }),
  );
}
