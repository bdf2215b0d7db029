import {
  buildMessage,
  describeRefusal,
  DIRECTION,
  EXPLORER,
  FLOW,
  MESSAGE,
  messageName,
  MessageReader,
  parseCapabilities,
  type Control,
  type DlswMessage,
} from '../../../codecs/dlsw/index.js';
import { describeXid } from '../../trace/command-words.js';
import {
  fields,
  noting,
  type ConnectionDecoder,
  type DecodeOptions,
  type Description,
  type End,
} from '../../trace/description.js';
import { SnaDecoder, type Way } from '../../trace/sna-decoder.js';

interface TracedCircuit {
  number: number;
  sna: SnaDecoder;
}

const OPERATORS = ['repeat', 'increment', 'decrement', 'reset', 'halve'];

/** The circuits of a whole trace, since the two directions of one may be on two connections. */
export class Circuits {
  readonly #byName = new Map<string, TracedCircuit>();
  #count = 0;

  constructor(private readonly options: DecodeOptions) {}

  /** `starts` is set for the first message of a circuit, whose name may have been used before. */
  named({ originMac, originSap, targetMac, origin }: Control, starts: boolean): TracedCircuit {
    const name = `${originMac} ${originSap} ${targetMac} ${origin.port} ${origin.correlator}`;
    let circuit = this.#byName.get(name);
    if (!circuit || starts) this.#byName.set(name, (circuit = this.unnamed()));
    return circuit;
  }

  unnamed(): TracedCircuit {
    return { number: ++this.#count, sna: new SnaDecoder(this.options) };
  }
}

function describeCapabilities(data: Buffer): string {
  const exchange = parseCapabilities(data);
  if (exchange.kind === 'accepted') return 'accepted';
  if (exchange.kind === 'refused')
    return `refused: ${describeRefusal(exchange.reason)} at byte ${exchange.offset}`;
  const { version, release, oui, window, tcpConnections } = exchange.capabilities;
  return fields({ version: `${version}.${release}`, vendor: oui, window, connections: tcpConnections });
}

function describeFlowControl(byte: number): string {
  const grant = byte & FLOW.indication ? (OPERATORS[byte & FLOW.operator] ?? 'unknown') : undefined;
  return fields({ grant, acknowledgement: (byte & FLOW.acknowledgement) !== 0 });
}

export class DlswDecoder implements ConnectionDecoder {
  readonly #readers = { client: new MessageReader(), server: new MessageReader() };
  /** By sender and the receiver's ids, which are all that an INFOFRAME has. */
  readonly #routes = new Map<string, { circuit: TracedCircuit; way: Way }>();

  constructor(private readonly circuits: Circuits) {}

  push(from: End, bytes: Buffer): Description[] {
    const descriptions: Description[] = [];
    const unreadable = noting({ layer: 'dlsw', title: 'unreadable', details: [] }, () =>
      this.#readers[from].push(bytes, (message) => descriptions.push(this.#describe(from, message))),
    );
    if (!unreadable.problem) return descriptions;
    this.restart(from);
    return [...descriptions, unreadable];
  }

  restart(from: End): boolean {
    const { held } = this.#readers[from];
    this.#readers[from] = new MessageReader();
    return held > 0;
  }

  #describe(from: End, message: DlswMessage): Description {
    const { type, control, data } = message;
    const explorer = control !== undefined && (control.flags & EXPLORER) !== 0;
    const onCircuit = type !== MESSAGE.capExchange && type !== MESSAGE.keepalive && !explorer;
    const route = onCircuit ? this.#route(from, message) : undefined;
    const circuit = route?.circuit.number;
    if (route && type === MESSAGE.infoframe)
      return { ...route.circuit.sna.describe(route.way, data), circuit };

    const title = messageName(type) + (explorer ? ' (explorer)' : '');
    const routine = type === MESSAGE.ifcm || type === MESSAGE.keepalive;
    const details: string[] = [];
    return noting({ layer: 'dlsw', title, circuit, details, routine, bytes: buildMessage(message) }, () => {
      if (type === MESSAGE.capExchange) details.push(describeCapabilities(data));
      else if (type === MESSAGE.xidframe) details.push(describeXid(data));
      else if (type === MESSAGE.ifcm) details.push(describeFlowControl(message.flowControl));
      else if (type === MESSAGE.canureach && control) {
        const { originMac, originSap, targetMac, targetSap } = control;
        details.push(`from MAC ${originMac} SAP ${originSap} to MAC ${targetMac} SAP ${targetSap}`);
      }
    });
  }

  #route(from: End, { type, correlator, port, control }: DlswMessage): { circuit: TracedCircuit; way: Way } {
    const key = `${from} ${port} ${correlator}`;
    if (control) {
      const way = control.direction === DIRECTION.toOrigin ? 1 : 0;
      const route = { circuit: this.circuits.named(control, type === MESSAGE.canureach), way } as const;
      this.#routes.set(key, route);
      return route;
    }
    // The capture began after this circuit did.
    const route = this.#routes.get(key) ?? { circuit: this.circuits.unnamed(), way: 0 };
    this.#routes.set(key, route);
    return route;
  }
}
