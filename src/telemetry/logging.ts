import { writeSync } from 'node:fs';
import { pino, stdTimeFunctions } from 'pino';
import type { Logger } from '../core/logger.js';
import { lostLines } from '../core/lost-lines.js';
import { backgroundClock } from '../core/real-clock.js';
import { Timer } from '../core/timer.js';

/** What may wait for a reader that is slow. */
const BACKLOG_BYTES = 4 * 1024 * 1024;
const FLUSH_MS = 20;

/** Writes at once where it can, and never throws or waits: pino's own destination does both. */
export class LineWriter {
  readonly #backlog: Buffer[] = [];
  #bytes = 0;
  /** How much of the first line has been written. */
  #written = 0;
  /** The last line that was written is cut short. */
  #torn = false;
  #unreported = 0;
  readonly #timer = new Timer(backgroundClock);

  constructor(private readonly put: (bytes: Buffer) => number) {}

  write(line: string): void {
    if (this.#bytes > BACKLOG_BYTES) return this.#lose();
    const bytes = Buffer.from(line);
    this.#backlog.push(bytes);
    this.#bytes += bytes.length;
    if (!this.#timer.isSet) this.flush();
  }

  flush(): void {
    this.#timer.clear();
    for (let line; (line = this.#backlog[0]);) {
      try {
        if (this.#torn) this.#torn = this.put(Buffer.from('\n')) === 0;
        while (this.#written < line.length) this.#written += this.put(line.subarray(this.#written));
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code === 'EAGAIN') {
          this.#timer.after(FLUSH_MS, () => this.flush());
          return;
        }
        this.#torn ||= this.#written > 0;
        this.#lose();
      }
      const whole = this.#written === line.length;
      this.#backlog.shift();
      this.#bytes -= line.length;
      this.#written = 0;
      if (whole && this.#unreported > 0) this.#report();
    }
  }

  #lose(): void {
    lostLines.stderr++;
    this.#unreported++;
  }

  #report(): void {
    const facts = { level: 'warn', time: new Date().toISOString(), lines: this.#unreported };
    const bytes = Buffer.from(`${JSON.stringify({ ...facts, msg: 'log lines were lost' })}\n`);
    this.#unreported = 0;
    this.#backlog.unshift(bytes);
    this.#bytes += bytes.length;
  }
}

let standardError: LineWriter | undefined;

/** JSON lines, on standard error. */
export function jsonLogger(level: string): Logger {
  if (!standardError) {
    const { fd } = process.stderr;
    standardError = new LineWriter((bytes) => writeSync(fd, bytes));
    process.once('exit', () => standardError?.flush());
  }
  return pino(
    {
      level,
      base: undefined,
      timestamp: stdTimeFunctions.isoTime,
      formatters: { level: (label) => ({ level: label }) },
    },
    standardError,
  );
}
