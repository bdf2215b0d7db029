// The end of a session in order: SBI asks the partner to begin no more brackets, and BIS promises it.
import { REQUEST } from '../../../codecs/sna/index.js';
import { command, type Request } from './outbound.js';

interface StopPort {
  send(request: Request): void;
  sendExpedited(ru: Buffer): void;
  /** Both sides have sent BIS. */
  quiesced(): void;
  /** The partner has refused our BIS, so the session goes on. */
  refused(): void;
}

export class OrderlyStop {
  #sbiSent = false;
  #bis?: 'due' | 'sent' | 'accepted';
  #bisReceived = false;
  #over = false;

  constructor(
    private readonly usesSbi: boolean,
    private readonly port: StopPort,
  ) {}

  /** We want to stop. */
  begin(): void {
    if (this.usesSbi) this.#sendSbi();
    else this.#bis ??= 'due';
  }

  /** The partner's SBI or BIS has come. */
  heard(code: number): void {
    this.#bis ??= 'due';
    if (code === REQUEST.bis) this.#bisReceived = true;
  }

  /** For whenever the session is idle. */
  goOn(): void {
    if (this.#bis === 'due') {
      this.#bis = 'sent';
      this.port.send({
        ...command(REQUEST.bis),
        accepted: () => (this.#bis = 'accepted'),
        refused: () => this.port.refused(),
      });
      this.#sendSbi();
    } else if (this.#bis === 'accepted' && this.#bisReceived && !this.#over) {
      this.#over = true;
      this.port.quiesced();
    }
  }

  #sendSbi(): void {
    if (!this.usesSbi || this.#sbiSent || this.#bisReceived) return;
    this.#sbiSent = true;
    this.port.sendExpedited(Buffer.of(REQUEST.sbi));
  }
}
