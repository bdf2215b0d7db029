// What host/cics/LU61WEB.cbl does with a request. test/support/cicsweb-suite.ts holds the two to the same answers.
import {
  buildItems,
  buildReply,
  itemLength,
  parseRequest,
  REPLY_HEADER,
  RequestError,
  RESP,
  type Failure,
  type Item,
  type ParsedRequest,
  type ReplyHeader,
} from '../../../codecs/cicsweb/index.js';
import type { Clock } from '../../core/env.js';
import type { Faults } from '../faults.js';
import { Condition } from '../link/condition.js';
import type { LinkRegion } from '../link/region.js';
import type { Caller, LinkTask } from '../link/task.js';
import { Abend } from '../programs/abend.js';
import { allowList } from './allow-list.js';
import { runItem } from './commands.js';
import { RequestIds, type Taken } from './request-ids.js';

export interface HostProgramSettings {
  /** For how long request ids are kept. */
  keepSeconds?: number;
  /** Entries such as `PROGRAM ACC*`. Without them, all is allowed. */
  allow?: readonly string[];
}

const KEEP_SECONDS = 7 * 86_400;

class ReplyTooLarge extends Error {}

export class HostProgram {
  readonly #ids: RequestIds;
  readonly #allows: (item: Item) => boolean;
  readonly #keepSeconds: number;

  constructor(
    private readonly links: LinkRegion,
    private readonly faults: Faults,
    clock: Clock,
    { keepSeconds = KEEP_SECONDS, allow }: HostProgramSettings,
  ) {
    this.#keepSeconds = keepSeconds;
    this.#allows = allowList(allow);
    this.#ids = new RequestIds(links.store, clock, keepSeconds, () => links.region.newUnit());
  }

  /** Resolves with the reply once all that it tells of is durable, or with nothing if a fault is to cut the link. */
  async answer(body: Buffer, caller: Caller): Promise<Buffer[] | undefined> {
    const reply = await this.links.run(caller, (task) => this.#run(task, body));
    await this.links.store.settled();
    return reply;
  }

  async #run(task: LinkTask, body: Buffer): Promise<Buffer[] | undefined> {
    let request: ParsedRequest;
    try {
      request = parseRequest(body);
    } catch (error) {
      if (!(error instanceof RequestError)) throw error;
      if (error.part === 'version') return this.#reply(task, { status: 'unsupported-version' });
      return this.#reply(task, { status: 'malformed', failure: { reason: error.part, resp: 0, resp2: 0 } });
    }
    const { id } = request;
    const taken = id && (await this.#ids.claim(task, id));
    if (taken) return this.#refuse(task, taken);
    if (id && id.age >= this.#keepSeconds) return this.#reply(task, { status: 'expired' });

    const items: Item[] = [];
    const failure = await this.#runItems(task, request, items);
    // A fault waits for a caller's work, and lets the gateway's own probes pass.
    const probe = request.items.every(({ operation }) => operation === 'self-test');
    if (!probe && this.faults.take('drop-before-commit')) return undefined;
    const reply = await (failure
      ? this.#backOut(task, request, failure)
      : this.#commit(task, request, items));
    return !probe && this.faults.take('drop-after-commit') ? undefined : reply;
  }

  async #commit(task: LinkTask, { id, commands }: ParsedRequest, items: readonly Item[]): Promise<Buffer[]> {
    const reply = this.#reply(task, { status: 'committed' }, commands, items);
    if (id) this.#ids.write(task, id, 'answered', reply);
    if (task.changed) await task.syncpoint();
    return reply;
  }

  async #runItems(task: LinkTask, request: ParsedRequest, replies: Item[]): Promise<Failure | undefined> {
    const { id, items, maxReply } = request;
    const denied = items.find((each) => !this.#allows(each));
    if (denied) return { command: denied.command - 1, reason: 'not-allowed', resp: RESP.NOTAUTH, resp2: 0 };
    let length = REPLY_HEADER;
    const answer = (reply: Item): void => {
      if ((length += itemLength(reply)) > maxReply) throw new ReplyTooLarge();
      replies.push(reply);
    };
    for (const each of items) {
      const before = task.ownSyncpoints;
      const failure = { command: each.command - 1, resp: 0, resp2: 0 };
      try {
        await runItem(task, each, this.links.region.codePage, answer);
      } catch (error) {
        if (task.mustRerun) throw error;
        if (error instanceof ReplyTooLarge)
          return { ...failure, reason: 'reply-too-large', resp: RESP.LENGERR };
        if (error instanceof Condition) return { ...failure, resp: error.resp, resp2: error.resp2 };
        if (error instanceof Abend) return { ...failure, abcode: error.code };
        if (task.work.collision) return { ...failure, abcode: 'AFCF' };
        throw error;
      }
      // The program's own syncpoint has freed the id, and has committed or undone the commands before it.
      if (task.ownSyncpoints > before && (each.command > 1 || (id && (await this.#ids.claim(task, id))))) {
        return failure;
      }
    }
    return undefined;
  }

  async #backOut(task: LinkTask, { id }: ParsedRequest, failure: Failure): Promise<Buffer[]> {
    task.rollback();
    const partial = task.ownSyncpoints > 0;
    const reply = this.#reply(task, { status: partial ? 'partial' : 'backed-out', failure });
    if (!id) return reply;
    const taken = await this.#ids.claim(task, id);
    if (taken) return partial ? reply : this.#refuse(task, taken);
    this.#ids.write(task, id, partial ? 'answered' : 'failed', partial ? reply : undefined);
    await task.syncpoint();
    return reply;
  }

  #refuse(task: LinkTask, taken: Taken): Buffer[] {
    if (Buffer.isBuffer(taken)) return [taken];
    return this.#reply(task, { ...taken, replayed: taken.task !== undefined });
  }

  #reply(
    task: LinkTask,
    fields: Partial<ReplyHeader> & Pick<ReplyHeader, 'status'>,
    commands = 0,
    items: readonly Item[] = [],
  ): Buffer[] {
    const header: ReplyHeader = {
      replayed: false,
      ownSyncpoint: task.ownSyncpoints > 0,
      applid: 'CICW',
      task: task.number,
      age: 0,
      keepSeconds: this.#keepSeconds,
      ...fields,
    };
    return buildReply(header, commands, buildItems(items, this.links.region.codePage));
  }
}
