import { readFile, rename, writeFile } from 'node:fs/promises';
import { messageOf } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';

/** The client ids that sessions have had. They are kept in a file, since output can wait for one after a restart. */
export class UsedIds {
  /** Those of earlier links and processes. It never rejects. */
  readonly earlier: Promise<string[]>;
  readonly #ids = new Set<string>();
  #saved: Promise<unknown>;
  #unsaved = false;

  constructor(
    private readonly file: string | undefined,
    private readonly logger: Logger,
  ) {
    this.#saved = this.earlier = this.#load();
  }

  /** Resolves when the id is in the file. A failure is only logged, since a reply still says when output waits. */
  async add(id: string): Promise<void> {
    await this.earlier;
    if (!this.#ids.has(id) && !this.#unsaved) {
      this.#unsaved = true;
      this.#saved = this.#saved.then(() => this.#save());
    }
    this.#ids.add(id);
    await this.#saved;
  }

  /** Resolves when no write is under way. */
  async settled(): Promise<void> {
    await this.#saved;
  }

  async #load(): Promise<string[]> {
    try {
      const text = this.file === undefined ? '' : await readFile(this.file, 'utf8');
      for (const id of text.match(/^[A-Z0-9@#$]{1,8}$/gm) ?? []) this.#ids.add(id);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') this.#report(error);
    }
    return [...this.#ids];
  }

  async #save(): Promise<void> {
    this.#unsaved = false;
    if (this.file === undefined) return;
    try {
      await writeFile(`${this.file}.new`, `${[...this.#ids].join('\n')}\n`, { flush: true });
      await rename(`${this.file}.new`, this.file);
    } catch (error) {
      this.#report(error);
    }
  }

  #report(error: unknown): void {
    this.logger.warn({ file: this.file }, `cannot keep the list of client ids: ${messageOf(error)}`);
  }
}
