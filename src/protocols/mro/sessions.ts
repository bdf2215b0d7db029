import type { Hello, SessionFrame } from '../../../codecs/mro/index.js';
import type { GatewayError } from '../../core/errors.js';
import type { SessionPool, Slot } from '../../net/pool.js';
import type { Tap } from '../../trace/tap.js';
import { MroChannel } from './channel.js';
import type { MroConnection } from './connection.js';
import { mroTap } from './tap.js';

/** As in CICS, the name of a SEND session begins with `>`, and that of a RECEIVE session with `<`. */
export function sessionName(direction: '>' | '<', number: number, ordinal: number): string {
  return `${direction}${number}${ordinal === 0 ? '' : `.${ordinal}`}`;
}

export function ordinalOf(session: string): number {
  return Number(session.split('.')[1] ?? 0);
}

/** The sessions of one open connection: ours, which the pool lends, and the partner's. */
export class Sessions {
  readonly #slots: Slot[] = [];
  readonly #ours = new Map<number, MroChannel>();
  readonly #theirs = new Map<number, MroChannel>();
  readonly #taps = new WeakMap<MroChannel, ReturnType<typeof mroTap>>();
  #lost = false;

  constructor(
    readonly connection: MroConnection,
    readonly partner: Hello,
    private readonly pool: SessionPool,
    /** Tells apart the connections of one link. */
    private readonly ordinal: number,
    private readonly tap?: Tap,
  ) {}

  offer(count: number): void {
    for (let number = 1; number <= count; number++) {
      const name = sessionName('>', number, this.ordinal);
      const lend = (): MroChannel => this.#open(number, true, () => slot.set('free'));
      const slot: Slot = this.pool.add({ name, recoverable: false, lend });
      this.#slots.push(slot);
      slot.set('free');
    }
  }

  take(frame: SessionFrame): void {
    const { session, frontEnd } = frame;
    const channel = (frontEnd ? this.#theirs : this.#ours).get(session);
    if (channel) return this.#deliver(channel, frame);
    if (!frontEnd || frame.type !== 'data' || session > this.partner.sessions) {
      return this.connection.close(`a frame of type ${frame.type} came for a session that is not in use`);
    }
    const attached = this.#open(session, false);
    this.#deliver(attached, frame);
    this.pool.attach(attached);
  }

  /** The first connection's sessions stay in the pool, so that it can say why they are down. */
  lose(error: GatewayError): void {
    this.#lost = true;
    for (const slot of this.#slots) {
      if (this.ordinal === 0) slot.set('down');
      else slot.remove();
    }
    for (const channel of [...this.#ours.values(), ...this.#theirs.values()]) channel.lose(error);
  }

  #deliver(channel: MroChannel, frame: SessionFrame): void {
    this.#taps.get(channel)?.('partner', frame);
    channel.take(frame);
  }

  #open(session: number, frontEnd: boolean, freed?: () => void): MroChannel {
    const channels = frontEnd ? this.#ours : this.#theirs;
    const name = sessionName(frontEnd ? '>' : '<', session, this.ordinal);
    const tap = this.tap && mroTap(this.tap, name);
    const channel = new MroChannel(
      {
        name,
        write: (message) => {
          const frame = { ...message, session, frontEnd };
          this.connection.write(frame);
          tap?.('gateway', frame);
        },
        done: () => {
          channels.delete(session);
          if (!this.#lost) freed?.();
        },
      },
      frontEnd,
    );
    if (tap) this.#taps.set(channel, tap);
    channels.set(session, channel);
    return channel;
  }
}
