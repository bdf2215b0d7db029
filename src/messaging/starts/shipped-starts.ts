// Starts that travel as CICS commands: a service's program link, or a START to a system that takes only commands.
import { leaderOf, type Message, type Shipped, type StartGroup } from '../../../queues/start-record.js';
import { wallTime } from '../../core/env.js';
import { toGatewayError, type GatewayError } from '../../core/errors.js';
import type { Channel } from '../../core/link.js';
import { neverLeft } from '../../core/outcome.js';
import { retryUntil } from '../../core/retry.js';
import {
  AnswerLost,
  checkWork,
  recordsOf,
  type Command,
  type CommandResult,
  type LinkCommand,
  type Origin,
  type Work,
} from '../../core/shipping.js';
import { storeError } from '../../core/stored-error.js';
import type { System } from '../../core/system.js';
import type { Verdict } from '../../syncpoint/messages/ports.js';
import { mayAskAgain, ship } from '../../systems/ship.js';
import type { MessagingContext } from '../context.js';
import type { ReplyRouter } from '../replies/reply-router.js';

/** A link as a start keeps it: its data goes into the start's records. */
export function storedLink(link: LinkCommand, origin?: Origin): { shipped: Shipped; records: Buffer[] } {
  const { program, length, channel, containers, commarea: data } = link;
  const names = containers?.map(({ name, type }) => ({ name, type }));
  return {
    shipped: { link: { program, length, channel, containers: names }, origin },
    records: recordsOf({ data, containers: containers && [...containers] }),
  };
}

function commandOf({ start: { shipped, transid = '' }, records }: Message): Command {
  const bytes = records.map((record) => Buffer.from(record, 'base64'));
  if (!shipped?.link) return { command: 'start', transid, data: bytes[0] };
  const { containers, ...link } = shipped.link;
  if (!containers) return { command: 'link', ...link, commarea: bytes[0] };
  const filled = containers.map((container, index) => ({ ...container, data: bytes[index] as Buffer }));
  return { command: 'link', ...link, containers: filled };
}

export function workOf(message: Message): Work {
  const { shipped, trace, user } = message.start;
  const traceparent = trace?.traceparent ?? shipped?.origin?.traceparent;
  return { commands: [commandOf(message)], origin: { ...shipped?.origin, traceparent }, user };
}

function verdictOn(error: GatewayError): Verdict {
  if (neverLeft(error)) return { result: 'unsent' };
  if (error.safeToRepeat) return { result: 'rejected', error: storeError(error) };
  return { result: 'indoubt', reason: error.message };
}

/** Sends such starts to one system, and stores what their programs answer. */
export class StartShipper {
  /** The starts of which the system itself has said that it cannot tell, so that it is not asked for ever. */
  readonly #undecidable = new Set<string>();

  constructor(
    private readonly context: MessagingContext,
    private readonly system: System,
    private readonly router: ReplyRouter,
    private readonly closed: () => boolean,
  ) {}

  /** For a start that has been claimed. The channel is released. */
  send(startGroup: StartGroup, channel: Channel): Promise<Verdict> {
    return this.#ship(startGroup, wallTime(this.context.clock), channel);
  }

  /** For a start that is in doubt. Undefined if that cannot settle it. */
  async askAgain(startGroup: StartGroup): Promise<Verdict | undefined> {
    const { stage } = startGroup.state;
    if (stage.status !== 'sending' || stage.sentAt === undefined) return undefined;
    if (this.#undecidable.has(leaderOf(startGroup).id)) return undefined;
    if (!mayAskAgain(this.system, wallTime(this.context.clock) - stage.sentAt)) return undefined;
    const verdict = await this.#ship(startGroup, stage.sentAt);
    return verdict.result === 'indoubt' ? undefined : verdict;
  }

  async #ship(startGroup: StartGroup, sentAt: number, channel?: Channel): Promise<Verdict> {
    const { context, system, closed } = this;
    const { clock, settings } = context;
    const [message] = startGroup.messages;
    const { start } = message;
    const work = workOf(message);
    const tracked = { id: start.id, sentAt, mayHaveRun: !channel };
    const deadline = clock.now() + settings.starts.timeout;
    let answer: CommandResult | GatewayError;
    try {
      // The system's route may have changed since the start was accepted.
      checkWork(system, work);
      [answer = {}] = await ship(system, work, { clock, deadline, channel, tracked, closed });
    } catch (cause) {
      channel?.release();
      answer = toGatewayError(cause);
      if (answer.safeToRepeat && tracked.mayHaveRun) return { result: 'indoubt', reason: answer.message };
      if (answer.outcome === 'unknown' && answer.kind === 'host' && !(answer instanceof AnswerLost))
        this.#undecidable.add(start.id);
      if (answer.outcome !== 'completed') return verdictOn(answer);
    }
    const reply = answer;
    // The reply is stored before the verdict, so after a crash between them the start is asked for again.
    if (start.shipped?.link)
      await retryUntil(context, "store a program's reply", closed, () => this.router.answer(start, reply));
    return { result: 'delivered' };
  }
}
