// Two scripted programs for one cell of a state table: the subject under test, and a partner that sets up its
// state.
import { codePage } from '../../../codecs/ebcdic/index.js';
import type { State } from '../../conversation/index.js';
import type { SyncLevel } from '../../core/flow.js';
import { driverOf } from '../../protocols/index.js';
import { checkAnswer, type Json } from './answers.js';
import { loopbackSettings, type LoopbackSettings } from './loopback-links.js';
import { parseUnit } from './notation.js';
import type { ScriptedEnd, Scenario } from './scenario.js';

interface Kind {
  protocol: LoopbackSettings['protocol'];
  synclevel?: SyncLevel;
  basic?: boolean;
  migration?: boolean;
  /** Of a command in the wrong state, unless it is ATCV. */
  abcode?: string;
}

const KINDS = {
  lu61: { protocol: 'lu61' },
  mro: { protocol: 'mro', abcode: 'AZI1' },
  migration: { protocol: 'appc', migration: true },
  'mapped-sync0': { protocol: 'appc', synclevel: 0 },
  'mapped-sync1': { protocol: 'appc', synclevel: 1 },
  'mapped-sync2': { protocol: 'appc', synclevel: 2 },
  'basic-sync0': { protocol: 'appc', synclevel: 0, basic: true },
  'basic-sync1': { protocol: 'appc', synclevel: 1, basic: true },
  'basic-sync2': { protocol: 'appc', synclevel: 2, basic: true },
} as const;

export type TableName = keyof typeof KINDS;
export const TABLES: Readonly<Record<TableName, Kind>> = KINDS;
export type Role = 'front' | 'back';

const PAGE = codePage(37);
const ERROR_HEADER = parseUnit('... in ?? ?? ?? 0707 *', PAGE);
const LL_LENGTH = 2;
/** A long wait for an error header only makes a failure slow to report. */
const ARRIVAL_MS = 10_000;

/** The flags that the partner's indicators set for each state that only a RECEIVE leads to. */
const FLAGS_OF: Readonly<Partial<Record<State, string[]>>> = {
  confreceive: ['CONF', 'RECV'],
  confsend: ['CONF'],
  conffree: ['CONF', 'FREE'],
  syncreceive: ['SYNC', 'RECV'],
  syncsend: ['SYNC'],
  syncfree: ['SYNC', 'FREE'],
  free: ['FREE'],
  rollback: ['SYNRB'],
};

/** The command by which a partner objects, if the flags show an objection. */
function objection(flags: string[]): string | undefined {
  if (flags.includes('SYNRB') || flags.includes('RLDBK')) return 'syncpoint-rollback';
  if (!flags.includes('ERR')) return undefined;
  return flags.includes('FREE') ? 'issue-abend' : 'issue-error';
}

async function must(end: ScriptedEnd, command: string, options?: Json): Promise<void> {
  checkAnswer(await end.run(command, options), false);
}

async function stateOf(end: ScriptedEnd): Promise<State> {
  return (await end.opened).conversation.state;
}

/** Receives, and agrees to every request unless it has an `answer`, until it has the turn or all is over. */
async function listen(end: ScriptedEnd, answer?: string): Promise<void> {
  for (;;) {
    const state = await stateOf(end);
    const agreement = state.startsWith('conf') ? 'issue-confirmation' : 'syncpoint';
    const asked = state.startsWith('conf') || state.startsWith('sync');
    const next = { receive: 'receive', rollback: 'syncpoint-rollback' }[state as string];
    const command = asked ? (answer ?? agreement) : next;
    if (command === undefined || (await end.run(command)).failed) return;
  }
}

export class ConversationPair {
  /** What the partner is doing meanwhile. */
  #playing: Promise<unknown> = Promise.resolve();
  #started = false;

  private constructor(
    private readonly scenario: Scenario,
    private readonly kind: Kind,
    private readonly role: Role,
    readonly subject: ScriptedEnd,
    private readonly partner: ScriptedEnd,
  ) {}

  static async open(
    scenario: Scenario,
    table: TableName,
    role: Role,
    partner = 'partner',
  ): Promise<ConversationPair> {
    const kind = TABLES[table];
    const { protocol, synclevel, basic, migration } = kind;
    const loopback = loopbackSettings.parse({ protocol, synclevel: synclevel === 1 ? 1 : 2 });
    const [from, to] = role === 'front' ? ['subject', partner] : [partner, 'subject'];
    const [front, back] = await scenario.allocate(from, { ...loopback, basic, migration, partner: to });
    return role === 'front'
      ? new ConversationPair(scenario, kind, role, front, back)
      : new ConversationPair(scenario, kind, role, back, front);
  }

  get connection(): Json {
    return { procname: 'TRAN', synclevel: this.kind.synclevel };
  }

  message(text: string): Json {
    if (!this.kind.basic) return { records: [text] };
    const record = Buffer.concat([Buffer.of(0, text.length + LL_LENGTH), PAGE.encode(text)]);
    return { records: [record.toString('base64')] };
  }

  async checkState(state: string): Promise<void> {
    checkAnswer({ failed: false, body: { state: await stateOf(this.subject) } }, false, { state });
  }

  /** Brings the subject into the state, with nothing on its way to it. */
  async reach(state: State): Promise<void> {
    const { subject } = this;
    const flags = FLAGS_OF[state];
    if (state !== 'allocated') await this.#start(flags || state === 'receive' ? this.partner : subject);
    if (state === 'pendreceive') await must(subject, 'send', { invite: true, ...this.message('HELD') });
    if (state === 'pendfree') await must(subject, 'send', { last: true, ...this.message('HELD') });
    if (flags) {
      this.#play(() => this.#transmit(flags));
      await must(subject, 'receive');
    }
    await this.checkState(state);
  }

  /** Has the partner do what makes the subject's command come back with these flags. */
  async cause(command: string, flags: string[], from: State): Promise<void> {
    const { partner, subject } = this;
    const refusal = objection(flags);
    const receiving = from === 'receive';
    if (command.startsWith('RECEIVE')) {
      // Incomplete data hides the turn that comes with it.
      const shown = command === 'RECEIVE' ? flags : [];
      this.#play(() => listen(partner).then(() => this.#transmit(shown)));
    } else if (command === 'WAIT SIGNAL') {
      // A partner that waits in a syncpoint takes no command, but its system can still signal.
      (await partner.opened).channel.send({ type: 'signal' });
    } else if (command === 'ISSUE ERROR' && flags.includes('FREE') && receiving) {
      await this.#transmit(flags);
    } else if (flags.includes('FREE') && (command === 'ISSUE ERROR' || command === 'CONNECT PROCESS')) {
      await subject.loopback.cut();
    } else if (command === 'SEND' && refusal && from === 'send') {
      await must(subject, 'send', { wait: true, ...this.message('UNWANTED') });
      this.#play(() => partner.run(refusal));
      await subject.tap.check(ERROR_HEADER, ARRIVAL_MS);
    } else if (flags.includes('RLDBK') && !from.startsWith('pend') && from !== 'send') {
      await this.#addRefusingAgent();
      if (this.#started) this.#play(() => listen(partner));
    } else {
      // Only what has been sent can be purged.
      const purges = receiving && /ERROR|ABEND|ROLLBACK/.test(command);
      if (purges) await must(partner, 'send', { invite: true, wait: true, ...this.message('PURGED') });
      this.#play(() => listen(partner, refusal));
    }
  }

  /** Ends the conversation in order, so that its session can serve another cell. */
  async finish(): Promise<void> {
    if (!this.#started || this.subject.loopback.failed) return;
    const end = async (side: ScriptedEnd): Promise<void> => {
      await listen(side);
      await (await side.opened).conversation.finish();
    };
    const { subject, partner } = this;
    if ((await stateOf(subject)) === 'pendreceive') await subject.run('wait');
    await Promise.allSettled([end(subject), this.#playing.then(() => end(partner))]);
  }

  #play(part: () => Promise<unknown>): void {
    this.#playing = this.#playing.then(part);
    this.#playing.catch(() => undefined);
  }

  /** Starts the back end, and leaves `sender` with the turn. */
  async #start(sender: ScriptedEnd): Promise<void> {
    const [front, back] = this.role === 'front' ? [this.subject, this.partner] : [this.partner, this.subject];
    const { synclevel } = this.kind;
    if (synclevel !== undefined) await must(front, 'connect-process', this.connection);
    // With the turn each way, neither end can run ahead of the other.
    await must(front, 'send', { invite: true, wait: true, ...this.message('TRAN') });
    await listen(back);
    if (sender === front) {
      await must(back, 'send', {
        invite: true,
        wait: true,
        ...(!this.#sendsAtOnce && this.message('READY')),
      });
      await listen(front);
    }
    this.#started = true;
  }

  get #sendsAtOnce(): boolean {
    return driverOf(this.kind.protocol).rules('cics').transfer === 'messages';
  }

  /** The partner, who has the turn, sets these flags for the subject's RECEIVE. */
  async #transmit(flags: string[]): Promise<void> {
    const { partner } = this;
    const refusal = objection(flags);
    if (refusal) return void (await partner.run(refusal));
    const [sync, confirm] = [flags.includes('SYNC'), flags.includes('CONF')];
    const indicator = flags.includes('FREE')
      ? { last: true }
      : flags.includes('RECV')
        ? {}
        : { invite: true };
    // MRO would send the data ahead of the request.
    const message = sync && this.#sendsAtOnce ? {} : this.message('ANSWER');
    await must(partner, 'send', { ...indicator, ...message, confirm, wait: !sync && !confirm });
    if (sync) await partner.run('syncpoint');
  }

  /** A second conversation of the subject's, whose partner answers a syncpoint with a rollback. */
  async #addRefusingAgent(): Promise<void> {
    const other = await ConversationPair.open(this.scenario, 'mapped-sync2', 'front', 'agent');
    await other.reach('send');
    other.#play(() => listen(other.partner, 'syncpoint-rollback'));
  }
}
