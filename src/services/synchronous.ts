import { checkNotAborted } from '../core/abort.js';
import type { Caller } from '../core/caller.js';
import { GatewayError } from '../core/errors.js';
import type { DataFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { afterSending, neverLeft } from '../core/outcome.js';
import type { CallOptions, Calls } from './calls/calls.js';
import { abandonConversation, END, endConversation } from '../conversation/ending.js';
import type { Reply } from '../conversation/exchange.js';
import type { Limits } from '../config/limits.js';
import { HandleTable, type Home } from '../core/handle-table.js';
import { unreadableReply } from '../config/records.js';
import type { Sending } from '../messaging/once.js';
import { isImsCommand } from '../security/raw-access.js';
import type { ModeCall } from './modes.js';
import type { Service, Target } from './service.js';

export interface ServiceAnswer {
  status: number;
  json: string;
  /** `json` is a problem document, made by the service's `errors`. */
  isProblem?: true;
  /** The id of the start that an asynchronous service has made. */
  start?: string;
  /** Set while a conversational transaction waits for its next step. */
  conversation?: string;
  /** The linked program took a syncpoint or a rollback of its own. */
  ownSyncpoint?: true;
}

/** A conversation between two steps. It keeps the service as it was loaded, whatever is reloaded meanwhile. */
interface Paused {
  service: Service;
  target: Target;
  first: DataFlow;
  /** Absent while a step runs. */
  channel?: Channel;
}

/** A conversation cannot go on from a reply that its caller has not seen. */
function answerOf(
  { system, mapping }: Target,
  { records, headers, channel }: Reply,
  request: unknown,
): ServiceAnswer {
  let error: GatewayError;
  try {
    if (records.length > 0) return mapping.decodeReply(records, request, headers);
    const message = `${system.name} took the message and sent no reply; a non-response transaction needs mode start`;
    error = new GatewayError('host', message, { outcome: 'completed' });
  } catch (cause) {
    error = afterSending(unreadableReply(cause, records));
  }
  if (!channel) throw error;
  abandonConversation(system, channel);
  // The abend backs out what the program has not committed, and nothing says how much that is.
  throw system.rules.commitsEachMessage ? error : error.with({ outcome: 'unknown' });
}

/** Services that answer with the transaction's reply. */
export class SynchronousServices {
  readonly #paused: HandleTable<Paused>;

  constructor(
    private readonly calls: Calls,
    { conversations: limit, idleTimeout }: Limits,
    home?: Home,
  ) {
    const abandon = ({ target, channel }: Paused): void =>
      channel && abandonConversation(target.system, channel);
    this.#paused = new HandleTable({
      noun: 'conversation',
      clock: calls.clock,
      home,
      limit,
      idleTimeout,
      abandon,
    });
  }

  /** Begins a conversation, or goes on with the one that the call names. */
  step(call: ModeCall): Promise<ServiceAnswer> {
    const { conversation } = call;
    return conversation === undefined
      ? this.#paused.open((id) => this.call(call, id))
      : this.#continue(conversation, call);
  }

  /** A conversation that stays open is kept under `id`. */
  async call(
    { service, targets, body, context, caller, signal, sending }: ModeCall,
    id?: string,
  ): Promise<ServiceAnswer> {
    const options = this.#options(service, signal, sending);
    let failure: unknown;
    for (const target of targets) {
      const user = target.system.users?.of(caller);
      const first = target.open(target.mapping.encodeRequest(body, false, context));
      const watched = this.calls.monitor.call(target.system.name, service.name);
      let reply: Reply;
      let answer: ServiceAnswer;
      try {
        reply = await this.calls.call(
          target.system,
          first,
          user === undefined ? options : { ...options, user },
        );
        answer = answerOf(target, reply, body);
      } catch (error) {
        watched.failed(error);
        if (!neverLeft(error)) throw error;
        failure = error;
        continue;
      }
      watched.succeeded();
      if (!reply.channel || id === undefined) return answer;
      const paused = { service, target, first, channel: reply.channel };
      return this.#pause(paused, answer, this.#paused.add(paused, caller, id));
    }
    throw failure;
  }

  #continue(
    id: string,
    { service: called, body, context, caller, signal, sending }: ModeCall,
  ): Promise<ServiceAnswer> {
    return this.#paused.use(id, caller, async (paused) => {
      const { service, target, first } = paused;
      const records = target.mapping.encodeRequest(body, true, context);
      // No transaction code leads a later step, so the caller's text is the first thing that IMS reads.
      if (target.system.rules.commandsInData && isImsCommand(records)) {
        throw new GatewayError(
          'bad-input',
          'the message starts with a slash, which IMS would take as a command',
        );
      }
      checkNotAborted(signal);
      const channel = takeChannel(paused, called.name);
      const watched = this.calls.monitor.call(target.system.name, called.name);
      try {
        const reply = await this.calls.step(
          target.system,
          channel,
          { type: 'data', headers: [], records, indicator: 'turn', ask: first.ask },
          this.#options(service, signal, sending),
        );
        const answer = answerOf(target, reply, body);
        watched.succeeded();
        paused.channel = reply.channel;
        return reply.channel ? this.#pause(paused, answer, id) : answer;
      } catch (error) {
        watched.failed(error);
        throw error;
      } finally {
        if (!paused.channel) this.#paused.remove(id);
      }
    });
  }

  /** Without `commit`, the partner backs out the work that it holds. */
  end(id: string, name: string, caller: Caller, commit: boolean): Promise<void> {
    return this.#paused.use(id, caller, async (paused) => {
      const { system } = paused.target;
      const channel = takeChannel(paused, name);
      this.#paused.remove(id);
      if (!commit) abandonConversation(system, channel);
      else if (!system.rules.holdsWorkAfterTurn) endConversation(channel);
      else await this.calls.step(system, channel, { ...END, ask: 'commit' }, this.#options(paused.service));
    });
  }

  close(): void {
    this.#paused.abandonAll();
  }

  #options({ timeout, mode, settings }: Service, signal?: AbortSignal, sending?: Sending): CallOptions {
    const deadline = this.calls.clock.now() + timeout;
    return {
      deadline,
      signal,
      keep: mode.conversational,
      dfsMessages: settings.dfsMessages,
      onAttempt: sending?.onAttempt,
    };
  }

  #pause({ channel }: Paused, answer: ServiceAnswer, id: string): ServiceAnswer {
    channel?.onFlow((flow) => {
      if (flow.type !== 'lost' && flow.type !== 'error') return;
      this.#paused.remove(id);
      channel.release();
    });
    return { ...answer, conversation: id };
  }
}

function takeChannel(paused: Paused, name: string): Channel {
  const { channel, service } = paused;
  if (service.name !== name) {
    throw new GatewayError('not-found', `this conversation is with ${service.name}`, {
      condition: 'NOTALLOC',
    });
  }
  if (!channel)
    throw new GatewayError('conflict', 'the previous step has not been answered yet', {
      condition: 'INVREQ',
    });
  paused.channel = undefined;
  return channel;
}
