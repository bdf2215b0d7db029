import { GatewayError } from '../core/errors.js';
import type { CommitOutcome, Participant } from '../core/participant.js';

/** Work that commits together. All who can prepare do so first; then the last agent's commit decides. */
export class UnitOfWork {
  #participants: Participant[] = [];

  constructor(readonly id: string) {}

  join(participant: Participant): void {
    if (!participant.prepare && this.#participants.some((other) => !other.prepare)) {
      throw new GatewayError('conflict', 'a unit of work admits only one partner that cannot prepare', {
        condition: 'INVREQ',
      });
    }
    this.#participants.push(participant);
  }

  async syncpoint(): Promise<CommitOutcome> {
    const participants = this.#participants.splice(0);
    const lastAgent = participants.find((participant) => !participant.prepare) ?? participants.at(-1);
    const others = participants.filter((participant) => participant !== lastAgent);
    const votes = await Promise.all(others.map(async (other) => other.prepare?.()));
    if (votes.includes(false)) {
      await Promise.all(participants.map((participant) => participant.backout()));
      return 'backed-out';
    }
    const outcome = (await lastAgent?.commit()) ?? 'committed';
    await Promise.all(others.map((other) => (outcome === 'committed' ? other.commit() : other.backout())));
    return outcome;
  }

  async rollback(): Promise<void> {
    await Promise.all(this.#participants.splice(0).map((participant) => participant.backout()));
  }
}
