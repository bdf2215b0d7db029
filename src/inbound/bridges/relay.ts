// A bridged conversation. Whichever partner has the turn is received from, and what it does is done to the other.
import { SENSE } from '../../../codecs/sna/index.js';
import { ConditionError } from '../../conversation/index.js';
import { toGatewayError, type GatewayError } from '../../core/errors.js';
import type { Indicator } from '../../core/flow.js';
import { TaskAbend, type Abend } from '../party.js';
import type { Task } from '../task.js';
import { NOTHING, type Leg, type Message } from './leg.js';
import { openLegs, type Legs } from './opening.js';
import type { Crossing } from './route.js';

/** What IMS says in a DFS message, as CICS would say it. */
const SENSE_OF_CONDITION: Readonly<Record<string, string>> = {
  TRANSIDERR: SENSE.unknownTransaction,
  NOTAUTH: SENSE.security,
};

function thenOf({ state }: Leg): Indicator {
  return state.endsWith('receive') ? 'more' : state.endsWith('send') ? 'turn' : 'end';
}

function abend(text: string, inDoubt = false): TaskAbend {
  return new TaskAbend({ sense: SENSE.abend, text, inDoubt });
}

class Relay {
  readonly #legs: readonly [Leg, Leg];
  /** The leg whose partner had the turn when the unit of work began, and has it again after a rollback. */
  #leader: Leg;

  constructor(private readonly legs: Legs) {
    this.#legs = [legs.front, legs.back];
    this.#leader = legs.front;
  }

  async run(): Promise<void> {
    const { front, back } = this.legs;
    while (front.state !== 'free' || back.state !== 'free') {
      const [rolling, from] = ['rollback', 'receive'].map((wanted) =>
        this.#legs.find(({ state }) => state === wanted),
      );
      if (rolling) await this.#rollBack(rolling);
      else if (from) await this.#pass(from, this.#other(from));
      else await this.#leader.send(NOTHING, 'turn', 'send');
    }
    await back.conversation.free();
  }

  #other(leg: Leg): Leg {
    return this.#legs[leg === this.#legs[0] ? 1 : 0];
  }

  async #pass(from: Leg, to: Leg): Promise<void> {
    const { error, ...received } = await from.receive();
    if (from.state === 'rollback') return;
    if (error) return this.#passError(error, to);
    const message = to === this.legs.back && !to.begun ? { ...received, attach: this.legs.attach } : received;
    let refusal: GatewayError | undefined;
    if (from.state.startsWith('sync')) refusal = await this.#passSyncpoint(from, to, message);
    else if (from.state.startsWith('conf')) refusal = await this.#passConfirm(from, to, message);
    else refusal = await to.send(message, thenOf(from), 'send');
    if (refusal) await this.#passError(refusal, from);
  }

  /** Only APPC lets a program go on after its partner's error. */
  async #passError(error: GatewayError, to: Leg): Promise<void> {
    if (!to.conversation.validCommands.includes('ISSUE ERROR')) throw error;
    await to.issueError();
    if (to.state === 'free') throw error;
  }

  async #passConfirm(from: Leg, to: Leg, message: Message): Promise<GatewayError | undefined> {
    const refusal = await to.send(message, thenOf(from), 'confirm');
    if (!refusal && to.state !== 'rollback') await from.conversation.issueConfirmation();
    return refusal;
  }

  async #passSyncpoint(from: Leg, to: Leg, message: Message): Promise<GatewayError | undefined> {
    const { joint } = this.legs;
    const indicator = thenOf(from);
    if (
      !joint &&
      from.conversation.participant.asked === 'prepare' &&
      (to.unsettled || message.records.length > 0)
    ) {
      await from.conversation.syncpointRollback();
      throw abend(`${to.party.system.name} cannot prepare, so the bridge can only be the last agent.`);
    }
    const refusal = await to.send(message, indicator, to.protected ? 'defer' : 'confirm');
    if (refusal && to.mayHaveCommitted) {
      throw abend(`${to.party.system.name} refused to confirm, and may have committed earlier work.`, true);
    }
    // Below sync level 2, a refusal to confirm is the partner's vote to back out.
    if (refusal ?? to.state === 'rollback') return refusal?.with({ outcome: 'rejected' });
    // Without a joint unit of work, the other partner commits first, and only then the one that asked.
    if (!joint && to.protected && !(await to.syncpointApart())) {
      throw abend(`${to.party.system.name} backed out.`, from.ims);
    }
    if (await from.syncpoint()) {
      this.#leader = indicator === 'turn' ? to : from;
      for (const leg of this.#legs) leg.settle();
    } else if (joint) {
      this.#afterRollback();
    } else {
      throw abend(`${to.party.system.name} has committed, and ${from.party.system.name} has not.`, true);
    }
    return undefined;
  }

  async #rollBack(asker: Leg): Promise<void> {
    await asker.conversation.syncpointRollback();
    const { joint, back } = this.legs;
    if (joint) return this.#afterRollback();
    throw abend(`${asker.party.system.name} rolled back, which the other side cannot.`, back.ims);
  }

  /** A rollback ends an LU6.1 conversation, as a failure ends any. */
  #afterRollback(): void {
    const ended = this.#legs.find(({ state }) => state === 'free');
    if (!ended) return;
    const { lastWords, system } = ended.party;
    throw abend(
      lastWords ?? `The unit of work was backed out, and the conversation with ${system.name} has ended.`,
    );
  }
}

/** A partner's own refusal or abend, as opposed to what a link or a time-out has made of its silence. */
function reportedBy({ front, back }: Legs, error: GatewayError): Abend | undefined {
  const { kind, condition = '', sense, message, safeToRepeat } = error;
  if (kind !== 'host' || sense === SENSE.protocolError) return undefined;
  const text = back.party.lastWords ?? front.party.lastWords ?? message;
  if (!back.ims)
    return sense === undefined
      ? undefined
      : { sense, text, inDoubt: !safeToRepeat && front.state !== 'free' };
  return safeToRepeat ? { sense: SENSE_OF_CONDITION[condition] ?? SENSE.abend, text } : undefined;
}

/** What to tell the partner that is left, so that it draws the right conclusion about the work. */
function abendFor(error: GatewayError, legs?: Legs): Abend {
  const { kind, message: text, safeToRepeat } = error;
  if (!legs?.back.begun && safeToRepeat && kind !== 'host') {
    return { sense: kind === 'unavailable' ? SENSE.cannotStartNow : SENSE.cannotStart, text };
  }
  // A failure of our own, such as a record that cannot be converted, says nothing of what the target has done.
  const undone = error instanceof ConditionError ? safeToRepeat : legs?.joint && legs.back.state !== 'free';
  const told = (legs && reportedBy(legs, error)) ?? { sense: SENSE.systemAbend, text, inDoubt: !undone };
  // The error speaks only for the target's latest message.
  return legs?.back.mayHaveCommitted && legs.front.state !== 'free' ? { ...told, inDoubt: true } : told;
}

export async function relay(task: Task, crossing: Crossing): Promise<void> {
  let legs: Legs | undefined;
  try {
    legs = await openLegs(task, crossing);
    await new Relay(legs).run();
  } catch (error) {
    if (error instanceof TaskAbend) throw error;
    throw new TaskAbend(abendFor(toGatewayError(error), legs), error);
  }
}
