import type { ReplyQueues } from '../../queues/reply-queues.js';
import type { Room } from '../../queues/room.js';
import type { StartStore } from '../../queues/start-store.js';
import type { Store } from '../../queues/store.js';
import type { Clock } from '../core/env.js';
import type { Logger } from '../core/logger.js';
import type { Monitor } from '../telemetry/monitor.js';
import type { Output } from '../syncpoint/messages/ports.js';
import type { System } from '../core/system.js';
import type { RestoreGuard } from './restore-guard.js';
import type { MessagingSettings } from './settings.js';
import type { Watch } from './watch.js';

/** An asynchronous service, as far as its replies go. */
export interface ReplyReader {
  name: string;
  sysid: string;
  rtransid?: string;
  /** Undefined if the service has no copybook for replies. */
  decode(records: Buffer[]): unknown;
  /** The value of its `correlate` field. */
  correlation?(records: Buffer[]): string | undefined;
  /** False if its replies are data even when they look like a DFS message. */
  dfsMessages?: boolean;
}

/** What the parts of the asynchronous side share. */
export interface MessagingContext {
  settings: MessagingSettings;
  clock: Clock;
  logger: Logger;
  monitor?: Monitor;
  store: Store;
  starts: StartStore;
  queues: ReplyQueues;
  room: Room;
  watch: Watch;
  guard: RestoreGuard;
  services(): readonly ReplyReader[];
  /** Whether that unit of work has ended without a commit. */
  backedOut?(uow: string): Promise<boolean>;
  /** Passes output on to another system. What it returns is for the reply queues. */
  bridge?(from: System, output: Output): Promise<Output | undefined>;
}
