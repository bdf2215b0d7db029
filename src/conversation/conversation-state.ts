// One side of a conversation: its state, and the steps that commands and syncpoints are made of.
import { isAbend, SENSE } from '../../codecs/sna/index.js';
import { GatewayError } from '../core/errors.js';
import type { Connect, DataFlow, ErrorFlow, Flow, Indicator } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { WorkRecord } from '../core/outcome.js';
import type { PartnerRules } from '../core/rules.js';
import { Timer } from '../core/timer.js';
import { BETWEEN_RECORDS, isBetweenRecords, RETCODE } from './basic.js';
import { lossCode, partnerError } from './failures.js';
import { ConversationFlows } from './conversation-flows.js';
import { badOption } from './options.js';
import { busy, wrongState } from './refusals.js';
import { toResult, type CommandResult, type Report } from './result.js';
import { SendBuffer } from './send-buffer.js';
import { DEFAULT_TIMEOUT_MS, type ConversationSettings, type Unit } from './settings.js';
import { stateByFlags, validCommands, type Command, type State, type Table } from './states.js';
import { whilePrepared } from './tables.js';

export class ConversationState {
  state: State = 'allocated';
  /** Where a rollback returns to. */
  uowStart: 'send' | 'receive' = 'send';
  connect?: Connect;
  unit?: Unit;
  /** Set by a unit of work. The flow leaves only when this has resolved. */
  beforeSend?: (flow: DataFlow) => Promise<void> | undefined;
  /** The partner's request that waits for our answer. */
  request?: Pick<DataFlow, 'ask' | 'uow'>;
  /** The failure that ended the conversation. */
  failure?: Report;
  /** The conversation failed or abended in this unit of work, so the next syncpoint backs out. */
  doomed = false;
  /** The outcome of a syncpoint is open, so an abend could contradict it. */
  undecided = false;
  /** Basic conversations: how far the program's records have got. */
  sendPosition = BETWEEN_RECORDS;
  receivePosition = BETWEEN_RECORDS;
  readonly flows: ConversationFlows;
  readonly buffer: SendBuffer;
  readonly rules: PartnerRules;
  #running?: string;
  #idleTimer?: Timer;
  #signalDeferred = false;

  constructor(
    readonly channel: Channel,
    readonly settings: ConversationSettings,
    public table: Table,
    readonly basic: boolean,
  ) {
    this.rules = settings.rules;
    this.unit = settings.unit;
    const work = new WorkRecord(this.rules);
    this.flows = new ConversationFlows(channel, settings.clock, work);
    this.buffer = new SendBuffer(this.rules, channel.maxMessage);
    this.#watchIdle();
  }

  /** Syncpoints reach the partner. */
  get protected(): boolean {
    return this.rules.syncpoint !== 'by-synclevel' || this.connect?.synclevel === 2;
  }

  /** The indicator that an earlier SEND left to be transmitted. */
  get deferred(): Indicator {
    return this.state === 'pendreceive' ? 'turn' : this.state === 'pendfree' ? 'end' : 'more';
  }

  admit(command: Command, table = this.table): void {
    if (this.#running) throw busy(command, this.#running, this.state);
    const rules = this.#rules(table);
    if (!rules.rows[command]?.[this.state]) throw wrongState(command, rules, this.state, this.basic);
  }

  get validCommands(): Command[] {
    return validCommands(this.#rules(this.table), this.state);
  }

  async run(
    command: Command,
    action: () => Report | Promise<Report>,
    { timeout, table }: { timeout?: number; table?: Table } = {},
  ): Promise<CommandResult> {
    this.admit(command, table);
    // It only reads, and so does not keep the conversation from idling out.
    if (command.startsWith('EXTRACT')) return this.result(await action(), this.basic);
    return this.exclusively(command, timeout, async () => {
      const report = await action();
      this.advance(command, report);
      if (!report.error) this.flows.work.reported();
      return this.result(report, this.basic);
    });
  }

  async exclusively<Value>(
    name: string,
    timeout: number | undefined,
    run: () => Promise<Value>,
  ): Promise<Value> {
    if (this.#running) throw busy(name, this.#running, this.state);
    this.#running = name;
    this.#idleTimer?.clear();
    this.flows.allow(timeout ?? this.settings.profile?.timeout ?? DEFAULT_TIMEOUT_MS);
    try {
      return await run();
    } finally {
      this.#running = undefined;
      this.#watchIdle();
    }
  }

  advance(command: Command, { flags = [] }: Report = {}): void {
    if (this.state === 'ended') return;
    if (command === 'FREE') return this.end();
    if (command === 'SYNCPOINT' && flags.length === 0) this.flows.work.syncpointTaken();
    const next = stateByFlags(flags) ?? this.table.rows[command]?.[this.state] ?? this.state;
    this.state = next === 'uow-start' ? this.uowStart : next;
  }

  result(report: Report, gds: boolean): CommandResult {
    if (!this.flows.signalled) return toResult(this.state, report, gds);
    this.flows.signalled = false;
    return toResult(this.state, { ...report, flags: [...(report.flags ?? []), 'SIG'] }, gds);
  }

  /** Sends in order and waits for each answer that is due. Returns the flow that got in the way, if any. */
  async transmit(flows: readonly DataFlow[], awaitImplied = false): Promise<Flow | undefined> {
    let obstacle = this.pending();
    for (const flow of flows) {
      if (obstacle) break;
      // An LU6.1 bracket that nothing has opened needs no closing.
      if (!this.flows.began && flow.indicator === 'end' && isBare(flow)) continue;
      const logging = this.beforeSend?.(flow);
      if (logging) await logging;
      this.flows.send(flow);
      if (this.#signalDeferred && flow.indicator !== 'end') this.signal();
      // With the turn, LU6.1 lets the partner's reply stand in for the response.
      const implied =
        this.rules.transfer === 'chains' && flow.indicator === 'turn' && !flow.definite && !awaitImplied;
      obstacle = flow.ask && !implied ? await this.answer('ok') : this.flows.lost;
    }
    return obstacle;
  }

  async flush(indicator: Indicator, ask?: DataFlow['ask']): Promise<Report> {
    this.requireWholeRecords(indicator !== 'more' || ask !== undefined);
    return this.report(await this.transmit(this.buffer.take(indicator, ask)));
  }

  /** What the partner has sent against the flow. */
  pending(): Flow | undefined {
    for (;;) {
      const flow = this.flows.poll();
      if (flow?.type !== 'ok') return flow;
    }
  }

  /** Undefined if the wanted answer came, and otherwise what came in its place. */
  async answer(wanted: 'ok' | 'forget'): Promise<Flow | undefined> {
    const flow = await this.flows.next();
    return flow.type === wanted ? undefined : flow;
  }

  /** Drops incoming data, once there is some to refuse. Returns a flow that leaves nothing to refuse. */
  async purge(): Promise<Flow | undefined> {
    let refusable = false;
    for (;;) {
      const flow: Flow | undefined = refusable ? this.flows.poll() : await this.flows.next();
      if (!flow || flow.type === 'backout' || this.ends(flow)) return flow;
      refusable = flow.type === 'data';
    }
  }

  /** Nothing can follow this flow. */
  ends(flow: Flow): boolean {
    if (flow.type === 'data') return flow.indicator === 'end' && !flow.ask;
    if (flow.type === 'error') return flow.indicator === 'end' || this.rules.errorBacksOut;
    return flow.type === 'lost';
  }

  /** What an error, a backout or an early end means to the command that met it. */
  report(flow: Flow | undefined): Report {
    if (!flow) return {};
    this.reset();
    if (flow.type === 'backout') {
      return this.rules.syncpoint === 'two-phase'
        ? { flags: ['SYNRB', 'COMPL'] }
        : { flags: ['ERR', 'SYNRB'], eiberrcd: SENSE.backedOut };
    }
    if (flow.type === 'error') return this.#reportError(flow);
    if (flow.type === 'lost') {
      return this.#fail(flow.error, lossCode(flow.error), 'TERMERR');
    }
    const what = this.ends(flow) ? 'ended the conversation before it saw our data' : 'sent out of turn';
    return this.report(this.flows.violated(what));
  }

  /** An error or a backout voids what was under way in both directions. */
  reset(): void {
    this.buffer.discard();
    this.sendPosition = this.receivePosition = BETWEEN_RECORDS;
    this.request = undefined;
  }

  signal(): void {
    // Before the first transmission there is no partner to signal.
    this.#signalDeferred = !this.flows.began;
    if (this.flows.began) this.flows.send({ type: 'signal' });
  }

  sendError(sense: string, indicator: Indicator, extras: Pick<ErrorFlow, 'text' | 'awaited'>): void {
    const error = new GatewayError('host', `sense ${sense}`, { sense, outcome: 'rejected' });
    this.reset();
    this.flows.send({ type: 'error', error, indicator, ...extras });
  }

  /** Ends the conversation abnormally and gives the session back. */
  abort(sense: string, text?: Buffer): void {
    if (this.state !== 'allocated' && this.state !== 'free' && this.state !== 'ended') {
      this.doomed = true;
      // IMS takes an abend as leave to drop its output. Unacknowledged, the output stays on its queue.
      const tell = this.flows.began && !this.rules.queuesMessages;
      // A coordinator may have logged its answer to the partner's request already.
      const open =
        this.undecided ||
        (this.unit !== undefined && this.request?.ask === 'commit' && sense === SENSE.timerAbend);
      if (tell && !open) this.sendError(sense, 'end', text ? { text } : {});
    }
    this.flows.close();
  }

  end(): void {
    if (this.state === 'ended') return;
    this.state = 'ended';
    this.#idleTimer?.clear();
    this.flows.close();
    this.settings.onEnd?.();
  }

  /** A basic conversation can carry an indicator only between records. */
  requireWholeRecords(needed: boolean, position = this.sendPosition): void {
    if (!needed || isBetweenRecords(position)) return;
    const facts = { condition: 'INVREQ', extra: { retcode: RETCODE.badLl } };
    throw badOption('records', 'the last record is shorter than its LL says', facts);
  }

  #rules(table: Table): Table {
    return this.undecided && this.state.startsWith('sync') ? whilePrepared(table) : table;
  }

  #reportError(flow: ErrorFlow): Report {
    const error = partnerError(flow, this.settings, this.flows.work);
    if (this.ends(flow)) {
      // Where an error need not end the conversation, an abend has a code of its own.
      const azch = !this.rules.errorBacksOut && isAbend(error.sense);
      return this.#fail(error, error.sense, azch ? 'AZCH' : 'TERMERR');
    }
    // The program finds itself in receive state, and then learns that it has the turn again.
    if (flow.indicator === 'turn')
      this.flows.putBack({ type: 'data', headers: [], records: [], indicator: 'turn' });
    return { flags: ['ERR'], eiberrcd: error.sense, error };
  }

  #fail(cause: GatewayError, eiberrcd: string | undefined, condition: string): Report {
    const error = cause.with({ condition: cause.condition ?? condition });
    this.flows.close(error);
    this.doomed = true;
    return (this.failure = { flags: ['ERR', 'FREE'], eiberrcd, error, raise: true });
  }

  #watchIdle(): void {
    const { clock, idleTimeout } = this.settings;
    if (idleTimeout === undefined || this.state === 'ended') return;
    this.#idleTimer = new Timer(clock).after(idleTimeout, () => {
      this.abort(SENSE.timerAbend);
      this.end();
    });
  }
}

function isBare({ headers, records, connect }: DataFlow): boolean {
  return headers.length === 0 && records.length === 0 && !connect;
}
