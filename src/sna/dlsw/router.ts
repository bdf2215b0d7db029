import { isIP } from 'node:net';
import { isLoopback, type Address } from '../../core/address.js';
import type { Env } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { Dlsw, DlswError, type Circuit, type CircuitOptions, type PeerOptions } from './index.js';
import type { DlswOptions } from './stations.js';

/** A router connects back to the address that called it. A wildcard, or one that cannot reach it, leaves the choice to the system. */
function sourceFor(router: Address, listen?: Address): string | undefined {
  if (!listen || !isIP(listen.host) || ['0.0.0.0', '::'].includes(listen.host)) return undefined;
  const sameFamily = [0, isIP(listen.host)].includes(isIP(router.host));
  return sameFamily && (!isLoopback(listen.host) || isLoopback(router.host)) ? listen.host : undefined;
}

/** Our DLSw end, shared by the PUs that reach one router or listen at one address. */
export class Router {
  readonly #dlsw: Dlsw;
  readonly #listen?: Address;
  #listening?: Promise<unknown>;

  constructor(env: Env, { listen, sendBeforeGrant }: DlswOptions) {
    this.#dlsw = new Dlsw(env, { sendBeforeGrant });
    this.#listen = listen;
  }

  /** Starts a circuit, or waits for the host to start one. */
  circuit(address: Address, options: DlswOptions, ends: CircuitOptions): Promise<Circuit> {
    return this.#circuit(address, options, ends).catch((error: unknown) => {
      throw error instanceof DlswError ? error : new DlswError('dlsw', messageOf(error), error);
    });
  }

  async #circuit(address: Address, options: DlswOptions, ends: CircuitOptions): Promise<Circuit> {
    const { tls, explore, nullXid, caller } = options;
    const peer: PeerOptions = {
      address,
      tls,
      start: this.#listen ? 'dual' : 'single',
      localAddress: sourceFor(address, this.#listen),
    };
    await this.#startListening(options);
    if (caller !== 'host') return this.#dlsw.connect({ ...ends, peer, explore, nullXid });
    let stopAnswering: (() => void) | undefined;
    return new Promise<Circuit>((resolve, reject) => {
      stopAnswering = this.#dlsw.answer(ends, resolve);
      this.#dlsw
        .open(peer)
        .then(({ closed }) => closed)
        .then(reject, reject);
    }).finally(() => stopAnswering?.());
  }

  close(): void {
    this.#dlsw.close();
  }

  async #startListening({ tls }: DlswOptions): Promise<void> {
    if (!this.#listen) return;
    try {
      await (this.#listening ??= this.#dlsw.listen(this.#listen, tls));
    } catch (error) {
      this.#listening = undefined;
      throw new DlswError('tcp', messageOf(error), error);
    }
  }
}
