import { at, leaderOf, type StartGroup, type Stage, type Start } from '../../../queues/start-record.js';
import type { Move, StartEntry } from '../../../queues/start-store.js';
import { wallTime } from '../../core/env.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { CommitOutcome, Participant } from '../../core/participant.js';
import type { MessagingContext } from '../context.js';
import type { Partner } from '../partner.js';
import { statusOf } from './start-view.js';
import { Leg } from './unit-leg.js';

const MOST_STARTS = 1000;

function conflict(rule: string): GatewayError {
  return new GatewayError('conflict', rule, { condition: 'INVREQ', field: 'uow' });
}

/** All the starts of one unit of work. One Redis transaction commits them, whatever systems they are for. */
export class UnitStarts implements Participant {
  readonly held: Stage;
  readonly #legs = new Map<Partner, Leg>();
  /** Protected starts that cannot share a bracket, because they wait for a time or for their turn. */
  readonly #apart: { start: Start; partner: Partner }[] = [];
  readonly #uncertain: string[] = [];
  #turn: Promise<unknown> = Promise.resolve();
  #ended = false;

  constructor(
    private readonly context: MessagingContext,
    uow: string,
  ) {
    this.held = { status: 'held', expires: wallTime(context.clock) + context.settings.starts.holdTime, uow };
  }

  /** The protected starts, for a coordinator's log. */
  get ids(): string[] {
    const shared = [...this.#legs.values()].flatMap((leg) => leg.protected.map(leaderOf));
    return [...shared, ...this.#apart.map(({ start }) => start)].map(({ id }) => id).sort();
  }

  /** A unit does one thing at a time, as a CICS task does. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => undefined);
    return result;
  }

  /** The leg for one more start, if the unit can take one. */
  legFor(partner: Partner, user: string | undefined): Leg {
    if (this.#ended || statusOf(this.held, wallTime(this.context.clock)) !== 'held') {
      throw conflict('the unit of work has ended');
    }
    if (this.ids.length >= MOST_STARTS) throw conflict(`a unit of work holds at most ${MOST_STARTS} starts`);
    const leg = this.#legs.get(partner) ?? new Leg(this.context, partner, user);
    this.#legs.set(partner, leg);
    if (leg.user !== user) throw conflict(`the unit of work has starts for ${partner.sysid} as another user`);
    const taken = leg.protected.length > 0 || this.#apart.some((other) => other.partner === partner);
    if (!partner.system.rules.schedulesStarts && taken) {
      throw conflict('IMS takes one START for each syncpoint, and this unit of work has one for it already');
    }
    return leg;
  }

  /** Redis may or may not hold this start, so the unit can only be backed out. */
  doom(id: string): void {
    this.#uncertain.push(id);
  }

  holdApart(start: Start, partner: Partner): void {
    this.#apart.push({ start, partner });
  }

  /** After this the starts wait for the decision however long it takes. */
  prepare(): Promise<boolean> {
    return this.inTurn(async () => {
      this.#ended = true;
      const prepare = (entries: StartEntry[]): Move[] =>
        entries.map((entry) => alone(entry, { status: 'held' }));
      return (await this.#moveHeld(prepare).catch(() => undefined)) !== undefined;
    });
  }

  commit(): Promise<CommitOutcome> {
    return this.#finish(
      async () => {
        const legs = [...this.#legs.values()];
        const reserved = legs.flatMap(({ partner, protected: [first] }) =>
          first ? partner.sender.reserve(leaderOf(first).id) : [],
        );
        try {
          const moves = await this.#moveHeld((entries) => this.#queueing(entries));
          if (!moves) return await this.#cancel();
          await Promise.allSettled(legs.map((leg) => commitLeg(leg, moves)));
          return 'committed';
        } catch (error) {
          return toGatewayError(error).safeToRepeat ? 'backed-out' : 'indoubt';
        } finally {
          for (const done of reserved) done();
        }
      },
      { committing: true },
    );
  }

  async backout(): Promise<void> {
    await this.#finish(() => this.#cancel());
  }

  /** Gives up its sessions and leaves the starts held, for whoever learns the decision. */
  shunt(): Promise<void> {
    return this.#finish(() => Promise.resolve());
  }

  #finish<Result>(decide: () => Promise<Result>, { committing = false } = {}): Promise<Result> {
    return this.inTurn(async () => {
      this.#ended = true;
      const legs = [...this.#legs.values()];
      try {
        await Promise.allSettled(legs.map((leg) => leg.end(committing)));
        return await decide();
      } finally {
        for (const leg of legs) {
          leg.release();
          leg.partner.sender.wake();
        }
      }
    });
  }

  /** If Redis cannot be told, the starts stay held, and nothing ever sends a held start. */
  async #cancel(): Promise<CommitOutcome> {
    const cancel = ({ state }: StartGroup): StartGroup['state'] | undefined =>
      state.stage.status === 'held' ? at(state, { status: 'cancelled' }) : undefined;
    await Promise.allSettled(
      [...this.ids, ...this.#uncertain].map((id) => this.context.starts.change(id, cancel)),
    );
    return 'backed-out';
  }

  /** Moves all the unit's starts that have not been cancelled, or none if any has expired. */
  async #moveHeld(plan: (entries: StartEntry[]) => Move[]): Promise<Move[] | undefined> {
    const { starts, clock } = this.context;
    const { ids } = this;
    if (this.#uncertain.length > 0) return undefined;
    for (;;) {
      const entries = await starts.entries(ids);
      const left = entries.filter(({ state }) => state.stage.status !== 'cancelled');
      const expired = left.some(({ state }) => statusOf(state.stage, wallTime(clock)) !== 'held');
      if (expired || entries.length < ids.length) return undefined;
      const moves = plan(left);
      if (moves.length === 0 || (await starts.move(moves))) return moves;
    }
  }

  #queueing(entries: StartEntry[]): Move[] {
    const apart = new Set(this.#apart.map(({ start }) => start.id));
    const queued = ({ start }: StartEntry): Stage => ({ status: 'queued', due: start.due });
    const moves = entries
      .filter(({ start }) => apart.has(start.id))
      .map((entry) => alone(entry, queued(entry)));
    for (const { sysid } of this.#legs.keys()) {
      const shared = entries.filter(({ start }) => start.sysid === sysid && !apart.has(start.id));
      const [first, ...rest] = shared;
      if (!first) continue;
      const group = rest.length > 0 ? shared.map(({ start }) => start.id) : undefined;
      moves.push({
        startGroup: { messages: [first, ...rest], state: first.state },
        to: at(first.state, queued(first), { group }),
      });
    }
    return moves;
  }
}

function alone(entry: StartEntry, stage: Stage): Move {
  return { startGroup: { messages: [entry], state: entry.state }, to: at(entry.state, stage) };
}

async function commitLeg(leg: Leg, moves: readonly Move[]): Promise<void> {
  const [first] = leg.protected;
  const move = first && moves.find(({ startGroup }) => leaderOf(startGroup).id === leaderOf(first).id);
  if (move) await leg.commit({ ...move.startGroup, state: move.to });
}
