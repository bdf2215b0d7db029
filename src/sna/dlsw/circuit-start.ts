// From CANUREACH to CONTACTED, for either end of a circuit and either role.
import { EXPLORER, MESSAGE, type DlswMessage } from '../../../codecs/dlsw/index.js';
import { buildXid, EMPTY, parseXid } from '../../../codecs/sna/index.js';
import { messageOf } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import type { Carrier, DlswCircuit } from './circuit.js';
import { DlswError, type CircuitOptions, type Endpoint } from './types.js';

/** XIDFRAME does not tell a command from a response, so two ends could answer each other for ever. */
const MOST_XIDS = 6;

export class CircuitStart {
  #phase: 'exploring' | 'reaching' | 'reached' | 'xid' | 'contacting' = 'reached';
  #xidsSent = 0;
  #named = false;
  readonly #deadline: Timer;
  readonly #nextStep: Timer;

  constructor(
    private readonly carrier: Carrier,
    private readonly circuit: DlswCircuit,
    private readonly end: Endpoint & Pick<CircuitOptions, 'explore' | 'nullXid'>,
    private readonly connected: () => void,
  ) {
    this.#deadline = new Timer(carrier.clock);
    this.#nextStep = new Timer(carrier.clock);
    this.#deadline.after(carrier.settings.timeout, () => this.#giveUp());
    circuit.starting = (message) => this.#receive(message);
    circuit.onClose(() => this.#stopTimers());
  }

  /** Starts the circuit from our end, as the origin station. */
  call(): void {
    if (this.end.explore === false) return this.#reach();
    this.#phase = 'exploring';
    this.circuit.sendExplorer();
  }

  /** Answers a circuit that the partner started, as the target station. */
  answer(): void {
    this.circuit.sendControl(MESSAGE.icanreach);
  }

  #reach(): void {
    this.#phase = 'reaching';
    this.circuit.sendControl(MESSAGE.canureach);
  }

  #receive({ type, control, data }: DlswMessage): void {
    if (!control) return;
    const phase = this.#phase;
    const explorer = (control.flags & EXPLORER) !== 0;
    if (type === MESSAGE.icanreach && phase === 'exploring' && explorer) {
      this.#reach();
    } else if (type === MESSAGE.icanreach && phase === 'reaching' && !explorer) {
      this.#phase = 'xid';
      this.circuit.establish(control);
      this.circuit.sendControl(MESSAGE.reachAck);
      this.#sendXid(this.end.nullXid ?? true);
    } else if (type === MESSAGE.reachAck && phase === 'reached') {
      this.#phase = 'xid';
      this.circuit.establish(control);
    } else if (type === MESSAGE.xidframe && phase === 'xid') {
      this.#receiveXid(data);
    } else if (type === MESSAGE.contact && (phase === 'xid' || phase === 'contacting')) {
      if (this.end.admit && !this.circuit.remoteXid) return this.#refuse('sent no XID');
      this.circuit.sendControl(MESSAGE.contacted);
      this.#finish();
    } else if (type === MESSAGE.contacted && phase === 'contacting') {
      this.#finish();
    }
  }

  #receiveXid(data: Buffer): void {
    if (data.length === 0) return this.#sendXid(false);
    let xid;
    try {
      xid = this.circuit.remoteXid = parseXid(data);
    } catch (error) {
      return this.#refuse(`sent a bad XID: ${messageOf(error)}`);
    }
    if (this.end.admit?.(xid) === false) return this.#refuse('sent an XID that is not defined here');
    if (this.end.role === 'peripheral') return this.#sendXid(false);
    if (this.end.xid && !this.#named) this.#sendXid(false);
    this.#contact();
  }

  #sendXid(empty: boolean): void {
    if (this.#xidsSent++ >= MOST_XIDS) return;
    this.#named ||= !empty;
    this.circuit.sendControl(MESSAGE.xidframe, empty ? EMPTY : this.#ownXid());
    if (this.end.role === 'host') return;
    // Routers differ in what they leave to the peripheral, so it goes on by itself if the host does not.
    this.#nextStep.after(this.carrier.settings.contactDelay, () =>
      this.#named ? this.#contact() : this.#sendXid(false),
    );
  }

  #ownXid(): Buffer {
    const { xid } = this.end;
    if (!xid) return EMPTY;
    const partnerState = this.circuit.remoteXid?.state;
    if (partnerState === undefined) return buildXid({ state: 'prenegotiation', ...xid });
    return buildXid({ ...xid, state: partnerState === 'unsupported' ? partnerState : 'negotiating' });
  }

  #contact(): void {
    this.#phase = 'contacting';
    this.circuit.sendControl(MESSAGE.contact);
  }

  #finish(): void {
    this.#stopTimers();
    this.circuit.starting = undefined;
    // Only a peer that answers this first test is later given up for not answering.
    this.circuit.test();
    this.connected();
  }

  #refuse(why: string): void {
    this.circuit.fail(new DlswError('xid', `station ${this.circuit.remote.mac} ${why}`));
  }

  #giveUp(): void {
    const { name, settings } = this.carrier;
    if (this.#phase === 'xid' || this.#phase === 'contacting') {
      return this.#refuse(`did not connect the link within ${settings.timeout} ms; check IDBLK and IDNUM`);
    }
    const station = `MAC ${this.circuit.remote.mac}, SAP ${this.circuit.remote.sap}`;
    const advice = 'check the address and its bit order';
    this.circuit.close(
      new DlswError('dlsw', `${name} did not reach ${station} within ${settings.timeout} ms; ${advice}`),
    );
  }

  #stopTimers(): void {
    this.#deadline.clear();
    this.#nextStep.clear();
  }
}
