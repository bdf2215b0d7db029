// One circuit: its addressing and flow control, the frames on it, and its end. `CircuitStart` connects it.
import {
  DIRECTION,
  EXPLORER,
  FLOW,
  HALT_REASON,
  MESSAGE,
  type Control,
  type DlswMessage,
} from '../../../codecs/dlsw/index.js';
import { EMPTY, type Xid } from '../../../codecs/sna/index.js';
import type { Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';
import { FlowControl } from './flow-control.js';
import { DlswError, type Circuit, type DlswSettings, type Station } from './types.js';

/** What a circuit needs of its peer. */
export interface Carrier {
  readonly name: string;
  readonly clock: Clock;
  readonly settings: DlswSettings;
  readonly partnerWindow: number;
  /** Both ends are of version 2, so a halt says why. */
  readonly givesReasons: boolean;
  send(message: DlswMessage): void;
  cut(): void;
}

const RESET = FLOW.indication | FLOW.reset;
/** RFC 1795, 8.2: these carry no flow control. Nor does a test, which a peer may ignore. */
const WITHOUT_FLOW = new Set<number>([
  MESSAGE.canureach,
  MESSAGE.haltDl,
  MESSAGE.dlHalted,
  MESSAGE.haltDlNoack,
  MESSAGE.testCircuitReq,
]);

export class DlswCircuit implements Circuit {
  readonly local: Station;
  readonly remote: Station;
  remoteXid?: Xid;
  /** Takes the control messages until the circuit is connected. */
  starting?: (message: DlswMessage) => void;

  readonly #flow: FlowControl;
  readonly #timer: Timer;
  readonly #isOrigin: boolean;
  /** `draining` has frames to send before it can halt. */
  #state: 'open' | 'draining' | 'halting' | 'closed' = 'open';
  #waiting: Buffer[] = [];
  #sent = 0;
  #early: Buffer[] = [];
  #onFrame?: (frame: Buffer) => void;
  #onClose: ((error: DlswError) => void)[] = [];
  #error?: DlswError;

  /** `header` is that of the messages that we send. */
  constructor(
    private readonly carrier: Carrier,
    private readonly header: Control,
    private readonly forget: () => void,
  ) {
    const { window, sendBeforeGrant } = carrier.settings;
    const origin = { mac: header.originMac, sap: header.originSap };
    const target = { mac: header.targetMac, sap: header.targetSap };
    this.#isOrigin = header.direction === DIRECTION.toTarget;
    [this.local, this.remote] = this.#isOrigin ? [origin, target] : [target, origin];
    this.#flow = new FlowControl(carrier.partnerWindow, window, sendBeforeGrant);
    this.#timer = new Timer(carrier.clock);
  }

  get partner(): string {
    return this.remote.mac;
  }

  send(frame: Buffer): void {
    if (this.#state !== 'open') return;
    if (this.#waiting.length === 0 && this.#flow.spend()) this.#transmit(MESSAGE.infoframe, frame);
    else this.#waiting.push(frame);
  }

  onFrame(handle: (frame: Buffer) => void): void {
    this.#onFrame = handle;
    for (const frame of this.#early.splice(0)) this.#deliver(frame);
  }

  onClose(handle: (error: DlswError) => void): void {
    const error = this.#error;
    if (error) queueMicrotask(() => handle(error));
    else this.#onClose.push(handle);
  }

  halt(): void {
    if (this.#state !== 'open') return;
    this.#state = 'draining';
    this.#timer.after(this.carrier.settings.timeout, () => {
      this.#sendHalt(MESSAGE.haltDlNoack);
      this.close(new DlswError('dlsw', `${this.carrier.name} did not confirm the end of the circuit`));
    });
    this.#drain();
  }

  cut(): void {
    this.carrier.cut();
  }

  /** Halts the circuit, and tells its holder why without waiting for the partner. */
  fail(error: DlswError): void {
    this.halt();
    this.#report(error);
  }

  /** The circuit no longer exists, at either end. */
  close(error: DlswError): void {
    this.#state = 'closed';
    this.#waiting = [];
    this.#timer.clear();
    this.forget();
    this.#report(error);
  }

  /** Both ends know each other's ids. The partner's are final in its ICANREACH or its REACH_ACK (RFC 1795, 3.3). */
  establish(answer: Control): void {
    if (this.#isOrigin) this.header.target = answer.target;
    else this.header.origin = answer.origin;
    this.#flow.start();
  }

  sendControl(type: number, data = EMPTY): void {
    this.#transmit(type, data, this.header);
  }

  /** Asks the peer for a sign of life. False if the circuit is not connected. */
  test(): boolean {
    if (this.#state !== 'open' || this.starting) return false;
    this.sendControl(MESSAGE.testCircuitReq);
    return true;
  }

  sendExplorer(): void {
    this.#transmit(MESSAGE.canureach, EMPTY, { ...this.header, flags: EXPLORER, targetSap: 0 });
  }

  receive(message: DlswMessage): void {
    const { type, flowControl } = message;
    if (flowControl !== 0) {
      this.#flow.receive(flowControl);
      // A reset is acknowledged by a message of its own.
      if ((flowControl & (FLOW.indication | FLOW.operator)) === RESET) this.flush(true);
      this.#drain();
    }
    if (type === MESSAGE.infoframe || type === MESSAGE.dgrmframe) {
      this.#flow.frameReceived();
      if (type === MESSAGE.infoframe && !this.starting) this.#deliver(message.data);
    } else if (type !== MESSAGE.ifcm) {
      this.#receiveControl(message);
    }
  }

  /**
   * Sends a grant that no other message has carried. An acknowledgement waits for the next frame (RFC 1795, 8.4),
   * unless it is of a reset, or no frame can leave without a further grant.
   */
  flush(acknowledge = this.#waiting.length > 0): void {
    const mayFlow = this.#state === 'open' || this.#state === 'draining';
    if (mayFlow && (this.#flow.grantDue || (acknowledge && this.#flow.acknowledgementDue)))
      this.#transmit(MESSAGE.ifcm, EMPTY);
  }

  #receiveControl(message: DlswMessage): void {
    const { type } = message;
    if (type === MESSAGE.haltDl || type === MESSAGE.haltDlNoack) {
      if (type === MESSAGE.haltDl) this.sendControl(MESSAGE.dlHalted);
      this.close(
        this.starting ? this.#refused() : new DlswError('dlsw', `${this.carrier.name} ended the circuit`),
      );
    } else if (type === MESSAGE.dlHalted) {
      this.close(new DlswError('dlsw', 'the circuit was halted'));
    } else if (this.#state !== 'open') {
      return;
    } else if (type === MESSAGE.restartDl) {
      // Every session is lost, and a fresh circuit is the surest way back to a known state.
      this.#waiting = [];
      this.sendControl(MESSAGE.dlRestarted);
      this.fail(new DlswError('dlsw', `${this.carrier.name} restarted the link`));
    } else if (type === MESSAGE.testCircuitReq) {
      this.sendControl(MESSAGE.testCircuitRsp);
    } else {
      this.starting?.(message);
    }
  }

  #refused(): DlswError {
    const advice = 'check that IDBLK and IDNUM match an active PU that is not in use';
    return new DlswError(
      'xid',
      `station ${this.remote.mac} refused the link during the XID exchange; ${advice}`,
    );
  }

  #transmit(type: number, data: Buffer, control?: Control): void {
    const { correlator, port } = this.#isOrigin ? this.header.target : this.header.origin;
    const flowControl = WITHOUT_FLOW.has(type) ? 0 : this.#flow.take();
    this.carrier.send({ type, flowControl, correlator, port, control, data });
  }

  #drain(): void {
    for (let frame; (frame = this.#waiting[this.#sent]); this.#sent++) {
      if (!this.#flow.spend()) return this.#dropSent();
      this.#transmit(MESSAGE.infoframe, frame);
    }
    this.#dropSent();
    if (this.#state !== 'draining') return;
    this.#state = 'halting';
    this.#sendHalt(MESSAGE.haltDl);
  }

  #sendHalt(type: number): void {
    const reason = this.#error ? HALT_REASON.unknown : HALT_REASON.disconnected;
    this.sendControl(type, this.carrier.givesReasons ? reason : EMPTY);
  }

  /** Removes sent frames once they are half of the queue, so that a long queue is not shifted for every grant. */
  #dropSent(): void {
    if (this.#sent * 2 < this.#waiting.length) return;
    this.#waiting.splice(0, this.#sent);
    this.#sent = 0;
  }

  #deliver(frame: Buffer): void {
    if (this.#state === 'draining' || this.#state === 'halting') return;
    if (!this.#onFrame) return void this.#early.push(frame);
    try {
      this.#onFrame(frame);
    } catch (cause) {
      this.fail(new DlswError('dlsw', `a frame could not be handled: ${messageOf(cause)}`, cause));
    }
  }

  #report(error: DlswError): void {
    if (this.#error) return;
    this.#error = error;
    for (const handle of this.#onClose.splice(0)) handle(error);
  }
}
