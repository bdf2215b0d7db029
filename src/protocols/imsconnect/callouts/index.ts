// Synchronous callout (ICAL) for one link.
import type { CalloutServer } from '../../../core/callout.js';
import type { Shared } from '../session.js';
import { Responder } from './responder.js';
import { CalloutTpipe } from './tpipe.js';

export class Callouts {
  readonly #shared: Shared;
  readonly #responder: Responder;
  readonly #tpipes: CalloutTpipe[];

  constructor(link: Shared, server: CalloutServer) {
    // Whatever the calls use: the data may be binary, and can only be framed by the total length of *SAMPL1*.
    const settings = { ...link.settings, exit: 'SAMPL1', encoding: 'ebcdic' } as const;
    const shared = (this.#shared = { ...link, settings, dialler: link.dialler.withSettings(settings) });
    this.#responder = new Responder(shared);
    this.#tpipes = settings.callout.map((name) => new CalloutTpipe(shared, name, server, this.#responder));
  }

  start(): void {
    for (const tpipe of this.#tpipes) tpipe.start();
  }

  async stop(): Promise<void> {
    await Promise.all(this.#tpipes.map((tpipe) => tpipe.stop()));
  }

  close(): void {
    this.#responder.close();
    this.#shared.dialler.close();
    void this.stop();
  }
}
