// Over IMS Connect output has to be fetched, from a hold queue for each return transaction.
import type { Command } from '../../../queues/batch-script.js';
import { KEY } from '../../../queues/keys.js';
import type { StartGroup } from '../../../queues/start-record.js';
import type { Link } from '../../core/link.js';
import { retryUntil } from '../../core/retry.js';
import type { MessagingContext } from '../context.js';

/** The return transactions of one system. Redis lists them, for the next process and for other instances. */
export class Returns {
  constructor(
    private readonly context: MessagingContext,
    private readonly sysid: string,
    private readonly link: () => Link | undefined,
    private readonly closed: () => boolean,
  ) {}

  /** The commands that list a group's return transactions. They must be written before it is sent. */
  remember({ messages }: StartGroup): Command[] {
    if (!this.link()?.readReplies) return [];
    const { retention } = this.context.settings.replies;
    const names = new Set(messages.flatMap(({ start }) => start.rtransid ?? []));
    return [...names].flatMap((name) => [
      ['SADD', KEY.returns(this.sysid), name],
      ['SET', KEY.returnInUse(this.sysid, name), 1, 'PX', retention],
    ]);
  }

  /** Fetches for the starts of an earlier process or another instance too. */
  async resume(): Promise<void> {
    if (!this.link()?.readReplies) return;
    this.#read(this.#ofServices());
    await retryUntil(this.context, 'list the hold queues', this.closed, async () => {
      this.#read(await this.#listed());
      await this.#lookForQuiet();
    });
  }

  /** Sets apart the names that have had no start and no output for `replies.retention`. */
  async sweep(): Promise<void> {
    if (!this.link()?.readReplies) return;
    const { store, settings } = this.context;
    const listed = await this.#listed();
    this.#read(this.#ofServices());
    const names = this.link()?.forgetReplies?.(settings.replies.retention);
    if (!names) return;
    const gone = new Set(names.gone);
    // A name leaves the list only after its queue was found empty, and the instance that listed it may not look.
    this.#read(listed.filter((name) => !gone.has(name) && !names.kept.has(name)));
    const forget = (name: string): Promise<boolean> =>
      store.write({
        guards: [[false, 'GET', KEY.returnInUse(this.sysid, name)]],
        commands: [['SMOVE', KEY.returns(this.sysid), KEY.quietReturns(this.sysid), name]],
      });
    await Promise.all(names.gone.map(forget));
    await this.#lookForQuiet();
  }

  async #lookForQuiet(): Promise<void> {
    const names = await this.context.store.call((redis) => redis.smembers(KEY.quietReturns(this.sysid)));
    for (const name of names) this.link()?.lookForReplies?.(name);
  }

  #listed(): Promise<string[]> {
    return this.context.store.call((redis) => redis.smembers(KEY.returns(this.sysid)));
  }

  #ofServices(): string[] {
    return this.context.readers.flatMap(({ sysid, rtransid }) => (sysid === this.sysid && rtransid) || []);
  }

  #read(names: readonly string[]): void {
    for (const name of names) this.link()?.readReplies?.(name);
  }
}
