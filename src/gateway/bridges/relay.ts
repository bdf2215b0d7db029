// A bridged conversation. Whichever partner has the turn is received from, and what it does is done to the other.
import { SENSE } from '../../conversation/index.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { Then } from '../../core/flow.js';
import { TaskAbend, type Abend } from '../inbound/party.js';
import type { Task } from '../inbound/task.js';
import { NOTHING, type Leg, type Message } from './leg.js';
import { openLegs, type Legs } from './opening.js';
import type { Crossing } from './route.js';

/** What IMS says in a DFS message, as CICS would say it. */
const SENSE_OF_CONDITION: Readonly<Record<string, string>> = {
  TRANSIDERR: SENSE.unknownTransaction,
  NOTAUTH: SENSE.security,
};

function thenOf({ state }: Leg): Then {
  return state.endsWith('receive') ? 'more' : state.endsWith('send') ? 'turn' : 'end';
}

function abend(text: string): TaskAbend {
  return new TaskAbend({ sense: SENSE.programAbend, text });
}

class Relay {
  readonly #legs: readonly [Leg, Leg];
  /** Whose partner had the turn when the unit of work began, and has it again after a rollback. */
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
    const then = thenOf(from);
    if (
      !joint &&
      from.conversation.participant.asked === 'prepare' &&
      (to.unsettled || message.records.length > 0)
    ) {
      await from.conversation.syncpointRollback();
      throw abend(`${to.party.system.name} cannot prepare, so the bridge can only be the last agent.`);
    }
    const refusal = await to.send(message, then, to.protected ? 'defer' : 'confirm');
    if (refusal ?? to.state === 'rollback') return refusal;
    // Apart, the side that was asked commits first, and the one that asked only then.
    if (!joint && to.protected && !(await to.syncpoint())) throw abend(`${to.party.system.name} backed out.`);
    if (await from.syncpoint()) {
      this.#leader = then === 'turn' ? to : from;
      to.unsettled = from.unsettled = false;
    } else if (joint) {
      this.#afterRollback();
    } else {
      const text = `${to.party.system.name} has committed, and ${from.party.system.name} has not.`;
      throw new TaskAbend({ sense: SENSE.programAbend, text, inDoubt: true });
    }
    return undefined;
  }

  async #rollBack(asker: Leg): Promise<void> {
    await asker.conversation.syncpointRollback();
    if (!this.legs.joint) throw abend(`${asker.party.system.name} rolled back, which the other side cannot.`);
    this.#afterRollback();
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

/** What to tell the partner that is left, so that it draws the right conclusion about the work. */
function abendFor(error: GatewayError, { to }: Crossing, legs?: Legs): Abend {
  const { kind, condition = '', sense, message, safeToRepeat } = error;
  // The partner's own error is passed on as it is. One that the link or a time-out made up is not the partner's.
  const reported = kind === 'host' && sense !== SENSE.protocolError && (sense !== undefined || safeToRepeat);
  if (reported) {
    const text = legs?.back.party.lastWords ?? legs?.front.party.lastWords ?? message;
    const fromIms = to.kind === 'ims' && to.link.protocol !== 'appc';
    return { sense: (fromIms ? SENSE_OF_CONDITION[condition] : sense) ?? SENSE.programAbend, text };
  }
  if (!legs?.back.begun && safeToRepeat) {
    return { sense: kind === 'unavailable' ? SENSE.cannotStartNow : SENSE.cannotStart, text: message };
  }
  return { sense: SENSE.systemAbend, text: message, inDoubt: true };
}

export async function relay(task: Task, crossing: Crossing): Promise<void> {
  let legs: Legs | undefined;
  try {
    legs = await openLegs(task, crossing);
    await new Relay(legs).run();
  } catch (error) {
    if (error instanceof TaskAbend) throw error;
    throw new TaskAbend(abendFor(toGatewayError(error), crossing, legs), error);
  }
}
