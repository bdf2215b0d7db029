import { buildPiu, requestName, RH, type Piu } from '../../../codecs/sna/index.js';
import { SnaDecoder } from '../../trace/sna-decoder.js';
import { withoutSignOn, type Sender, type Tap, type Transcript } from '../../trace/tap.js';

/** One LU's sessions. Each bracket is a conversation, and so is each start of a session. */
export class SnaTap {
  #current?: { transcript: Transcript; decoder: SnaDecoder };
  /** We have begun a bracket and heard nothing since, so the partner's BB is a bid that crossed ours. */
  #unanswered = false;

  constructor(
    private readonly tap: Tap,
    private readonly session: string,
  ) {}

  take(from: Sender, piu: Piu): void {
    const { rh, ru } = piu;
    const ours = from === 'gateway';
    const isRequest = !(rh & RH.response);
    const brackets = isRequest && (rh & RH.bb) !== 0 && (ours || !this.#unanswered);
    if (brackets || (isRequest && (rh & RH.category) === RH.sc && requestName(piu) === 'BIND')) {
      const transcript = this.tap.begin(this.session);
      this.#current = transcript && { transcript, decoder: new SnaDecoder(this.tap) };
    }
    this.#unanswered = ours && (brackets || this.#unanswered);
    const current = this.#current;
    current?.transcript.add(from, ru.length, () => [
      current.decoder.describe(ours ? 0 : 1, buildPiu({ ...piu, ru: withoutSignOn(ru) })),
    ]);
  }
}
