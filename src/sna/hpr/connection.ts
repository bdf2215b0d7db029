// An RTP endpoint joined to the clock and to its users.
import type { ClassOfService, Packet } from '../../../codecs/hpr/index.js';
import type { Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { RtpEndpoint, type Ending, type EndpointOptions } from './rtp/endpoint.js';
import { HprError, type RtpConnection } from './types.js';

/** Above this many bytes held, `send` asks its caller to wait. */
const HIGH_WATER = 1 << 20;

export type ConnectionOptions = Omit<EndpointOptions, 'deliver' | 'inUse' | 'onEnd'>;

export class Connection implements RtpConnection {
  closed?: HprError;
  /** Set if it ended before our setup had succeeded. */
  failedSetup?: Ending['setup'];
  /** Sees each message before its handler does. */
  inspect?: (message: Buffer) => void;
  readonly endpoint: RtpEndpoint;
  readonly #timer: Timer;
  readonly #highWater: number;
  readonly #onClose: ((error: HprError) => void)[] = [];
  #onMessage?: (message: Buffer) => void;
  #onDrain?: () => void;
  #inUse?: () => boolean;
  #flushing = false;
  #full = false;

  constructor(
    private readonly clock: Clock,
    readonly cos: ClassOfService,
    options: ConnectionOptions,
  ) {
    this.#timer = new Timer(clock);
    this.#highWater = Math.min(HIGH_WATER, options.tuning.maxQueued / 2);
    const deliver = (message: Buffer): void => this.#deliver(message);
    const inUse = (): boolean => this.#inUse?.() ?? false;
    const onEnd = (ending: Ending): void => this.#ended(ending);
    this.endpoint = new RtpEndpoint({ ...options, deliver, inUse, onEnd }, clock.now());
    this.#flushSoon();
  }

  /** Whether a new session may use it. */
  get isOpen(): boolean {
    return this.endpoint.phase === 'open';
  }

  send(message: Buffer): boolean {
    this.endpoint.send(message);
    this.#flushSoon();
    this.#full ||= this.endpoint.held > this.#highWater;
    return !this.#full;
  }

  onMessage(handle: (message: Buffer) => void): void {
    this.#onMessage = handle;
  }

  onDrain(handle: () => void): void {
    this.#onDrain = handle;
  }

  onClose(handle: (error: HprError) => void): void {
    const { closed } = this;
    if (closed) queueMicrotask(() => handle(closed));
    else this.#onClose.push(handle);
  }

  keepWhile(inUse: () => boolean): void {
    this.#inUse = inUse;
  }

  close(): void {
    this.endpoint.close();
    this.#flushSoon();
  }

  receive(packet: Packet, now: number): void {
    this.endpoint.receive(packet, now);
    this.#flushSoon();
  }

  /** Ends it with the link's own error, and sends nothing. */
  abandon(error: HprError): void {
    this.closed ??= error;
    this.endpoint.end({ reason: error.message });
  }

  #deliver(message: Buffer): void {
    try {
      this.inspect?.(message);
      this.#onMessage?.(message);
    } catch (error) {
      this.endpoint.fail(`a message could not be handled: ${messageOf(error)}`);
    }
  }

  #ended({ reason, sense, setup }: Ending): void {
    this.#timer.clear();
    this.failedSetup = setup;
    const error = (this.closed ??= new HprError('rtp', reason, { sense }));
    for (const handle of this.#onClose.splice(0)) handle(error);
  }

  /** All that is sent in one go is one burst, which also carries any status that we owe. */
  #flushSoon(): void {
    if (this.#flushing || this.closed) return;
    this.#flushing = true;
    queueMicrotask(this.#flush);
  }

  readonly #flush = (): void => {
    this.#flushing = false;
    const due = this.endpoint.flush(this.clock.now());
    // A timer that is too early costs one idle run, which is less than setting it again for every packet.
    if (due < this.#timer.due) this.#timer.at(due, this.#flush);
    if (this.#full && !this.closed && this.endpoint.held <= this.#highWater / 2) {
      this.#full = false;
      this.#onDrain?.();
    }
  };
}
