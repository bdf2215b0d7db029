import {
  buildActpuResponse,
  negativeResponse,
  positiveResponse,
  REQUEST,
  RH,
  SENSE,
  type Piu,
} from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { Backoff } from '../../net/backoff.js';
import type { Circuit, DataLink, DataLinkError } from './data-link.js';
import type { DependentLu } from './dependent-lu.js';
import { piuReader, piuWriter, SSCP, TICK_MS } from './path.js';
import { answerSscp, isControl } from './sscp-flows.js';

/** A circuit that ends sooner than this has not really come up, so the next attempt waits longer. */
const SHORT_LIFE_MS = 100;

/** A type 2 node: one circuit to the host, kept up for as long as it has LUs. */
export class PhysicalUnit {
  readonly lus = new Map<number, DependentLu>();
  readonly #backoff: Backoff;
  #started = false;
  #closed = false;
  #circuit?: Circuit;

  constructor(
    private readonly env: Env,
    private readonly maxdata: number,
    private readonly dataLink: DataLink,
  ) {
    this.#backoff = new Backoff(env);
  }

  get inUse(): boolean {
    return [...this.lus.values()].some((lu) => !lu.stopped);
  }

  start(): void {
    if (this.#started) return;
    this.#started = true;
    this.#connect();
  }

  close(): void {
    this.#closed = true;
    this.#backoff.cancel();
    this.#circuit?.halt();
    this.dataLink.close();
  }

  #connect(): void {
    this.dataLink.connect().then(
      (circuit) => this.#connected(circuit),
      (error: DataLinkError) => this.#lost(error),
    );
  }

  #connected(circuit: Circuit): void {
    if (this.#closed) return circuit.halt();
    this.#circuit = circuit;
    const send = piuWriter(this.maxdata, (frame) => circuit.send(frame));
    const ticks = new Timer(this.env).every(TICK_MS, () => this.lus.forEach((lu) => lu.tick()));
    const since = this.env.now();
    for (const lu of this.lus.values()) lu.connected(send);
    circuit.onClose((error) => {
      ticks.clear();
      this.#circuit = undefined;
      if (this.env.now() - since > SHORT_LIFE_MS) this.#backoff.reset();
      this.#lost(error);
    });
    circuit.onFrame(piuReader((piu) => this.#receive(piu, send)));
  }

  #lost(error: DataLinkError): void {
    if (this.#closed) return;
    for (const lu of this.lus.values()) lu.disconnected(error.layer, error);
    if (!this.#closed) this.#backoff.later(() => this.#connect());
  }

  #receive(piu: Piu, send: (piu: Piu) => void): void {
    const lu = this.lus.get(piu.daf);
    if (lu) return lu.receive(piu);
    if (piu.rh & RH.response) return;
    if (piu.daf !== SSCP) {
      if (piu.rh & (RH.dr1 | RH.dr2)) send(negativeResponse(piu, SENSE.unknownAddress));
    } else if (isControl(piu, REQUEST.actpu)) {
      send(positiveResponse(piu, buildActpuResponse({ activation: 'cold' })));
      this.#deactivate('the host activated the PU again', (each) => each.session !== undefined);
    } else if (isControl(piu, REQUEST.dactpu)) {
      send(positiveResponse(piu));
      this.#deactivate('the host deactivated the PU', () => true);
    } else {
      answerSscp(piu, send, []);
    }
  }

  #deactivate(why: string, affected: (lu: DependentLu) => boolean): void {
    const error = new GatewayError('unavailable', why);
    for (const lu of this.lus.values()) if (affected(lu)) lu.deactivate('actlu', error);
  }
}
