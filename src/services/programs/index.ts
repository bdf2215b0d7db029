// Program links and function shipping, for a caller that waits: raw, or as a service.
import { unreadableReply } from '../../config/records.js';
import type { Caller } from '../../core/caller.js';
import type { Clock } from '../../core/env.js';
import { GatewayError } from '../../core/errors.js';
import { afterSending, neverLeft } from '../../core/outcome.js';
import {
  checkWork,
  commandPrefix,
  recordsOf,
  type CommandResult,
  type Origin,
  type Work,
} from '../../core/shipping.js';
import type { System } from '../../core/system.js';
import type { Sending } from '../../messaging/once.js';
import { ship } from '../../systems/ship.js';
import type { Monitor } from '../../telemetry/monitor.js';
import type { ModeCall } from '../modes.js';
import type { ServiceAnswer } from '../synchronous.js';
import { commandOf, resultsOf, type CommandRequest, type ShipReply } from './commands.js';
import type { ProgramMapping } from './mapping.js';

interface WorkToShip {
  work: Work;
  deadline: number;
  service?: string;
  signal?: AbortSignal;
  sending?: Sending;
}

export interface RawCommands {
  requests: readonly CommandRequest[];
  /** They came as a list, so an error names a command by its place. */
  listed: boolean;
  timeout: number;
  caller: Caller;
  origin?: Origin;
  signal?: AbortSignal;
  sending?: Sending;
}

function answerOf(program: ProgramMapping, result: CommandResult, request: unknown): ServiceAnswer {
  try {
    const answer = program.mapping.decodeReply(program.recordsOf(result), request);
    return result.ownSyncpoint ? { ...answer, ownSyncpoint: true } : answer;
  } catch (cause) {
    throw afterSending(unreadableReply(cause, recordsOf(result)));
  }
}

/** A repeat goes only to the region that may have run it. */
function regionOf(sending: Sending | undefined): string | undefined {
  return sending?.tracked?.mayHaveRun ? sending.tracked.system : undefined;
}

export class Programs {
  #closed = false;

  constructor(
    private readonly clock: Clock,
    private readonly monitor: Monitor,
  ) {}

  async raw(system: System, given: RawCommands): Promise<ShipReply['results']> {
    const { requests, listed, timeout, caller, origin, signal, sending } = given;
    const commands = requests.map((request, index) =>
      commandOf(request, system.page, commandPrefix(index, listed)),
    );
    const work = { commands, origin, user: system.users?.of(caller) };
    checkWork(system, work, listed);
    return this.#ship(system, { work, deadline: this.clock.now() + timeout, signal, sending }, (results) =>
      resultsOf(requests, results, system.page),
    );
  }

  async call({
    service,
    targets,
    body,
    context,
    caller,
    origin,
    signal,
    sending,
  }: ModeCall): Promise<ServiceAnswer> {
    const deadline = this.clock.now() + service.timeout;
    const region = regionOf(sending);
    const requestId = sending?.tracked?.requestId;
    const asFirst = requestId ? { ...context, supplied: { ...context.supplied, requestId } } : context;
    let failure: GatewayError | undefined;
    for (const { system, program } of targets) {
      if (!program || system.name !== (region ?? system.name)) continue;
      const work = {
        commands: [program.linkOf(program.mapping.encodeRequest(body, false, asFirst))],
        origin,
        user: system.users?.of(caller),
      };
      checkWork(system, work);
      await sending?.goesTo(system);
      try {
        const given = { work, deadline, service: service.name, signal, sending };
        return await this.#ship(system, given, ([result = {}]) => answerOf(program, result, body));
      } catch (error) {
        if (!neverLeft(error)) throw error;
        failure = error as GatewayError;
      }
    }
    throw failure ?? new GatewayError('conflict', `${service.name} no longer has the system ${region}`);
  }

  /** Calls whose answers are lost stop asking for them. */
  close(): void {
    this.#closed = true;
  }

  readonly #isClosed = (): boolean => this.#closed;

  async #ship<Answer>(
    system: System,
    { work, deadline, service, signal, sending }: WorkToShip,
    read: (results: CommandResult[]) => Answer,
  ): Promise<Answer> {
    const watched = this.monitor.call(system.name, service);
    const { traceparent } = watched;
    const traced = traceparent ? { ...work, origin: { ...work.origin, traceparent } } : work;
    const options = {
      clock: this.clock,
      deadline,
      signal,
      tracked: sending?.tracked,
      onAttempt: sending?.onAttempt,
      closed: this.#isClosed,
    };
    try {
      const answer = read(await ship(system, traced, options));
      watched.succeeded();
      return answer;
    } catch (error) {
      watched.failed(error);
      throw error;
    }
  }
}
