import type { SessionPool, Slot } from '../../net/pool.js';
import type { SnaTap } from '../node/tap.js';
import type { HalfSession, SecondarySettings } from '../session/index.js';
import type { IncomingBind } from './session-table.js';

interface Answerer {
  pool: SessionPool;
  group?: string;
  tap?: SnaTap;
  /** It has fallen idle or busy, or has ended. */
  changed(session: AnsweredSession): void;
}

/** An APPC session that the partner has bound. It is not bound again when it ends. */
export class AnsweredSession {
  session?: HalfSession;
  stopped = false;
  readonly name: string;
  readonly winner: boolean;
  readonly #slot: Slot;

  /** It answers the BIND once `begin` is called. */
  constructor(
    private readonly incoming: IncomingBind,
    settings: SecondarySettings,
    owner: Answerer,
  ) {
    const { pool, group, tap } = owner;
    this.name = settings.name;
    this.winner = !incoming.bind.primaryWins;
    const session = incoming.open(
      settings,
      {
        available: (free) => {
          this.#slot.set(!free ? 'busy' : this.stopped ? 'down' : 'free');
          owner.changed(this);
        },
        attach: (channel) => {
          this.#slot.set('busy');
          pool.attach(channel);
        },
        ended: () => {
          this.session = undefined;
          this.#slot.remove();
          owner.changed(this);
        },
      },
      tap,
    );
    this.session = session;
    this.#slot = pool.add({
      name: this.name,
      recoverable: false,
      group,
      lend: () => session.lend(),
      mustBid: () => session.isBidder,
      recycle: () => session.recycle(),
    });
  }

  get busy(): boolean {
    return this.#slot.state === 'busy';
  }

  begin(): void {
    this.session?.receive(this.incoming.request);
  }

  /** Lends it no more. */
  stop(): void {
    this.stopped = true;
    if (!this.busy) this.#slot.set('down');
  }
}
