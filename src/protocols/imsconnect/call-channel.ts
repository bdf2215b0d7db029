// One loan of a socket, which behaves as an LU6.1 bracket to IMS does.
import { hasReason, REASON, REPLY_FLAG, type Output, type Status } from '../../../codecs/imsconnect/index.js';
import { GatewayError, toGatewayError } from '../../core/errors.js';
import { OK, type DataFlow, type Flow } from '../../core/flow.js';
import type { Signature } from '../../net/sign-on/index.js';
import { ImsConnectChannel } from './base-channel.js';
import { ENDED, OPEN, waitingFor, type Call, type State } from './call-state.js';
import type { Answer, Connection } from './connection.js';
import { answerQueued, commit, deallocate, provesRefusal, refuse, refusalIn } from './endings.js';
import { cannotCarry, isSignOnRefusal, statusError } from './failures.js';
import { Composer, headersOf, recordsOf } from './messages.js';
import { following, sendOnly, sendReceive, signed } from './requests.js';
import type { Session } from './session.js';

const END: DataFlow = { type: 'data', headers: [], records: [], indicator: 'end' };

export class CallChannel extends ImsConnectChannel {
  #state: State = OPEN;
  #composer?: Composer;
  #conversed = false;
  /** Set unless the last message had the system's password. */
  #user?: string;

  constructor(private readonly loan: Session) {
    super(loan.name);
  }

  send(flow: Flow): void {
    if (this.released || this.#state.name === 'lost') return;
    switch (flow.type) {
      case 'data':
        return this.#sendData(flow);
      case 'ok':
        return this.#accept();
      case 'error':
        this.#giveUp();
        if (flow.indicator !== 'end' && !flow.bare) queueMicrotask(() => this.deliver(END));
        return;
      case 'signal':
        // Only a request for the turn, which IMS is free to ignore.
        return;
      default:
        throw cannotCarry(`IMS Connect has no ${flow.type}`);
    }
  }

  /** Only where no exchange is under way, since that hears of it by itself. */
  socketClosed(connection: Connection, error: GatewayError): void {
    const state = this.#state;
    if ((state.name !== 'conversing' && state.name !== 'ack-due') || state.connection !== connection) return;
    const backedOut = state.name === 'ack-due' || state.ackDue;
    // In commit mode 0 the work is done and the holder has all of the reply.
    if (this.loan.shared.settings.commitMode === 0) this.#enter(ENDED);
    else this.#lose(backedOut ? error.with({ outcome: 'rejected' }) : error);
  }

  protected onRelease(): void {
    const { name } = this.#state;
    if (name === 'ended' || name === 'lost') this.loan.giveBack();
    else this.#giveUp();
  }

  #sendData(flow: DataFlow): void {
    const state = this.#state;
    if (state.name !== 'open' && state.name !== 'conversing') throw cannotCarry('it is not our turn to send');
    const { settings, env, expectOutput } = this.loan.shared;
    const composed = (this.#composer ??= new Composer(settings)).add(flow, state.name === 'conversing');
    this.#accept();
    if (composed.kind === 'part') return;
    if (composed.kind === 'indicators') {
      if (flow.indicator === 'end') this.#giveUp();
      if (flow.ask) queueMicrotask(() => this.deliver(OK));
      return;
    }
    const { kind, message, names } = composed;
    if (kind === 'send-only') expectOutput(names?.rprocess);
    const wait = flow.deadline === undefined ? settings.timer : flow.deadline - env.now();
    const request =
      kind === 'send-only'
        ? sendOnly(settings, message, names?.rprocess)
        : sendReceive(settings, message, wait);
    if (state.name === 'open')
      return this.#begin({ request, flow, names, retries: settings.addresses.length });
    request.transaction = state.request.transaction;
    this.#exchange(state.connection, { request, flow, names, retries: 0 });
  }

  /** Nothing has been sent yet, so a stale socket can be replaced unnoticed. */
  #begin(call: Call): void {
    const { ready } = this.loan;
    if (ready) return this.#exchange(ready, call);
    const state = (this.#state = waitingFor(call));
    const notSent = (error: unknown): void => this.#lose(toGatewayError(error).with({ outcome: 'not-sent' }));
    this.loan.connect().then(
      (connection) => {
        if (this.#state !== state) return;
        if (connection.failure) notSent(connection.failure);
        else this.#exchange(connection, call);
      },
      (error: unknown) => this.#state === state && notSent(error),
    );
  }

  /** A PassTicket is made last, and anew for each step and each try. */
  #exchange(connection: Connection, call: Call): void {
    const { users } = this.loan.shared.settings;
    const user = (this.#user = call.flow.user ?? users?.own);
    if (!users || user === undefined) return this.#ask(connection, call);
    const signature = users.sign(user);
    const ask = (ready: Signature): void =>
      this.#ask(connection, { ...call, request: signed(call.request, ready) });
    if (!(signature instanceof Promise)) return ask(signature);
    const state = (this.#state = waitingFor(call, connection));
    signature.then(
      (ready) => {
        if (this.#state !== state) return;
        if (!connection.failure) return ask(ready);
        this.#lose(connection.failure.with({ outcome: 'not-sent' }));
      },
      (error: GatewayError) => {
        if (this.#state !== state) return;
        if (this.#conversed) connection.close();
        this.#fail(error);
      },
    );
  }

  #ask(connection: Connection, call: Call): void {
    const state = (this.#state = waitingFor(call, connection));
    const { expectOwnOutput } = this.loan.shared;
    expectOwnOutput(connection, false);
    const take = (answer: Answer): void => {
      if (!(answer instanceof GatewayError) && answer.flags & REPLY_FLAG.moreQueued)
        expectOwnOutput(connection, true);
      if (this.#state !== state) return;
      if (answer instanceof GatewayError) this.#lose(answer);
      else if (answer.kind === 'status') this.#takeStatus(connection, call, answer);
      else if (call.request.type === 'send-receive') this.#takeReply(connection, call, answer);
      else this.#takeReceipt(connection, call, answer);
    };
    connection.exchange(call.request, take, call.flow.deadline);
  }

  /** After any status the host has closed the socket, or might yet send a late reply on it. */
  #takeStatus(connection: Connection, call: Call, status: Status): void {
    const { settings, dialler } = this.loan.shared;
    const error = statusError(settings.system, status);
    connection.close();
    if (this.#user !== undefined && isSignOnRefusal(error)) settings.users?.refused(this.#user, error);
    if (error.outcome === 'not-sent') dialler.avoid(connection.address);
    if (error.outcome === 'not-sent' && call.retries-- > 0) return this.#begin(call);
    const unconfirmed =
      error.outcome === 'completed' && settings.commitMode === 1 && settings.syncLevel === 'confirm';
    // A commit that answers a message is that of the step before, which ended the conversation.
    this.#fail(
      unconfirmed || hasReason(status, REASON.committed) ? error.with({ outcome: 'unknown' }) : error,
    );
  }

  #takeReply(connection: Connection, { request, flow, names }: Call, output: Output): void {
    const { settings } = this.loan.shared;
    const ackDue = (output.flags & REPLY_FLAG.ackDue) !== 0;
    const conversational = (output.flags & REPLY_FLAG.conversational) !== 0;
    const uncommitted = ackDue && settings.commitMode === 1;
    if (!conversational && !ackDue) connection.ignoreCommitNotice({ mayClose: this.#conversed });
    this.#conversed = conversational;
    if (conversational) this.#state = { name: 'conversing', connection, request, ackDue };
    else this.#state = ackDue ? { name: 'ack-due', connection, request, output } : ENDED;
    const records = recordsOf(settings, output, uncommitted ? 'rejected' : 'completed');
    if (records instanceof GatewayError) {
      this.#giveUp();
      return this.deliver({ type: 'error', error: records, indicator: 'end' });
    }
    if (flow.ask) this.deliver(OK);
    const headers = headersOf(settings, output, names?.rprocess, names?.rresource);
    // Uncommitted work ends only when IMS has said what became of it.
    const indicator = conversational ? 'turn' : uncommitted ? 'more' : 'end';
    const system = provesRefusal(output, request) || undefined;
    this.deliver({ type: 'data', headers, records, indicator, ask: ackDue ? 'commit' : undefined, system });
  }

  /** The answer to a send-only message. */
  #takeReceipt(connection: Connection, { request, flow }: Call, output: Output): void {
    const report = (): void => {
      const refusal = refusalIn(output, request);
      if (refusal) return this.#fail(refusal);
      this.#enter(flow.indicator === 'more' && !this.released ? OPEN : ENDED);
      if (flow.ask) this.deliver(OK);
      if (flow.indicator === 'turn') this.deliver(END);
    };
    this.#state = { name: 'finishing' };
    if (output.flags & REPLY_FLAG.ackDue) answerQueued(connection, request, output, 'ack', report);
    else report();
  }

  #accept(): void {
    const state = this.#state;
    if (state.name === 'conversing' && state.ackDue) {
      state.ackDue = false;
      state.connection.acknowledgeStep(following(state.request, 'ack'));
    }
    if (state.name !== 'ack-due') return;
    const { connection, request, output } = state;
    const { commitMode, system } = this.loan.shared.settings;
    if (commitMode === 0) return answerQueued(connection, request, output, 'ack', this.#finishing());
    this.#state = { name: 'finishing' };
    commit(connection, request, system, (error) => {
      if (error?.condition === 'TERMERR') return this.#lose(error);
      if (error) return this.#fail(error);
      this.#enter(ENDED);
      this.deliver(END);
    });
  }

  /** Ends the bracket without acknowledging anything. */
  #giveUp(): void {
    const state = this.#state;
    switch (state.name) {
      case 'open':
        return this.#enter(ENDED);
      case 'waiting':
        this.#state = { name: 'finishing' };
        state.connection?.close();
        return this.#enter(ENDED);
      case 'conversing':
        return (state.ackDue ? refuse : deallocate)(state.connection, state.request, this.#finishing());
      case 'ack-due':
        return this.loan.shared.settings.commitMode === 0
          ? answerQueued(state.connection, state.request, state.output, 'nak', this.#finishing())
          : refuse(state.connection, state.request, this.#finishing());
      default:
    }
  }

  /** Returns what to call when the socket is clean or closed. */
  #finishing(): () => void {
    this.#state = { name: 'finishing' };
    return () => this.#enter(ENDED);
  }

  #enter(state: State): void {
    this.#state = state;
    if (this.released) this.loan.giveBack();
  }

  #fail(error: GatewayError): void {
    this.#end(ENDED, { type: 'error', error, indicator: 'end' });
  }

  #lose(error: GatewayError): void {
    this.#end({ name: 'lost' }, { type: 'lost', error });
  }

  #end(state: State, flow: Flow & { error: GatewayError }): void {
    const { logger, settings } = this.loan.shared;
    const { outcome, extra } = flow.error;
    // A DFS message may quote the input, so only its facts are logged.
    if (this.released)
      logger.warn(
        { system: settings.system, outcome, ...extra },
        'a message failed after its sender had gone',
      );
    this.#enter(state);
    this.deliver(flow);
  }
}
