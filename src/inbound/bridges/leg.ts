// One of a bridge's two conversations, with the differences between the protocols evened out.
import { CodecError } from '../../../codecs/errors.js';
import {
  buildHeaders,
  findHeader,
  isDataHeader,
  IUTYPE,
  RECFM,
  type Header,
} from '../../../codecs/fmh/index.js';
import {
  ConditionError,
  type AttachFields,
  type CommandResult,
  type Conversation,
  type SendOptions,
  type State,
} from '../../conversation/index.js';
import { GatewayError } from '../../core/errors.js';
import type { Indicator } from '../../core/flow.js';
import { pagingRequest } from '../../conversation/demand-paging.js';
import type { Party } from '../party.js';
import { LONGEST_MESSAGE } from '../task.js';
import { isImsCommand } from '../../security/raw-access.js';
import type { Conversion } from './conversion.js';

const ATTACHID = 'BRIDGE';

export interface Message {
  records: Buffer[];
  attach?: Partial<AttachFields>;
  /** Those that describe the data. */
  headers: Header[];
}

export const NOTHING: Message = { records: [], headers: [] };

/** `defer` leaves the indicators for a syncpoint to carry. `confirm` gets the best assurance that the partner can give. */
type Delivery = 'defer' | 'send' | 'confirm';

interface LegSettings {
  /** Into this partner's code page. */
  convert?: Conversion;
  /** The record format for a message that does not say, if the partner uses attach headers at all. */
  recfm?: number;
  /** Whatever a message says. */
  fixedRecfm?: number;
}

/** The fields that BUILD ATTACH takes, without the names of IMS's own processes. */
function buildable({ process, iutype, recfm, ...rest }: Partial<AttachFields>): Partial<AttachFields> {
  return {
    ...rest,
    process: process && /^\p{Cc}/u.test(process) ? undefined : process,
    iutype: iutype === IUTYPE.multiChain ? iutype : IUTYPE.singleChain,
    recfm: recfm === undefined || recfm === RECFM.vlvb ? recfm : RECFM.chain,
  };
}

export class Leg {
  readonly conversation: Conversation;
  readonly ims: boolean;
  /** The partner has been sent records that it has neither confirmed nor committed. */
  unsettled = false;
  /**
   * The partner commits by itself, and since the last syncpoint it has answered or has had an earlier message. A later
   * refusal does not undo that work.
   */
  mayHaveCommitted = false;
  /** The partner has been sent anything at all. */
  begun = false;
  #formatSent = false;
  /** What has been gathered of a message for IMS. */
  #gathered = 0;

  constructor(
    readonly party: Party,
    private readonly settings: LegSettings,
  ) {
    this.conversation = party.conversation;
    this.ims = party.ims;
  }

  get state(): State {
    return this.conversation.state;
  }

  /** Its work stands or falls with a syncpoint. IMS commits each message by itself. */
  get protected(): boolean {
    return this.conversation.participant.protected && !this.ims;
  }

  /** With `error`, the partner has issued one and the conversation goes on. */
  async receive(): Promise<Message & { error?: GatewayError }> {
    let result = await this.#run(this.conversation.receive());
    const { attach, error } = result;
    const message = { records: result.records, headers: result.headers ?? [] };
    const paged = attach && ({ ...attach, kind: 'attach' } as const);
    // The other side gets all of a demand-paged reply, as if it had not been paged.
    for (
      let next;
      this.ims && this.state === 'send' && (next = pagingRequest(paged, result.headers ?? []));
    ) {
      result = await this.#run(
        this.conversation.page({ page: findHeader(next.headers, 'qpurge') ? 'purge' : 'next' }),
      );
      message.records = message.records.concat(result.records);
    }
    if (message.records.length > 0) this.#movePastUnsettled();
    return {
      error,
      records: message.records,
      headers: message.headers.filter(isDataHeader),
      // How IMS blocks its output is between it and us.
      attach: attach && (this.ims ? { ...attach, recfm: undefined, queue: undefined } : attach),
    };
  }

  /** Returns the partner's error, if it has issued one and the conversation goes on. */
  async send(message: Message, indicator: Indicator, delivery: Delivery): Promise<GatewayError | undefined> {
    if (this.#gathered === 0 && message.records.length > 0) this.#movePastUnsettled();
    const records = this.#converted(message.records);
    const content = await this.#content({ ...message, records });
    // MRO cannot defer INVITE, so there the turn follows the syncpoint.
    const invite = indicator === 'turn' && !(delivery === 'defer' && this.#is('mro'));
    const indicators = { invite, last: indicator === 'end' };
    const { error } = await this.#run(
      this.conversation.send({ ...content, ...indicators, ...this.#timing(indicator, delivery) }),
    );
    this.begun = true;
    this.unsettled ||= records.length > 0;
    return error;
  }

  /** Returns whether it committed. */
  async syncpoint(): Promise<boolean> {
    return !(await this.conversation.syncpoint()).eib.includes('EIBRLDBK');
  }

  /** Asks the partner to commit outside the task's unit of work, so that only the partner can say no. */
  async syncpointApart(): Promise<boolean> {
    const { conversation } = this;
    const { unit } = conversation;
    conversation.unit = undefined;
    try {
      return await this.syncpoint();
    } finally {
      conversation.unit = unit;
    }
  }

  /** Our ISSUE ERROR, which only APPC has. */
  async issueError(): Promise<void> {
    await this.#run(this.conversation.issueError());
  }

  /** A syncpoint has committed all that it was sent. */
  settle(): void {
    this.unsettled = this.mayHaveCommitted = false;
  }

  #movePastUnsettled(): void {
    this.mayHaveCommitted ||= this.unsettled && !this.protected;
  }

  #is(protocol: Conversation['protocol']): boolean {
    return this.conversation.protocol === protocol;
  }

  #timing(indicator: Indicator, delivery: Delivery): SendOptions {
    if (delivery === 'defer') return {};
    // To IMS a transmission ends the message, so its segments are gathered first.
    if (this.ims && delivery === 'send' && indicator === 'more') return {};
    this.#gathered = 0;
    if (delivery === 'send' || this.#is('mro')) return { wait: true };
    if (!this.#is('appc')) return { wait: true, defresp: true };
    return this.conversation.synclevel === 0 ? { wait: true } : { confirm: true };
  }

  #converted(given: Buffer[]): Buffer[] {
    const { convert } = this.settings;
    const { name } = this.party.system;
    let records: Buffer[];
    try {
      records = convert ? given.map(convert) : given;
    } catch (cause) {
      if (!(cause instanceof CodecError)) throw cause;
      throw new GatewayError('bad-input', `a record cannot be converted for ${name}: ${cause.message}`, {
        cause,
      });
    }
    if (!this.ims) return records;
    // No transaction code leads a later message, so the partner's data is the first thing that IMS reads.
    if (this.begun && this.#gathered === 0 && isImsCommand(records)) {
      throw new GatewayError('forbidden', `${name} would take the message as a command`);
    }
    this.#gathered += records.reduce((sum, { length }) => sum + length + 1, 0);
    if (this.#gathered <= LONGEST_MESSAGE) return records;
    throw new GatewayError('too-large', `the message for ${name} has more than ${LONGEST_MESSAGE} bytes`);
  }

  async #content({ records, attach, headers }: Message): Promise<SendOptions> {
    const usesHeaders = this.settings.recfm !== undefined;
    // An MFS descriptor means nothing to a partner that knows no attach header.
    const own = headers.filter(({ kind }) => usesHeaders || kind === 'opaque');
    const content = own.length > 0 ? { records: [buildHeaders(own), ...records], fmh: true } : { records };
    const header = this.#header(attach, records);
    if (!header) return content;
    await this.conversation.buildAttach({ ...header, attachid: ATTACHID });
    this.#formatSent = true;
    return { ...content, attachid: ATTACHID };
  }

  #header(given: Message['attach'], records: readonly Buffer[]): Partial<AttachFields> | undefined {
    const { recfm: usual, fixedRecfm } = this.settings;
    if (this.ims && this.begun) return undefined;
    const mustBlock = this.#is('lu61') && records.some(({ length }) => length === 0);
    // IMS puts a header on all its output, but CICS only where its program means to.
    const meant = given?.recfm !== undefined;
    const formatDue = usual !== undefined && !this.#formatSent && records.length > 0 && !this.#is('appc');
    if (!mustBlock && !formatDue && !(given && (meant || usual !== undefined))) return undefined;
    const fields = buildable(given ?? {});
    return {
      ...fields,
      recfm: mustBlock ? RECFM.vlvb : (fixedRecfm ?? fields.recfm ?? usual ?? RECFM.chain),
    };
  }

  async #run(command: Promise<CommandResult>): Promise<CommandResult> {
    try {
      const result = await command;
      // A basic conversation raises nothing, even when it has failed.
      if (result.error && result.state === 'free') throw result.error;
      return result;
    } catch (error) {
      // A message from IMS that does not deny the work is passed on like any other output.
      const output =
        error instanceof ConditionError && !error.safeToRepeat && error.result.records.length > 0;
      if (output) return { ...error.result, error: undefined };
      throw error;
    }
  }
}
