// One MRO connection: the handshake (hello, then proof of the shared secret), and the frames that follow.
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { CodecError } from '../../../codecs/errors.js';
import {
  buildFrame,
  FrameReader,
  parseFrame,
  PREFACE,
  type Frame,
  type Hello,
  type SessionFrame,
} from '../../../codecs/mro/index.js';
import type { ByteStream, Clock } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { tooLarge } from '../../sna/session/errors.js';

/** The frame limit during the handshake, so that an unauthenticated partner cannot make us buffer much. */
const LONGEST_HANDSHAKE_FRAME = 1024;
const NONCE_BYTES = 16;
const HEARTBEAT_MS = 5000;
/** How many heartbeats may pass without a byte from the partner, or without the handshake finishing. */
const MOST_SILENT_BEATS = 4;
const NAME = /^[A-Z0-9@#$]{1,8}$/;

/** What one end says of itself. */
export interface Identity extends Omit<Hello, 'type' | 'nonce'> {
  secret?: string;
}

/** Whoever takes a connection over once its partner is known. */
export interface ConnectionOwner {
  identity: Identity;
  opened(connection: MroConnection, partner: Hello): void;
  take(frame: SessionFrame): void;
  closed(error: GatewayError): void;
}

/** At the listening end: finds the link that the partner's hello names. */
type Admit = (hello: Hello) => ConnectionOwner | undefined;

/** Throws for data over the partner's limit. */
export function buildWithin(frame: Frame, limit = Infinity): Buffer {
  const bytes = buildFrame(frame);
  if (frame.type !== 'data' || bytes.length <= limit) return bytes;
  throw tooLarge(`the message has ${bytes.length} bytes, and the partner's limit is ${limit}`);
}

export class MroConnection {
  readonly #reader = new FrameReader(LONGEST_HANDSHAKE_FRAME);
  readonly #nonce = randomBytes(NONCE_BYTES);
  readonly #admit?: Admit;
  #holder?: ConnectionOwner;
  #partner?: Hello;
  #state: 'handshake' | 'open' | 'closed' = 'handshake';
  #silentBeats = 0;
  readonly #heartbeat: Timer;

  constructor(
    private readonly stream: ByteStream,
    clock: Clock,
    owner: ConnectionOwner | Admit,
    /** Called whenever the connection ends, also if no link accepted it. */
    private readonly onClosed?: (error: GatewayError, wasOpen: boolean) => void,
  ) {
    stream.write(PREFACE);
    if (typeof owner === 'function') this.#admit = owner;
    else this.#sendHello(owner);
    stream.onData((bytes) => this.#read(bytes));
    stream.onClose((error) => this.#end(error?.message ?? 'the partner closed the connection'));
    this.#heartbeat = new Timer(clock).every(HEARTBEAT_MS, () => this.#beat());
  }

  write(frame: Frame): void {
    if (this.#state === 'closed') return;
    this.stream.write(buildWithin(frame, this.#partner?.maxFrame));
  }

  /** Closes the connection, and tells the partner why. */
  close(reason: string): void {
    if (this.#state === 'closed') return;
    this.write({ type: 'bye', reason });
    this.stream.end();
    this.#end(reason);
  }

  /** Closes the connection at once, dropping whatever is unsent. */
  cut(reason: string): void {
    this.stream.destroy();
    this.#end(reason);
  }

  #read(chunk: Buffer): void {
    if (this.#state === 'closed') return;
    if (this.#state === 'open') this.#silentBeats = 0;
    this.#reader.push(chunk);
    for (let frame; (frame = this.#nextFrame());) this.#take(frame);
  }

  #nextFrame(): Frame | undefined {
    try {
      const bytes = this.#state === 'closed' ? undefined : this.#reader.next();
      return bytes && parseFrame(bytes);
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      this.close(error.message);
      return undefined;
    }
  }

  #take(frame: Frame): void {
    const open = this.#state === 'open';
    if (frame.type === 'bye') return this.cut(`the partner says: ${frame.reason.replace(/\p{Cc}/gu, ' ')}`);
    if (open && 'session' in frame) return this.#holder?.take(frame);
    if (frame.type === 'hello' && !this.#partner) return this.#meet(frame);
    if (frame.type === 'proof' && !open && this.#partner) return this.#verify(frame.proof, this.#partner);
    if (frame.type !== 'ping') this.close(`a frame of type ${frame.type} is out of place`);
  }

  #sendHello(holder: ConnectionOwner): void {
    this.#holder = holder;
    this.write({ ...holder.identity, type: 'hello', nonce: this.#nonce });
  }

  #meet(partner: Hello): void {
    const { from, to, nonce } = partner;
    if (!NAME.test(from) || !NAME.test(to) || nonce.length !== NONCE_BYTES) {
      return this.close('the greeting is malformed');
    }
    const holder = this.#holder ?? this.#admit?.(partner);
    if (holder?.identity.from !== to || holder.identity.to !== from) {
      return this.close(`no link from ${from} to ${to} is defined here`);
    }
    this.#partner = partner;
    if (this.#admit) this.#sendHello(holder);
    else this.write({ type: 'proof', proof: this.#proof('dialler', partner) });
  }

  /** The dialling end sends its proof first, so that an unknown caller gets nothing to guess the secret from. */
  #verify(proof: Buffer, partner: Hello): void {
    const holder = this.#holder;
    const expected = this.#proof(this.#admit ? 'dialler' : 'listener', partner);
    if (!holder || proof.length !== expected.length || !timingSafeEqual(proof, expected)) {
      return this.close('the two ends do not have the same secret');
    }
    if (this.#admit) this.write({ type: 'proof', proof: this.#proof('listener', partner) });
    this.#state = 'open';
    this.#silentBeats = 0;
    this.#reader.limit = holder.identity.maxFrame;
    holder.opened(this, partner);
  }

  #proof(role: 'dialler' | 'listener', { from, to, nonce }: Hello): Buffer {
    const names = this.#admit ? [from, to] : [to, from];
    const nonces = this.#admit ? [nonce, this.#nonce] : [this.#nonce, nonce];
    return createHmac('sha256', this.#holder?.identity.secret ?? '')
      .update([role, ...names].join(' '))
      .update(Buffer.concat(nonces))
      .digest();
  }

  #beat(): void {
    if (++this.#silentBeats > MOST_SILENT_BEATS) {
      return this.cut(`the partner was silent for ${MOST_SILENT_BEATS * HEARTBEAT_MS} ms`);
    }
    this.write({ type: 'ping' });
  }

  #end(reason: string): void {
    if (this.#state === 'closed') return;
    const wasOpen = this.#state === 'open';
    this.#state = 'closed';
    this.#heartbeat.clear();
    const error = new GatewayError('unavailable', reason, { condition: wasOpen ? 'TERMERR' : 'SYSIDERR' });
    if (wasOpen) this.#holder?.closed(error);
    this.onClosed?.(error, wasOpen);
  }
}
