import { destination, pino, stdTimeFunctions } from 'pino';
import type { Logger } from '../core/logger.js';

/** JSON lines, on standard error unless a file is named. */
export function jsonLogger(level: string, file?: string): Logger {
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    destination({ dest: file ?? process.stderr.fd, sync: true, mode: 0o600 }),
  );
}
