import type { Caller } from '../core/caller.js';
import type { Env } from '../core/env.js';
import { messageOf } from '../core/errors.js';
import type { Logger } from '../core/logger.js';
import type { CommitOutcome } from '../core/participant.js';
import { Coordinator, type UnitOfWork } from '../syncpoint/index.js';
import { MemoryLog } from '../core/memory-log.js';
import type { Limits } from './config/limits.js';
import { Held, type Home } from './held.js';

/** The units of work that callers have begun. An abandoned one is rolled back. */
export class Units {
  readonly #coordinator: Coordinator;
  readonly #open: Held<UnitOfWork & { id: string }>;

  constructor(clock: Env, logger: Logger, { conversations: limit, idleTimeout }: Limits, home?: Home) {
    this.#coordinator = new Coordinator({ log: new MemoryLog(), env: clock, logger });
    void this.#coordinator.open('units');
    const abandon = (unit: UnitOfWork & { id: string }): void =>
      void unit
        .rollback()
        .catch((error) => logger.warn({ uow: unit.id, error: messageOf(error) }, 'rollback failed'));
    this.#open = new Held({ noun: 'unit of work', clock, home, forward: true, limit, idleTimeout, abandon });
  }

  begin(caller: Caller): string {
    this.#open.checkRoom();
    const id = this.#open.newId();
    return this.#open.add(Object.assign(this.#coordinator.begin({ id }), { id }), caller, id);
  }

  find(id: string, caller: Caller): UnitOfWork & { id: string } {
    return this.#open.find(id, caller);
  }

  syncpoint(id: string, caller: Caller): Promise<CommitOutcome> {
    return this.#end(id, caller).syncpoint();
  }

  rollback(id: string, caller: Caller): Promise<void> {
    return this.#end(id, caller).rollback();
  }

  close(): void {
    this.#open.abandonAll();
    this.#coordinator.close();
  }

  #end(id: string, caller: Caller): UnitOfWork {
    const unit = this.#open.find(id, caller);
    this.#open.remove(id);
    return unit;
  }
}
