import { FLOW } from '../../../codecs/dlsw/index.js';

/** The largest window that we grant. The window grows with use, so that long messages are not slowed down. */
const LARGEST_WINDOW = 128;

/** Both directions of one circuit. A receiver grants units, and each frame costs its sender one. */
export class FlowControl {
  #sendWindow: number;
  #units: number;
  #acknowledgementDue = false;
  #grantWindow: number;
  #partnerUnits = 0;
  #granting = false;
  #grantUnacknowledged = false;
  #partnerHasSent = false;

  constructor(sendWindow: number, grantWindow: number, sendBeforeGrant: boolean) {
    this.#sendWindow = sendWindow;
    this.#units = sendBeforeGrant ? sendWindow : 0;
    this.#grantWindow = grantWindow;
  }

  /** Both ends know the circuit, so grants may begin. */
  start(): void {
    this.#granting = true;
  }

  /** Takes a unit for one frame, if there is one. */
  spend(): boolean {
    if (this.#units === 0) return false;
    this.#units--;
    return true;
  }

  /** Counts a frame from the partner. Exceeding the grant is not treated as an error. */
  frameReceived(): void {
    this.#partnerHasSent = true;
    if (this.#partnerUnits > 0) this.#partnerUnits--;
  }

  /** The flow control byte of a message from the partner. */
  receive(byte: number): void {
    if (byte & FLOW.acknowledgement) this.#grantUnacknowledged = false;
    if (!(byte & FLOW.indication)) return;
    this.#acknowledgementDue = true;
    const operator = byte & FLOW.operator;
    if (operator === FLOW.reset) this.#sendWindow = this.#units = 0;
    else if (operator === FLOW.increment) this.#sendWindow++;
    else if (operator === FLOW.decrement) this.#sendWindow = Math.max(0, this.#sendWindow - 1);
    else if (operator === FLOW.halve) this.#sendWindow = Math.max(1, this.#sendWindow >> 1);
    else if (operator !== FLOW.repeat) return;
    this.#units += this.#sendWindow;
  }

  get grantDue(): boolean {
    return this.#granting && !this.#grantUnacknowledged && this.#partnerUnits <= this.#grantWindow;
  }

  get acknowledgementDue(): boolean {
    return this.#acknowledgementDue;
  }

  /** The flow control byte for the next message to the partner. */
  take(): number {
    const acknowledgement = this.#acknowledgementDue ? FLOW.acknowledgement : 0;
    this.#acknowledgementDue = false;
    if (!this.grantDue) return acknowledgement;
    const grow = this.#partnerHasSent && this.#grantWindow < LARGEST_WINDOW;
    if (grow) this.#grantWindow++;
    this.#partnerUnits += this.#grantWindow;
    this.#grantUnacknowledged = true;
    return acknowledgement | FLOW.indication | (grow ? FLOW.increment : FLOW.repeat);
  }
}
