// The end of a session in order: SBI asks the partner to begin no more brackets, and BIS promises it.
import { REQUEST, RH } from '../../../codecs/sna/index.js';
import { command, type Request } from './outbound.js';
import type { Terms } from './terms.js';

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
    private readonly terms: Pick<Terms, 'profile' | 'bind'>,
    private readonly port: StopPort,
  ) {}

  /** We want to stop. */
  begin(): void {
    if (this.terms.profile.usesSbi) this.#sendSbi();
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
      this.port.send(this.#bisRequest());
      this.#sendSbi();
    }
    if (this.#bis === 'accepted' && this.#bisReceived && !this.#over) {
      this.#over = true;
      this.port.quiesced();
    }
  }

  /** On parallel LU6.2 sessions the answer to BIS is not a response but another BIS, which DR2 marks. */
  #bisRequest(): Request {
    const { rh, ru } = command(REQUEST.bis);
    const { profile, bind } = this.terms;
    const accepted = (): void => void (this.#bis = 'accepted');
    if (profile.usesSbi || !bind.parallelSessions)
      return { rh, ru, accepted, refused: () => this.port.refused() };
    return { rh: rh | RH.exception | (this.#bisReceived ? RH.dr2 : 0), ru, left: accepted };
  }

  #sendSbi(): void {
    if (!this.terms.profile.usesSbi || this.#sbiSent || this.#bisReceived) return;
    this.#sbiSent = true;
    this.port.sendExpedited(Buffer.of(REQUEST.sbi));
  }
}
