import { at, leaderOf, type StartGroup, type State } from '../../../queues/start-record.js';
import type { StartEntry } from '../../../queues/start-store.js';
import { isOperator, isViewer, type Caller } from '../../core/caller.js';
import { wallTime } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { traceStart } from '../../telemetry/spans.js';
import type { MessagingContext } from '../context.js';
import type { Partner } from '../partner.js';
import { shownTo } from '../payments/access.js';
import type { Accepted, Reply, StartRequest, StartView } from '../schemas.js';
import { reqidOf } from './start-rules.js';
import { noSuchStart, statusOf, viewOf } from './start-view.js';
import { Starter, type StartOptions } from './starter.js';

function cancelled({ state }: StartGroup): State | undefined {
  const waiting = state.stage.status === 'held' || state.stage.status === 'queued';
  return waiting && !state.group ? at(state, { status: 'cancelled' }) : undefined;
}

export interface UnitEndings {
  /** Whether that unit of work has ended without a commit. */
  backedOut(uow: string): Promise<boolean>;
}

/** What a caller can do with starts. Another caller's start does not exist, unless it is an operator who asks. */
export class Starts {
  readonly #starter: Starter;

  constructor(
    private readonly context: MessagingContext,
    private readonly units: UnitEndings,
    private readonly partnerOf: (sysid: string) => Partner,
  ) {
    this.#starter = new Starter(context, partnerOf);
  }

  start(caller: Caller, request: StartRequest, options: StartOptions = {}): Promise<Accepted> {
    return traceStart(options, (traced) => this.#starter.start(caller, request, traced));
  }

  async status(caller: Caller, id: string): Promise<StartView> {
    const entry = await this.#find(caller, id, isViewer);
    const { stage } = entry.state;
    // A gateway that dies cannot cancel the starts of its open units.
    if (stage.status === 'held' && stage.uow && (await this.units.backedOut(stage.uow))) {
      const cancelHeld = (startGroup: StartGroup): State | undefined =>
        startGroup.state.stage.status === 'held' ? cancelled(startGroup) : undefined;
      entry.state = (await this.context.starts.change(id, cancelHeld))?.state ?? entry.state;
    }
    // The caller may act on "it will never be sent", so a failover must not take that back.
    if (stage.status === 'cancelled' || stage.status === 'failed') await this.context.store.replicated();
    return shownTo(caller, viewOf(entry, wallTime(this.context.clock)));
  }

  /** The first reply, which stays in its queue for the consumers. */
  awaitReply(caller: Caller, id: string, milliseconds: number): Promise<Reply | undefined> {
    const { watch, clock } = this.context;
    return watch.until(id, clock.now() + milliseconds, async () => (await this.status(caller, id)).reply);
  }

  /** CANCEL, which reaches a start only while it is in the gateway's own queue. */
  async cancel(caller: Caller, id: string): Promise<Accepted> {
    const { starts, clock, watch } = this.context;
    const partner = this.#cancellable((await this.#find(caller, id)).start.sysid);
    const startGroup = await starts.change(id, cancelled, { note: { by: caller.id } });
    if (!startGroup) throw noSuchStart();
    const { stage, group } = startGroup.state;
    if (stage.status !== 'cancelled') {
      const status = statusOf(stage, wallTime(clock));
      const why =
        status !== 'queued' ? `it is ${status}` : group ? 'it was committed with others' : 'it is being sent';
      throw new GatewayError('conflict', `it is too late to cancel the start: ${why}`, {
        condition: 'NOTFND',
      });
    }
    watch.changed(id);
    if (leaderOf(startGroup).order) partner.sender.wake();
    return { id, status: 'cancelled' };
  }

  /** CANCEL by REQID: all of the caller's queued starts that have it. */
  async cancelRequest(caller: Caller, sysid: string, reqid: string): Promise<Accepted[]> {
    const { starts } = this.context;
    const ids = await starts.byReqid(reqidOf(caller.id, this.#cancellable(sysid).sysid, reqid));
    const after = await Promise.all(
      ids.map((id) => starts.change(id, cancelled, { note: { by: caller.id } })),
    );
    const done = ids.filter((_, index) => after[index]?.state.stage.status === 'cancelled');
    if (done.length > 0) return done.sort().map((id) => ({ id, status: 'cancelled' }));
    throw new GatewayError('not-found', `no start with REQID ${reqid} is waiting`, { condition: 'NOTFND' });
  }

  #cancellable(sysid: string): Partner {
    const partner = this.partnerOf(sysid);
    if (partner.system.rules.schedulesStarts) return partner;
    throw new GatewayError('conflict', 'a START to IMS cannot be cancelled', { condition: 'INVREQ' });
  }

  async #find(caller: Caller, id: string, reachesAll = isOperator): Promise<StartEntry> {
    const [entry] = await this.context.starts.entries([id], 'no data');
    if (!entry || (entry.start.owner !== caller.id && !reachesAll(caller))) throw noSuchStart();
    return entry;
  }
}
