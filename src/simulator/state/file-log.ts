// A header line, then one JSON line for each group of writes. A line is synced before the next is begun,
// so a crash can damage only the last, and nobody was told that it had been written. While it is open the
// file ends in zeros: a sync that need not record a new length takes half the time.
import { fdatasyncSync, writeSync } from 'node:fs';
import { open, type FileHandle } from 'node:fs/promises';
import { setImmediate as endOfTick } from 'node:timers/promises';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { Entry } from '../../core/log.js';
import { applyEntries, MemoryLog } from '../../core/memory-log.js';
import { readIfPresent, replaceFile } from './files.js';

const HEADER = JSON.stringify({ format: 'lu61-simulator-log', version: 1 });
/** The file is rewritten once it has grown by its own compacted size and this much more. */
const COMPACT_AFTER_CHARACTERS = 4 << 20;
const SPARE_BYTES = 256 * 1024;

type Write = [key: string, epoch: number, entries: readonly Entry[]];

export class FileLog extends MemoryLog {
  #handle?: FileHandle;
  #room = 0;
  /** Where the next line goes, and where the zeros after it end. */
  #used = 0;
  #size = 0;
  #group?: Write[];
  /** Settles when all writes so far are durable. Once rejected it stays so, and fails every later write. */
  #tail: Promise<void> = Promise.resolve();
  #closed = false;

  private constructor(
    private readonly file: string,
    private readonly compactAfter: number,
  ) {
    super();
  }

  static async open(file: string, compactAfter = COMPACT_AFTER_CHARACTERS): Promise<FileLog> {
    const log = new FileLog(file, compactAfter);
    const text = await readIfPresent(file);
    if (text !== undefined) log.#replay(text);
    await log.#compact();
    return log;
  }

  override async read(key: string): Promise<Map<string, string>> {
    const [values] = await Promise.all([super.read(key), this.#tail]);
    return values;
  }

  async close(): Promise<void> {
    this.#closed = true;
    await this.#tail.catch(() => undefined); // its writers have been told
    await this.#handle?.truncate(this.#used).catch(() => undefined); // the zeros do no harm
    await this.#handle?.close();
  }

  protected override persist(key: string, epoch: number, entries: readonly Entry[]): Promise<void> {
    if (this.#closed) return Promise.reject(new GatewayError('unavailable', `${this.file} is closed`));
    if (!this.#group) {
      const group = (this.#group = []);
      this.#tail = this.#tail.then(() => endOfTick()).then(() => this.#flush(group));
    }
    this.#group.push([key, epoch, entries]);
    return this.#tail;
  }

  async #flush(group: readonly Write[]): Promise<void> {
    this.#group = undefined;
    const line = `${JSON.stringify(group)}\n`;
    this.#room -= line.length;
    try {
      if (this.#room < 0 || !this.#handle) return await this.#compact();
      this.#append(this.#handle.fd, Buffer.from(line));
      // What arrives meanwhile makes the next group, and a worker thread would only add two wake-ups.
      fdatasyncSync(this.#handle.fd);
    } catch (cause) {
      throw new GatewayError('unavailable', `cannot write ${this.file}: ${messageOf(cause)}`, {
        outcome: 'unknown',
        cause,
      });
    }
  }

  #append(fd: number, line: Buffer): void {
    const fits = this.#used + line.length <= this.#size;
    const bytes = fits ? line : Buffer.concat([line], line.length + SPARE_BYTES);
    for (let done = 0; done < bytes.length;) done += writeSync(fd, bytes, done, undefined, this.#used + done);
    this.#size = Math.max(this.#size, this.#used + bytes.length);
    this.#used += line.length;
  }

  async #compact(): Promise<void> {
    const writes = [...this.keys].map(([key, { epoch, values }]): Write => [
      key,
      epoch,
      [...values].map(([name, value]) => ({ name, value })),
    ]);
    // The empty group keeps the snapshot from being the last line, which may be dropped as torn.
    const text = `${HEADER}\n${JSON.stringify(writes)}\n[]\n`;
    await this.#handle?.close();
    await replaceFile(this.file, text);
    this.#handle = await open(this.file, 'r+');
    this.#used = this.#size = Buffer.byteLength(text);
    this.#room = text.length + this.compactAfter;
  }

  #replay(text: string): void {
    const [header, ...lines] = withoutZeros(text).trimEnd().split('\n');
    if (header !== HEADER) throw this.#unreadable('is not a log of this version of the simulator');
    for (const [index, line] of lines.entries()) {
      const group = parseGroup(line);
      if (!group && index < lines.length - 1) throw this.#unreadable(`is damaged at line ${index + 2}`);
      for (const [key, epoch, entries] of group ?? []) {
        const held = this.keyOf(key);
        held.epoch = epoch;
        applyEntries(held.values, entries);
      }
    }
  }

  #unreadable(why: string): GatewayError {
    return new GatewayError('bad-input', `${this.file} ${why}; delete it to start afresh`);
  }
}

function withoutZeros(text: string): string {
  let end = text.length;
  while (text.charCodeAt(end - 1) === 0) end--;
  return text.slice(0, end);
}

function parseGroup(line: string): Write[] | undefined {
  try {
    const group: unknown = JSON.parse(line);
    return Array.isArray(group) ? (group as Write[]) : undefined;
  } catch {
    return undefined;
  }
}
