import { SENSE } from '../../codecs/sna/index.js';
import { OK, type Connect, type DataFlow, type SyncLevel } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import type { WorkRecord } from '../core/outcome.js';
import type { PartnerRules } from '../core/rules.js';
import { RETCODE } from './basic.js';
import type { ConversationState } from './conversation-state.js';
import { issueAbend, issueError, waitSignal } from './interruptions.js';
import { openBackEnd, openFrontEnd, transactionOf } from './opening.js';
import {
  atMostOne,
  badOption,
  checked,
  OPTIONS,
  type BuildAttachOptions,
  type ConnectProcessOptions,
  type ConverseOptions,
  type ExtractAttachOptions,
  type PageOptions,
  type ReceiveOptions,
  type SendOptions,
  type WaitSignalOptions,
} from './options.js';
import { pageRequest } from './paging.js';
import { ConversationParticipant } from './participant.js';
import { attachFields, Receiver } from './receiver.js';
import type { CommandResult, Report } from './result.js';
import type { Message } from './send-buffer.js';
import { Sender } from './sender.js';
import type { ConversationSettings, Unit } from './settings.js';
import type { Command, SendForm, State, Table } from './states.js';
import { rollback, syncpoint } from './syncpoint.js';
import { MIGRATION } from './tables.js';

function sendForm({ invite, last, wait, confirm }: SendOptions): SendForm {
  return `SEND${invite ? ' INVITE' : last ? ' LAST' : ''}${confirm ? ' CONFIRM' : wait ? ' WAIT' : ''}`;
}

function carriesData({ records = [], attachid }: SendOptions): boolean {
  return records.length > 0 || attachid !== undefined;
}

/** One end of a conversation, driven by the CICS commands. It owns its channel from here on. */
export class Conversation {
  /** @internal For the unit of work that the conversation is in. */
  readonly participant: ConversationParticipant;
  /** @internal Back end: the transaction that the partner named. */
  readonly transaction?: string;
  readonly #local: ConversationState;
  readonly #sender: Sender;
  readonly #receiver: Receiver;
  readonly #watch: ConversationSettings['watch'];

  /** @internal A front end, or with the partner's `first` flow a back end. */
  constructor(channel: Channel, settings: ConversationSettings, first?: DataFlow) {
    this.#local = first ? openBackEnd(channel, settings, first) : openFrontEnd(channel, settings);
    this.#watch = settings.watch;
    this.#sender = new Sender(this.#local);
    this.#receiver = new Receiver(this.#local, first);
    this.participant = new ConversationParticipant(this.#local);
    this.transaction = first && transactionOf(first, settings.codePage);
  }

  get state(): State {
    return this.#local.state;
  }

  /** @internal */
  get validCommands(): Command[] {
    return this.#local.validCommands;
  }

  /** @internal What has left, and what the partner may have committed. */
  get work(): WorkRecord {
    return this.#local.flows.work;
  }

  /** EIBRSRCE */
  get session(): string {
    return this.#local.channel.session;
  }

  /** One of the protocols that hold conversations. Users' programs switch on this type, so it is spelled out. */
  get protocol(): 'lu61' | 'appc' | 'mro' | 'imsconnect' {
    return this.#local.channel.protocol as Conversation['protocol'];
  }

  /** @internal */
  get rules(): PartnerRules {
    return this.#local.rules;
  }

  get basic(): boolean {
    return this.#local.basic;
  }

  /** @internal APPC: what the attach carried. */
  get connect(): Connect | undefined {
    return this.#local.connect;
  }

  get synclevel(): SyncLevel | undefined {
    return this.connect?.synclevel;
  }

  /** @internal */
  get unit(): Unit | undefined {
    return this.#local.unit;
  }

  /** @internal */
  set unit(unit: Unit | undefined) {
    this.#local.unit = unit;
  }

  async buildAttach(options: BuildAttachOptions): Promise<CommandResult> {
    const valid = checked(OPTIONS.buildAttach, options);
    return this.#local.run('BUILD ATTACH', () => {
      this.#sender.buildAttach(valid);
      return {};
    });
  }

  /** The partner's latest attach header, or with `attachid` one that was built here. */
  async extractAttach(options: ExtractAttachOptions = {}): Promise<CommandResult> {
    const { attachid } = checked(OPTIONS.extractAttach, options);
    return this.#local.run('EXTRACT ATTACH', () => {
      const header = attachid === undefined ? this.#receiver.attach : this.#sender.built(attachid);
      return header ? { attach: attachFields(header) } : {};
    });
  }

  /** A basic front end gets the RETCODE that says it is not the principal facility, and what it sent all the same. */
  async extractProcess(): Promise<CommandResult> {
    const result = await this.#local.run('EXTRACT PROCESS', () => {
      if (!this.connect) return {};
      const { procname, synclevel, piplist = [] } = this.connect;
      return { procname: this.transaction ?? procname, synclevel, piplist: [...piplist] };
    });
    return this.basic && this.transaction === undefined
      ? { ...result, retcode: RETCODE.notAvailable }
      : result;
  }

  extractAttributes(): Promise<CommandResult> {
    return this.#local.run('EXTRACT ATTRIBUTES', () => ({}));
  }

  async connectProcess(options: ConnectProcessOptions): Promise<CommandResult> {
    const valid = checked(OPTIONS.connectProcess, options);
    return this.#local.run('CONNECT PROCESS', () => this.#sender.connectProcess(valid));
  }

  async send(options: SendOptions = {}): Promise<CommandResult> {
    const valid = checked(OPTIONS.send, options);
    atMostOne(valid, 'invite', 'last');
    const table = this.#tableForSending(valid);
    const action = (): Promise<Report> => this.#sender.send(this.#sender.compose(valid), valid);
    const result = this.#local.run(sendForm(valid), action, { table });
    this.#watch?.(valid.confirm && !valid.invite ? 'whole' : 'send', result);
    return result;
  }

  async receive(options: ReceiveOptions = {}): Promise<CommandResult> {
    const valid = checked(OPTIONS.receive, options);
    atMostOne(valid, 'llid', 'buffer');
    if (!this.basic && (valid.llid || valid.buffer)) {
      const facts = { condition: 'INVREQ', extra: { retcode: RETCODE.notBasic } };
      throw badOption(valid.llid ? 'llid' : 'buffer', 'this is for basic conversations', facts);
    }
    const result = this.#local.run('RECEIVE', () => this.#turnAndReceive(undefined, valid), valid);
    this.#watch?.('receive', result);
    return result;
  }

  async converse(options: ConverseOptions = {}): Promise<CommandResult> {
    const valid = checked(OPTIONS.converse, options);
    const table = this.#tableForSending(valid, 'CONVERSE');
    const action = (): Promise<Report> => this.#turnAndReceive(this.#sender.compose(valid), valid);
    const result = this.#local.run('CONVERSE', action, { table, timeout: valid.timeout });
    this.#watch?.('whole', result);
    return result;
  }

  /** Asks IMS for a page of the demand-paged message that it announced, and receives the answer. */
  async page(options: PageOptions = {}): Promise<CommandResult> {
    const { page, timeout } = checked(OPTIONS.page, options);
    this.#local.admit('SEND INVITE');
    const message = { headers: pageRequest(this.#receiver.paged, page), records: [] };
    const result = this.#local.run('CONVERSE', () => this.#turnAndReceive(message, {}), { timeout });
    this.#watch?.('whole', result);
    return result;
  }

  /** WAIT TERMINAL, WAIT CONVID or GDS WAIT: transmits what was deferred. */
  wait(): Promise<CommandResult> {
    const local = this.#local;
    return local.run('WAIT', () => (local.state === 'receive' ? {} : local.flush(local.deferred)));
  }

  async waitSignal(options: WaitSignalOptions = {}): Promise<CommandResult> {
    return this.#local.run(
      'WAIT SIGNAL',
      () => waitSignal(this.#local),
      checked(OPTIONS.waitSignal, options),
    );
  }

  issueSignal(): Promise<CommandResult> {
    return this.#tell('ISSUE SIGNAL', () => this.#local.signal());
  }

  issueConfirmation(): Promise<CommandResult> {
    return this.#tell('ISSUE CONFIRMATION', () => {
      this.#local.request = undefined;
      this.#local.flows.send(OK);
    });
  }

  issueError(): Promise<CommandResult> {
    return this.#local.run('ISSUE ERROR', () => issueError(this.#local));
  }

  issueAbend(): Promise<CommandResult> {
    return this.#local.run('ISSUE ABEND', () => issueAbend(this.#local));
  }

  issuePrepare(): Promise<CommandResult> {
    return this.#local.run('ISSUE PREPARE', () => this.participant.askToPrepare(this.unit?.id));
  }

  syncpoint(): Promise<CommandResult> {
    return syncpoint(this.#local, this.participant);
  }

  syncpointRollback(): Promise<CommandResult> {
    return rollback(this.#local, this.participant);
  }

  free(): Promise<CommandResult> {
    const local = this.#local;
    return local.run('FREE', () =>
      local.state === 'free' || local.state === 'allocated' ? {} : local.flush('end'),
    );
  }

  /** @internal What a program's RETURN does: answers a waiting request, and frees the session or abends. */
  async finish(): Promise<void> {
    try {
      if (this.state === 'rollback') await this.syncpointRollback();
      else if (this.state.startsWith('sync')) await this.syncpoint();
      else if (this.state.startsWith('conf')) await this.issueConfirmation();
      if (this.basic && this.state === 'send') await this.send({ last: true });
      if (this.validCommands.includes('FREE')) await this.free();
    } finally {
      this.abandon();
    }
  }

  /** Ends the conversation at any time. Nothing more is acknowledged, and a waiting command fails. */
  abandon(): void;
  /** @internal With what to tell the partner. */
  abandon(why?: { sense?: string; text?: Buffer }): void;
  abandon({ sense = SENSE.systemAbend, text }: { sense?: string; text?: Buffer } = {}): void {
    this.#local.abort(sense, text);
    this.#local.end();
  }

  /** Naming a header in place of CONNECT PROCESS puts a mapped conversation into migration mode. */
  #tableForSending(options: SendOptions, command: Command = sendForm(options)): Table {
    const local = this.#local;
    const unconnected = this.rules.attachBy === 'connect' && !this.basic && this.state === 'allocated';
    const table = unconnected && (options.attachid !== undefined || options.fmh) ? MIGRATION : local.table;
    local.admit(command, table);
    // SEND CONFIRM and CONVERSE are valid in some states in which data is not.
    if (carriesData(options)) local.admit('SEND', table);
    return table;
  }

  async #turnAndReceive(message: Message | undefined, options: ReceiveOptions): Promise<Report> {
    const local = this.#local;
    if (local.state !== 'receive') {
      const sent = await (message
        ? this.#sender.send(message, { invite: true, wait: true })
        : local.flush('turn'));
      if (sent.flags) return sent;
    }
    return this.#receiver.receive(options);
  }

  /** A command that sends one flow and waits for nothing. */
  #tell(command: Command, send: () => void): Promise<CommandResult> {
    const { flows } = this.#local;
    return this.#local.run(command, () => {
      send();
      return this.#local.report(flows.lost);
    });
  }
}
