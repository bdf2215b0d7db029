import { SENSE } from '../../codecs/sna/index.js';
import { Conversation, type ConversationSettings } from '../conversation/index.js';
import { ChannelWrapper } from '../core/channel.js';
import { GatewayError, toGatewayError } from '../core/errors.js';
import type { DataFlow, Flow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import { partnerOf, type System } from '../core/system.js';

const LONGEST_TEXT = 1000;

/** What the partner is told when a task cannot go on. */
export interface Abend {
  sense: string;
  text: string;
  /** Work may have been committed, which an abend would deny. */
  inDoubt?: boolean;
}

/** Ends a task in this way, where any other error is a plain abend. */
export class TaskAbend extends GatewayError {
  constructor(
    readonly abend: Abend,
    cause?: unknown,
  ) {
    super('host', abend.text, { sense: abend.sense, cause });
  }
}

export function refusal(sense: string, text: string): TaskAbend {
  return new TaskAbend({ sense, text });
}

export function abendOf(error: unknown, transaction: string): Abend {
  if (error instanceof TaskAbend) return error.abend;
  const text = `Transaction ${transaction} abended: ${toGatewayError(error).message}`;
  return { sense: SENSE.abend, text };
}

type PartySettings = Pick<ConversationSettings, 'clock' | 'profile' | 'basic' | 'asynchronous'>;

/** A task's conversation with one system. */
export class Party {
  readonly conversation: Conversation;
  /** The words that came with the partner's latest error. */
  lastWords?: string;
  /** Called as soon as the partner signals. A program would learn of it only at its next command. */
  onSignal?: () => void;

  /** With the partner's `first` flow, the task is the back end. */
  constructor(
    readonly system: System,
    private readonly channel: Channel,
    { asynchronous, ...settings }: PartySettings,
    first?: DataFlow,
  ) {
    const { codePage } = partnerOf(system);
    // IMS never begins a conversation, and over APPC it behaves as CICS does.
    const rules = system.rules.commitsEachMessage && !first ? system.rules : system.programRules;
    const see = (flow: Flow): void => {
      if (flow.type === 'error') this.lastWords = flow.text && codePage.decode(flow.text);
      if (flow.type === 'signal') this.onSignal?.();
    };
    const watched = new ChannelWrapper(channel, {
      onFlow: (handle) =>
        channel.onFlow((flow) => {
          see(flow);
          handle(flow);
        }),
    });
    this.conversation = new Conversation(
      watched,
      {
        ...settings,
        codePage,
        rules,
        asynchronous: asynchronous && ((_, output) => asynchronous(channel, output)),
      },
      first,
    );
  }

  get ims(): boolean {
    return this.conversation.rules.commitsEachMessage;
  }

  /** The highest sync level that an APPC session was bound for. */
  get highestLevel(): 1 | 2 {
    return this.channel.can.has('prepare') ? 2 : 1;
  }

  signal(): void {
    if (this.conversation.state === 'receive') this.channel.send({ type: 'signal' });
  }

  abend({ sense, text, inDoubt }: Abend): void {
    const { conversation, channel } = this;
    const over = conversation.state === 'free' || conversation.state === 'ended';
    // Under a syncpoint an abend says that the work is backed out. A lost session says nothing.
    if (inDoubt && !over && conversation.participant.protected && !conversation.rules.commitsEachMessage) {
      channel.drop?.();
      channel.release();
    }
    const { codePage } = partnerOf(this.system);
    conversation.abandon({ sense, text: codePage.encode(text.slice(0, LONGEST_TEXT)) });
  }
}
