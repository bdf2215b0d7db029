import type { Header } from '../../codecs/fmh/headers.js';
import type { CallStore } from '../../queues/call-store.js';
import type { ReplyQueues } from '../../queues/reply-queues.js';
import type { Room } from '../../queues/room.js';
import type { StartStore } from '../../queues/start-store.js';
import type { Store } from '../../queues/store.js';
import type { Clock } from '../core/env.js';
import type { Logger } from '../core/logger.js';
import type { CommandResult } from '../core/shipping.js';
import type { Monitor } from '../telemetry/monitor.js';
import type { RestoreGuard } from './restore-guard.js';
import type { MessagingSettings } from './settings.js';
import type { Watch } from './watch.js';

/** What messaging needs of an asynchronous service. */
export interface ReplyReader {
  name: string;
  sysid: string;
  transaction?: string;
  rtransid?: string;
  /** Undefined if the service has no copybook for replies. */
  decode(records: Buffer[], headers: readonly Header[]): unknown;
  /** A start's own records. `containers` are their names, if they have any. Undefined without a copybook. */
  decodeRequest(records: Buffer[], containers?: readonly string[]): unknown;
  /** For a service that links to a program: the records that `decode` takes. */
  recordsOf?(result: CommandResult): Buffer[];
  /** The value of its `correlate` field. */
  correlation?(records: Buffer[], headers: readonly Header[]): string | undefined;
  /** False if its replies are data even when they look like a DFS message. */
  dfsMessages?: boolean;
}

/** What the parts of messaging share. */
export interface MessagingContext {
  settings: MessagingSettings;
  clock: Clock;
  logger: Logger;
  monitor?: Monitor;
  store: Store;
  starts: StartStore;
  calls: CallStore;
  queues: ReplyQueues;
  room: Room;
  watch: Watch;
  guard: RestoreGuard;
  /** The id of an instance of release 0.1.0, while one shares this Redis. */
  olderInstance?: () => string | undefined;
  /** A reload replaces them. */
  readers: readonly ReplyReader[];
}
