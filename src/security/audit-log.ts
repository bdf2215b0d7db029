import { appendFileSync, closeSync, openSync, readSync, statSync } from 'node:fs';
import { GatewayError, messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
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
 * A file of JSON lines. Those of one turn of the event loop are added together, and the file is opened each time
 * so that it can be rotated by renaming. Lines that cannot be written go to `fallback`.
 */
export class AuditLog {
  readonly #waiting: object[] = [];
  /** A write that failed may have left the start of a line. */
  #lineBreak = '';

  constructor(
    private readonly file: string,
    private readonly fallback: Logger,
  ) {
    try {
      this.#append('');
    } catch (cause) {
      throw new GatewayError('bad-input', `cannot write it: ${messageOf(cause)}`, { cause });
    }
  }

  /** `facts` has at least one member. */
  add(facts: object): void {
    if (this.#waiting.push(facts) === 1) setImmediate(() => this.flush());
  }

  flush(): void {
    const waiting = this.#waiting.splice(0);
    if (waiting.length === 0) return;
    const start = `{"time":"${new Date().toISOString()}",`;
    try {
      const lines = waiting.map((facts) => `${start}${JSON.stringify(facts).slice(1)}\n`);
      this.#append(this.#lineBreak + lines.join(''));
      this.#lineBreak = '';
    } catch (error) {
      lostLines.audit += waiting.length;
      this.#lineBreak = endsMidLine(this.file) ? '\n' : '';
      for (const audit of waiting)
        this.fallback.error({ audit, error: messageOf(error) }, 'the audit log cannot be written');
    }
  }

  #append(text: string): void {
    appendFileSync(this.file, text, { mode: 0o600 });
  }
}
