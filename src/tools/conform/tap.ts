// Watches the sockets of one end of a link, for what its sessions send and receive.
import { MESSAGE, MessageReader } from '../../../codecs/dlsw/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { toHex } from '../../../codecs/hex.js';
import { Reassembler, REQUEST, RH, type Piu } from '../../../codecs/sna/index.js';
import type { Address } from '../../core/address.js';
import type { ByteStream, Env, StreamOptions } from '../../core/env.js';
import { dlswWire } from '../../sna/dlsw/wire.js';
import { isSscpSession } from '../../sna/node/path.js';
import { Mismatch, within } from './answers.js';
import { DatagramReader } from './datagram-tap.js';
import { showUnit, type WireUnit, type UnitPattern } from './notation.js';

const RH_LENGTH = 3;
const DISC = Buffer.from('040453', 'hex');

function piuReader(handle: (piu: Piu) => void): (chunk: Buffer) => void {
  const messages = new MessageReader();
  const circuits = new Map<number, Reassembler>();
  return (chunk) => {
    try {
      messages.push(chunk, ({ type, correlator, data }) => {
        if (type !== MESSAGE.infoframe) return;
        const circuit = circuits.get(correlator) ?? new Reassembler();
        circuits.set(correlator, circuit);
        const piu = circuit.push(data);
        if (piu) handle(piu);
      });
    } catch (error) {
      // Ignore malformed bytes here: the link reads the same bytes, and reports the error.
      if (!(error instanceof CodecError)) throw error;
    }
  };
}

export class Tap {
  readonly env: Env;
  /** While set, what this end writes is seen here and never arrives. */
  muted = false;
  /** Session control and a BID that is granted are `optional`: a fixture need not list them. */
  #unchecked: (WireUnit & { optional: boolean })[] = [];
  /** The open sockets, each with a promise that resolves when it closes. */
  readonly #streams = new Map<ByteStream, Promise<void>>();
  /** Each tells a node of Enterprise Extender that its partner has ended the link. */
  readonly #disconnects: (() => void)[] = [];
  #wake?: () => void;

  constructor(env: Env) {
    this.env = {
      ...env,
      dial: async (address, options) => this.#watch(await env.dial(address, options), options),
      listen: (address, options, accept) =>
        env.listen(address, options, (stream) => accept(this.#watch(stream, options))),
      bindPorts: async (address, options, receive) => {
        const reader = new DatagramReader((direction, piu) => this.#note(direction, piu));
        let partner: Address | undefined;
        const ports = await env.bindPorts(address, options, (index, from, bytes) => {
          if (index === 0) partner = from;
          reader.take('in', index, bytes);
          receive(index, from, bytes);
        });
        this.#disconnects.push(() => partner && receive(0, partner, DISC));
        return {
          address: ports.address,
          close: () => ports.close(),
          send: (index, to, bytes) => {
            reader.take('out', index, bytes);
            if (!this.muted) ports.send(index, to, bytes);
          },
        };
      },
    };
  }

  forget(): void {
    this.#unchecked = [];
  }

  /** Cuts the sockets, and resolves once the link has noticed. */
  async cut(): Promise<void> {
    for (const stream of this.#streams.keys()) stream.destroy();
    for (const disconnect of this.#disconnects) disconnect();
    await Promise.all(this.#streams.values());
  }

  checkNothingSent(): void {
    const sent = this.#unchecked.find(({ direction, optional }) => direction === 'out' && !optional);
    if (sent) throw new Mismatch('the wire', 'nothing to be sent', showUnit(sent));
  }

  /** Waits for the next unit, and compares it. */
  async check(pattern: UnitPattern, timeout: number): Promise<void> {
    const passed: string[] = [];
    const late = (): Error => new Mismatch('the wire', pattern.text, passed.join(', ') || 'nothing');
    for (;;) {
      const unit = this.#unchecked.shift();
      if (!unit) await within(timeout, new Promise<void>((resolve) => (this.#wake = resolve)), late);
      else if (pattern.matches(unit)) return;
      else if (pattern.skips || unit.optional) passed.push(showUnit(unit));
      else throw new Mismatch('the wire', pattern.text, showUnit(unit));
    }
  }

  /** Pacing depends on the site's mode entry, so it is left out. */
  #note(direction: WireUnit['direction'], piu: Piu): void {
    const onlyPaces = piu.rh & RH.response && !(piu.rh & (RH.dr1 | RH.dr2));
    if (onlyPaces || isSscpSession(piu)) return;
    const rh = Buffer.alloc(RH_LENGTH);
    rh.writeUIntBE(piu.rh & ~RH.pacing, 0, RH_LENGTH);
    const category = piu.rh & RH.category;
    const bids = category === RH.dfc && !(piu.rh & RH.sdi) && piu.ru[0] === REQUEST.bid;
    const optional = category === RH.sc || bids;
    this.#unchecked.push({ direction, hex: toHex(rh) + toHex(piu.ru), optional });
    this.#wake?.();
  }

  #watch(stream: ByteStream, { wire }: StreamOptions): ByteStream {
    const reader = (direction: WireUnit['direction']): ((chunk: Buffer) => void) | undefined =>
      wire === dlswWire ? piuReader((piu) => this.#note(direction, piu)) : undefined;
    const [readOut, readIn] = [reader('out'), reader('in')];
    return {
      local: stream.local,
      remote: stream.remote,
      write: (bytes) => {
        readOut?.(bytes);
        if (!this.muted) stream.write(bytes);
      },
      onData: (handle) =>
        stream.onData((bytes) => {
          readIn?.(bytes);
          handle(bytes);
        }),
      onClose: (handle) => {
        const closed = new Promise<void>((resolve) =>
          stream.onClose((error) => {
            this.#streams.delete(stream);
            handle(error);
            resolve();
          }),
        );
        this.#streams.set(stream, closed);
      },
      end: () => stream.end(),
      destroy: () => stream.destroy(),
    };
  }
}
