import path from 'node:path';
import { Readable } from 'node:stream';
import type { OpenStore } from '../../queues/open-store.js';
import { snapshot } from '../../queues/private/snapshot.js';
import { wallTime, type Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { backupBytes, headOf } from './backup-file.js';

const NOT_OURS =
  "this gateway has no private Redis to back up. Use your Redis's own backups, and see docs/operate/runbook.md before you restore one";

/** Takes backups of a running gateway, one at a time. */
export class Backups {
  #turn: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly redis: OpenStore,
    private readonly clock: Clock,
  ) {}

  take(): Promise<Readable> {
    const backup = this.#turn.then(() => this.#take());
    this.#turn = backup.catch(() => undefined);
    return backup;
  }

  async #take(): Promise<Readable> {
    const { store, directory } = this.redis;
    if (directory === undefined) throw new GatewayError('conflict', NOT_OURS);
    const head = await headOf(path.dirname(directory), wallTime(this.clock));
    const rdb = (await snapshot(store, directory)).createReadStream();
    return Readable.from(backupBytes(head, rdb)).once('close', () => rdb.destroy());
  }
}
