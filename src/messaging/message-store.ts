import { CallStore } from '../../queues/call-store.js';
import { openStore, type OpenStore } from '../../queues/open-store.js';
import { progressFiles } from '../../queues/private/progress-files.js';
import { Progress } from '../../queues/progress.js';
import { ReplyQueues } from '../../queues/reply-queues.js';
import { Room } from '../../queues/room.js';
import { StartStore } from '../../queues/start-store.js';
import type { MessagingContext } from './context.js';
import { Partner } from './partner.js';
import { RestoreGuard } from './restore-guard.js';
import { redisTarget } from './settings.js';
import { Watch } from './watch.js';

interface StoreOptions extends Pick<MessagingContext, 'settings' | 'clock' | 'logger' | 'monitor'> {
  dataDirectory: string;
  /** Where the configuration's relative paths start. */
  baseDirectory: string;
}

/** The starts, replies and session logs in Redis. It opens first, since links and units of work recover from it. */
export class MessageStore {
  readonly #partners = new Map<string, Partner>();

  constructor(
    readonly context: MessagingContext,
    readonly redis: OpenStore,
  ) {}

  get partners(): ReadonlyMap<string, Partner> {
    return this.#partners;
  }

  /** Each system's entry is made when it is first asked for. */
  partner(sysid: string): Partner {
    const partner = this.#partners.get(sysid) ?? new Partner(this.context, sysid);
    this.#partners.set(sysid, partner);
    return partner;
  }

  async close(): Promise<void> {
    for (const { recovery } of this.#partners.values()) recovery.close();
    await this.context.guard.close();
    this.context.queues.close();
    await this.redis.close();
  }
}

/** Does not fail for want of Redis: what needs it then answers that it is unavailable, and why. */
export async function openMessageStore({
  dataDirectory,
  baseDirectory,
  ...given
}: StoreOptions): Promise<MessageStore> {
  const { settings, clock, logger } = given;
  const redis = await openStore(redisTarget(settings.redis, baseDirectory), dataDirectory, logger);
  const { store } = redis;
  const queues = new ReplyQueues(store, settings.replies);
  const parts = {
    ...given,
    store,
    starts: new StartStore(store, clock, settings.starts),
    calls: new CallStore(store, settings.idempotency.retention),
    queues,
    room: new Room(store, queues),
    watch: new Watch(clock),
    readers: [],
  };
  const marks = redis.directory === undefined ? undefined : progressFiles(dataDirectory, logger);
  const guard = new RestoreGuard(parts, new Progress(store, clock, marks));
  await guard.watch();
  return new MessageStore({ ...parts, guard }, redis);
}
