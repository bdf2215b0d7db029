// The circuits of one DLSw peer, and the routing of each message to its circuit.
import {
  DIRECTION,
  EXPLORER,
  HALT_REASON,
  MESSAGE,
  NO_IDS,
  type CircuitIds,
  type Control,
  type DlswMessage,
} from '../../../codecs/dlsw/index.js';
import { EMPTY } from '../../../codecs/sna/index.js';
import { CircuitStart } from './circuit-start.js';
import { DlswCircuit, type Carrier } from './circuit.js';
import type { Circuit, CircuitOptions, DlswError, Endpoint } from './types.js';

/** A local station that takes the circuits which partners start. */
export interface Answerer {
  endpoint: Endpoint;
  accept(circuit: Circuit): void;
}

const PORT_ID = 1;
/** Unconfirmed: frames of 4399 bytes, and a smaller limit on the way does not fail the circuit. */
const LARGEST_FRAME = 0x98;
/** A peer must not be able to fill our memory with circuits. */
const MOST_CIRCUITS = 4096;
/** Message types that refer to a circuit which the partner believes to exist. */
const NEEDS_CIRCUIT = new Set<number>([
  MESSAGE.icanreach,
  MESSAGE.xidframe,
  MESSAGE.contact,
  MESSAGE.restartDl,
]);

export class CircuitTable {
  readonly #circuits = new Map<number, DlswCircuit>();
  readonly #touched = new Set<DlswCircuit>();
  #lastCorrelator = 0;

  constructor(
    private readonly carrier: Carrier,
    private readonly answerers: ReadonlySet<Answerer>,
  ) {}

  get size(): number {
    return this.#circuits.size;
  }

  connect(options: CircuitOptions): Promise<Circuit> {
    const origin = this.#newIds();
    const circuit = this.#add(origin, {
      largestFrame: LARGEST_FRAME,
      flags: 0,
      targetMac: options.remote.mac,
      originMac: options.local.mac,
      originSap: options.local.sap,
      targetSap: options.remote.sap,
      direction: DIRECTION.toTarget,
      origin,
      target: NO_IDS,
    });
    return new Promise((resolve, reject) => {
      circuit.onClose(reject);
      new CircuitStart(this.carrier, circuit, options, () => resolve(circuit)).call();
    });
  }

  receive(message: DlswMessage): void {
    const { type, control } = message;
    if (control && type === MESSAGE.canureach) return this.#answer(control);
    const circuit = this.#circuits.get(message.correlator || (control ? receiverIds(control).correlator : 0));
    if (circuit) {
      this.#touched.add(circuit);
      circuit.receive(message);
    } else if (control && !(control.flags & EXPLORER)) {
      if (type === MESSAGE.haltDl) this.#reply(MESSAGE.dlHalted, control);
      else if (NEEDS_CIRCUIT.has(type)) this.#reply(MESSAGE.haltDlNoack, control);
    }
  }

  /** Called after a batch of messages, so that flow control is sent separately only if no answer has carried it. */
  flush(): void {
    for (const circuit of this.#touched) circuit.flush();
    this.#touched.clear();
  }

  /** Tests one connected circuit. False if there is none. */
  test(): boolean {
    return [...this.#circuits.values()].some((circuit) => circuit.test());
  }

  closeAll(error: DlswError): void {
    for (const circuit of this.#circuits.values()) circuit.close(error);
  }

  /** A search for a station that we do not have is not answered. */
  #answer(control: Control): void {
    const explorer = (control.flags & EXPLORER) !== 0;
    const answerer = [...this.answerers].find(
      ({ endpoint: { local } }) =>
        local.mac.toUpperCase() === control.targetMac && (explorer || local.sap === control.targetSap),
    );
    if (!answerer || this.size >= MOST_CIRCUITS) return;
    if (explorer) return this.#reply(MESSAGE.icanreach, control);
    const target = this.#newIds();
    const circuit = this.#add(target, { ...control, direction: DIRECTION.toOrigin, target });
    new CircuitStart(this.carrier, circuit, answerer.endpoint, () => answerer.accept(circuit)).answer();
  }

  #reply(type: number, received: Control): void {
    const direction = received.direction === DIRECTION.toOrigin ? DIRECTION.toTarget : DIRECTION.toOrigin;
    const control = { ...received, direction };
    const { correlator, port } = receiverIds(control);
    const data =
      type === MESSAGE.haltDlNoack && this.carrier.givesReasons ? HALT_REASON.protocolError : EMPTY;
    this.carrier.send({ type, flowControl: 0, correlator, port, control, data });
  }

  #newIds(): CircuitIds {
    this.#lastCorrelator = (this.#lastCorrelator % 0xffffffff) + 1;
    return { port: PORT_ID, correlator: this.#lastCorrelator, transport: 0 };
  }

  #add({ correlator }: CircuitIds, header: Control): DlswCircuit {
    const circuit = new DlswCircuit(this.carrier, header, () => this.#circuits.delete(correlator));
    this.#circuits.set(correlator, circuit);
    return circuit;
  }
}

function receiverIds(control: Control): CircuitIds {
  return control.direction === DIRECTION.toOrigin ? control.origin : control.target;
}
