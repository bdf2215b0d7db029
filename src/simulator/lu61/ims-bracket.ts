// IMS's rules for one bracket of an ISC session.
import { findHeader, PROCESS, type AttachHeader, type Names } from '../../../codecs/fmh/headers.js';
import type { DataFlow } from '../../core/flow.js';
import type { Ims, Route } from '../ims/ims.js';
import { LINK_LTERM } from '../ims/lterms.js';
import type { Envelope, Input } from '../ims/message.js';
import type { Delivery } from '../ims/output-queues.js';
import type { Conversation, Run } from '../ims/run.js';
import { AFTER_RECEIVING, syncNumberOf, turnAfter, type Bracket, type Turn } from './bracket.js';
import { edit } from './editors.js';
import { COMPONENT_COUNT, deliver } from './output.js';
import { pageRequestIn, pagesQueue, servePages } from './paging.js';
import { refuseWith } from './refusal.js';

type Accepted = Exclude<Route, { kind: 'refused' }>;

/** Whether a destination is run while its bracket waits, or queued. Undefined if it cannot be reached that way. */
function handlingOf(route: Accepted, synchronous: boolean): 'run' | 'queue' | undefined {
  if (route.kind === 'lterm' || (route.kind === 'transaction' && route.mode === 'non-response'))
    return 'queue';
  if (synchronous) return 'run';
  return (route.kind === 'command' ? route.asynchronous : route.mode === 'either') ? 'queue' : undefined;
}

export class ImsBracket {
  #attach?: AttachHeader;
  /** The earlier chains of a message that has several. */
  #unfinished: Buffer[] = [];
  #conversation?: Conversation;
  #reply?: Delivery;

  constructor(
    private readonly ims: Ims,
    private readonly bracket: Bracket,
  ) {}

  async serve(first: Turn): Promise<void> {
    if (this.bracket.channel.resumed) this.#resume();
    else this.#endConversation();
    for (let turn = first; turn !== 'end';) turn = await (turn === 'send' ? this.#send() : this.#receive());
    this.#reply?.requeue();
    // If the session is lost, the IMS conversation is kept for the session's restart.
    if (!this.bracket.lost) this.#endConversation();
  }

  #resume(): void {
    const { channel, terminal } = this.bracket;
    this.#conversation = terminal.sessionLog.conversation;
    if (channel.resumed === 'sending') this.#reply = terminal.takeOwedReply();
  }

  #endConversation(): void {
    const { terminal } = this.bracket;
    this.#conversation = undefined;
    if (!terminal.sessionLog.conversation) return;
    terminal.sessionLog.conversation = undefined;
    terminal.watch(terminal.write(terminal.sessionLog.entries()));
  }

  /** With nothing to send, releasing the channel returns a lone LUSTAT that ends the bracket. */
  async #send(): Promise<Turn> {
    const reply = this.#reply;
    this.#reply = undefined;
    if (reply) return deliver(this.bracket, reply, this.#conversation ? 'turn' : 'end');
    if (!this.#conversation) return 'end';
    this.bracket.channel.send({ type: 'data', headers: [], records: [], indicator: 'turn' });
    return 'receive';
  }

  async #receive(): Promise<Turn> {
    const flow = await this.bracket.nextRequest();
    if (flow.type !== 'data') {
      this.#unfinished = [];
      return turnAfter(flow);
    }
    if (findHeader(flow.headers, 'rap')) {
      this.#attach = undefined;
      return this.#takeIndicators(flow);
    }
    const attach = findHeader(flow.headers, 'attach');
    if (attach && this.#unfinished.length > 0) return this.#refuse('THE LAST MESSAGE WAS NOT ENDED');
    this.#attach = attach ?? this.#attach;
    if (this.#attach?.process === PROCESS.qmodel) return this.#page(flow);

    const scheduler = findHeader(flow.headers, 'scheduler');
    const records = this.#unfinished.length > 0 ? [...this.#unfinished, ...flow.records] : flow.records;
    this.#unfinished = [];
    if (flow.headers.length === 0 && records.length === 0) return this.#takeIndicators(flow);
    if (this.#reply) return this.#refuse('A REPLY IS WAITING');
    if (scheduler?.replyWanted) return this.#refuse('NOCHECK IS REQUIRED');
    if (scheduler || flow.indicator !== 'more' || flow.ask === 'commit') {
      return this.#accept(flow, records, scheduler ?? this.#attach ?? {}, scheduler !== undefined);
    }
    this.#unfinished = [...records];
    this.bracket.acknowledge(flow);
    return 'receive';
  }

  /** A chain with no message in it. */
  async #takeIndicators(flow: DataFlow): Promise<Turn> {
    const { terminal } = this.bracket;
    if (flow.indicator === 'turn' && !this.#reply) this.#endConversation();
    if (flow.ask === 'commit') await terminal.write(terminal.sessionLog.received(flow.sequence));
    this.bracket.acknowledge(flow);
    return AFTER_RECEIVING[flow.indicator];
  }

  async #page(flow: DataFlow): Promise<Turn> {
    const id = pageRequestIn(flow.headers)?.queue ?? this.#attach?.queue;
    const message = id === undefined ? undefined : this.ims.queue(pagesQueue(id)).take();
    this.#attach = undefined;
    if (!message) return this.#refuse('NO PAGED MESSAGE HAS THAT NAME');
    return deliver(this.bracket, message, 'end', () => servePages(this.bracket, message, flow));
  }

  async #accept(flow: DataFlow, records: readonly Buffer[], names: Names, scheduler: boolean): Promise<Turn> {
    const component = this.#attach?.datastr ?? 0;
    if (component >= COMPONENT_COUNT) return this.#refuse(`THERE IS NO COMPONENT ${component + 1}`);
    const edited = this.#conversation
      ? { destination: this.#conversation.code, segments: records, formatted: this.#isFormatted(names) }
      : edit(this.ims, names, records);
    if ('refusal' in edited) return refuseWith(this.bracket, edited.refusal);

    const returnTo = { process: names.rprocess, resource: names.rresource };
    const input: Input = {
      destination: edited.destination,
      segments: edited.segments,
      lterm: LINK_LTERM,
      returnTo,
    };
    const route = this.ims.route(input);
    if (route.kind === 'refused') return refuseWith(this.bracket, route.message);
    const handling = handlingOf(route, !scheduler && flow.indicator !== 'end');
    if (!handling) return this.#refuse(`${input.destination} REPLIES IN THE BRACKET OF ITS INPUT`);
    if (this.bracket.struckBy('drop-before-commit')) return 'end';

    const envelope: Envelope = { scheduler, component, formatted: edited.formatted, ...returnTo };
    const { terminal } = this.bracket;
    if (handling === 'queue') {
      if (scheduler) envelope.rresource = LINK_LTERM;
      const replyTo = { queue: terminal.queue.name, envelope };
      await this.ims.enqueue(input, replyTo, terminal.sessionLog.received(syncNumberOf(flow)));
    } else {
      const run = await this.ims.run(input, this.#conversation);
      if (run.failed && run.output) return refuseWith(this.bracket, run.output);
      await this.#commit(run, flow, { synchronous: true, ...envelope });
    }
    if (this.bracket.struckBy('drop-after-commit')) return 'end';
    this.bracket.acknowledge(flow);
    return AFTER_RECEIVING[flow.indicator];
  }

  /** The program's changes, its reply and the input's number are one write. An inquiry needs none. */
  async #commit(run: Run, flow: DataFlow, envelope: Envelope): Promise<void> {
    const { sessionLog, queue } = this.bracket.terminal;
    const reply = this.ims.queues.stage(run.output ?? this.ims.messages.noReply(), {
      queue: queue.name,
      envelope,
    });
    reply.taken = true;
    this.#reply = reply;
    // An unlogged session is bound again without waiting for the program, and may have moved on.
    const current = sessionLog.logged || !this.bracket.lost;
    if (current) sessionLog.conversation = this.#conversation = run.conversation;
    const entries = current ? sessionLog.received(syncNumberOf(flow)) : [];
    if (entries.length > 0 || !run.inquiry) return run.commitWith(reply, entries);
    reply.volatile = true;
    queue.add(reply);
  }

  #isFormatted({ process }: Names): boolean {
    return process !== undefined && this.ims.codeOfMid(process) !== undefined;
  }

  #refuse(why: string): Turn {
    return refuseWith(this.bracket, this.ims.messages.unroutable(why));
  }
}
