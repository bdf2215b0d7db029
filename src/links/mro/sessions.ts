import type { Hello, SessionFrame } from '../../../codecs/mro/index.js';
import type { GatewayError } from '../../core/errors.js';
import type { SessionPool, Slot } from '../pool.js';
import { MroChannel } from './channel.js';
import type { Connection } from './connection.js';

/** As in CICS, the name of a SEND session begins with `>`, and that of a RECEIVE session with `<`. */
export function sessionName(direction: '>' | '<', number: number, lane: number): string {
  return `${direction}${number}${lane === 0 ? '' : `.${lane}`}`;
}

export function laneOf(session: string): number {
  return Number(session.split('.')[1] ?? 0);
}

/** The sessions of one open connection: ours, which the pool lends, and the partner's. */
export class Sessions {
  readonly #slots: Slot[] = [];
  readonly #ours = new Map<number, MroChannel>();
  readonly #theirs = new Map<number, MroChannel>();
  #lost = false;

  constructor(
    readonly connection: Connection,
    readonly partner: Hello,
    private readonly pool: SessionPool,
    /** Tells apart the connections of one link. */
    private readonly lane: number,
  ) {}

  offer(count: number): void {
    for (let number = 1; number <= count; number++) {
      const name = sessionName('>', number, this.lane);
      const lend = (): MroChannel => this.#open(number, true, () => slot.set('free'));
      const slot: Slot = this.pool.add({ name, recoverable: false, lend });
      this.#slots.push(slot);
      slot.set('free');
    }
  }

  take(frame: SessionFrame): void {
    const { session, frontEnd } = frame;
    const channel = (frontEnd ? this.#theirs : this.#ours).get(session);
    if (channel) return channel.take(frame);
    if (!frontEnd || frame.type !== 'data' || session > this.partner.sessions) {
      return this.connection.close(`a frame of type ${frame.type} came for a session that is not in use`);
    }
    const attached = this.#open(session, false);
    attached.take(frame);
    this.pool.attach(attached);
  }

  /** The first connection's sessions stay in the pool, so that it can say why they are down. */
  lose(error: GatewayError): void {
    this.#lost = true;
    for (const slot of this.#slots) {
      if (this.lane === 0) slot.set('down');
      else slot.remove();
    }
    for (const channel of [...this.#ours.values(), ...this.#theirs.values()]) channel.lose(error);
  }

  #open(session: number, frontEnd: boolean, freed?: () => void): MroChannel {
    const channels = frontEnd ? this.#ours : this.#theirs;
    const channel = new MroChannel(
      {
        name: sessionName(frontEnd ? '>' : '<', session, this.lane),
        write: (message) => this.connection.write({ ...message, session, frontEnd }),
        done: () => {
          channels.delete(session);
          if (!this.#lost) freed?.();
        },
      },
      frontEnd,
    );
    channels.set(session, channel);
    return channel;
  }
}
