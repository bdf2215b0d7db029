// A link whose messages carry a password: they take turns while it is in doubt, and a refusal takes the link down.
import { ChannelWrapper } from '../../core/channel.js';
import type { Clock } from '../../core/env.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import type { DataFlow, Flow } from '../../core/flow.js';
import type { Channel, Link } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { Timer } from '../../core/timer.js';
import { REFUSAL_MS, type Attempt } from './password.js';
import type { SignOn } from './sign-on.js';
import type { Signature, Users } from './users.js';

/** How a protocol signs on. */
export interface SignOnRules {
  /** Undefined for a flow without our password. Otherwise the name under which its acceptance is remembered. */
  programOf(flow: DataFlow): string | undefined;
  sign(flow: DataFlow, signature: Signature): DataFlow;
  bringsStarts(flow: DataFlow): boolean;
  isRefusal(error: GatewayError): boolean;
  /** The same refusal comes for a good password, if its user may not run the program. */
  mayBeOfProgram?(error: GatewayError): boolean;
}

const NO_TRIAL: Attempt = { trial: false, accepted() {}, refused() {}, abandoned() {} };

/** Who signs a link's messages: its own user by password, and the others without one. */
interface Signers {
  signOn?: SignOn;
  users?: Users;
  logger: Logger;
}

class SigningChannel extends ChannelWrapper {
  #handle?: (flow: Flow) => void;
  readonly #early: Flow[] = [];
  /** What waits for another message's trial. */
  #held?: Flow[];
  #attempt?: Attempt;
  #program = '';
  /** Set unless the message has the system's password. */
  #user?: string;
  #answered = false;
  #isStart = false;
  /** The last flow ended the conversation and asked for no answer, so its holder may not stay for one. */
  #unasked = false;
  #lost = false;
  #released = false;

  constructor(
    channel: Channel,
    private readonly signers: Signers,
    private readonly rules: SignOnRules,
    private readonly clock: Clock,
  ) {
    super(channel);
    channel.onFlow((flow) => this.#receive(flow));
  }

  override send(flow: Flow): void {
    if (this.#lost || this.#released) return;
    this.#unasked = flow.type === 'data' && flow.indicator === 'end' && !flow.ask;
    if (this.#held) return void this.#held.push(flow);
    const program = flow.type === 'data' && !this.#attempt ? this.rules.programOf(flow) : undefined;
    if (flow.type === 'data' && flow.user !== undefined && flow.connect?.userid !== undefined) {
      const message =
        "userid: the attach is for the caller's own user (racf.userFrom), and can name no other";
      throw new GatewayError('forbidden', message, { outcome: 'not-sent', field: 'userid' });
    }
    if (flow.type !== 'data' || program === undefined) return this.channel.send(flow);
    const { signOn, users } = this.signers;
    const user = (this.#user = flow.user ?? users?.own);
    this.#program = program;
    this.#isStart = flow.startId !== undefined || this.rules.bringsStarts(flow);
    const send = (attempt: Attempt, signature: Signature): void =>
      this.#held ? this.#sendHeld(flow, attempt, signature) : this.#sign(flow, attempt, signature);
    const fail = (error: GatewayError): void =>
      queueMicrotask(() => (error.sense ? this.#deny(error) : this.#giveUpHeld(error)));
    if (users && user !== undefined) {
      const signature = users.sign(user, program);
      if (signature instanceof Promise) signature.then((signed) => send(NO_TRIAL, signed), fail);
      else send(NO_TRIAL, signature);
    } else if (signOn) signOn.inTurn(program, (attempt) => send(attempt, signOn.credentials), fail);
    else return this.channel.send(flow);
    if (!this.#attempt) this.#held = [];
  }

  override onFlow(handle: (flow: Flow) => void): void {
    this.#handle = handle;
    for (const flow of this.#early.splice(0)) this.#deliver(flow);
  }

  override release(): void {
    if (this.#released) return;
    this.#released = true;
    if (!(this.#held && this.#unasked && !this.#lost)) this.#releaseChannel();
  }

  #releaseChannel(): void {
    const attempt = this.#attempt;
    if (!attempt?.trial || this.#answered || !this.#unasked) return this.channel.release();
    // Only a refusal would come, and it must be seen.
    new Timer(this.clock).after(REFUSAL_MS, () => {
      if (!this.#answered) attempt.accepted();
      this.channel.release();
    });
  }

  #sign(flow: DataFlow, attempt: Attempt, signature: Signature): void {
    this.#attempt = attempt;
    try {
      this.channel.send(this.rules.sign(flow, signature));
    } catch (error) {
      this.#attempt = undefined;
      attempt.abandoned();
      throw error;
    }
  }

  #sendHeld(first: DataFlow, attempt: Attempt, signature: Signature): void {
    if (this.#lost || (this.#released && !this.#unasked)) return attempt.abandoned();
    try {
      this.#sign(first, attempt, signature);
      for (const flow of this.#held ?? []) this.channel.send(flow);
    } catch (error) {
      return this.#giveUpHeld(
        toGatewayError(error).with({ outcome: this.#attempt ? 'unknown' : 'not-sent' }),
      );
    }
    this.#held = undefined;
    if (this.#released) this.#releaseChannel();
  }

  /** Answers as the partner did, so that a start for this program fails and does not hold up the others. */
  #deny(error: GatewayError): void {
    if (this.#released) return this.#giveUpHeld(error);
    this.#unasked = false;
    this.#deliver({ type: 'error', error, indicator: 'end' });
  }

  #giveUpHeld(error: GatewayError): void {
    if (!this.#released) return this.#deliver({ type: 'lost', error });
    if (!this.#unasked || this.#lost) return;
    this.signers.logger.warn(
      { outcome: error.outcome },
      `a message failed after its sender had gone: ${error.message}`,
    );
    this.channel.release();
  }

  #receive(flow: Flow): void {
    const attempt = this.#attempt;
    if (!attempt) return this.#deliver(flow);
    const first = !this.#answered;
    this.#answered = true;
    const { signOn, users } = this.signers;
    const refused = flow.type === 'error' && this.rules.isRefusal(flow.error);
    if (this.#user !== undefined) {
      if (refused) users?.refused(this.#user, flow.error, this.#program);
    } else if (refused && signOn) {
      attempt.refused(flow.error.message, this.rules.mayBeOfProgram?.(flow.error) ? flow.error : undefined);
      const { failure } = signOn;
      if (!failure && this.rules.mayBeOfProgram?.(flow.error)) signOn.reportDenial(this.#program);
      // The fault is not the start's, so it waits with the others.
      if (first && this.#isStart && (failure || !this.rules.mayBeOfProgram?.(flow.error)))
        return this.#deliver({ type: 'lost', error: failure ?? flow.error });
    } else if (first) {
      if (flow.type === 'error' || flow.type === 'lost') attempt.abandoned();
      else attempt.accepted();
    }
    this.#deliver(flow);
  }

  #deliver(flow: Flow): void {
    if (this.#lost || this.#released) return;
    if (!this.#handle) return void this.#early.push(flow);
    this.#lost = flow.type === 'lost';
    this.#handle(flow);
  }
}

/** For a protocol whose password travels in flows. */
export function signingOn(link: Link, signers: Signers, rules: SignOnRules, clock: Clock): Link {
  const allocate = link.allocate.bind(link);
  link.allocate = async (options) => new SigningChannel(await allocate(options), signers, rules, clock);
  return signers.signOn ? heldBySignOn(link, signers.signOn) : link;
}

/** Takes the link down while its sign-on is refused. It changes `link` itself, which keeps whatever else its protocol has. */
export function heldBySignOn(link: Link, signOn: SignOn): Link {
  const [allocate, status, onChange] = [
    link.allocate.bind(link),
    link.status.bind(link),
    link.onChange.bind(link),
  ];
  signOn.watchers.clear();
  link.allocate = (options) => {
    const { failure } = signOn;
    return failure ? Promise.reject(failure) : allocate(options);
  };
  link.status = () => {
    const { failure: error } = signOn;
    if (!error) return status();
    const { sessions, modes, waiting } = status();
    const unusable = sessions.map((each) =>
      each.state === 'free' ? { ...each, state: 'down' as const } : each,
    );
    return {
      up: false,
      sessions: unusable,
      ...(modes && { modes }),
      waiting,
      failure: { layer: 'bind', error },
    };
  };
  link.onChange = (handle) => {
    const stop = onChange(handle);
    signOn.watchers.add(handle);
    return () => {
      stop();
      signOn.watchers.delete(handle);
    };
  };
  return link;
}
