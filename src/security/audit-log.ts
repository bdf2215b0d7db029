import { appendFileSync, closeSync, openSync, readSync, statSync } from 'node:fs';
import { GatewayError, messageOf } from '../core/errors.js';
import { silentLogger, type Logger } from '../core/logger.js';
import { lostLines } from '../core/lost-lines.js';

function endsMidLine(file: string): boolean {
  let descriptor: number | undefined;
  try {
    const { size } = statSync(file);
    // Opening a pipe would wait for a writer.
    if (size === 0) return false;
    descriptor = openSync(file, 'r');
    const last = Buffer.alloc(1);
    return readSync(descriptor, last, 0, 1, size - 1) === 1 && last.toString() !== '\n';
  } catch {
    return false;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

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
  // A write that failed may have left the start of its line.
  let lineBreak = '';
  return {
    ...silentLogger,
    info(facts) {
      try {
        append(`${lineBreak}${JSON.stringify({ time: new Date().toISOString(), ...facts })}\n`);
        lineBreak = '';
      } catch (error) {
        lostLines.audit++;
        lineBreak = endsMidLine(file) ? '\n' : '';
        fallback.error({ audit: facts, error: messageOf(error) }, 'the audit log cannot be written');
      }
    },
  };
}
