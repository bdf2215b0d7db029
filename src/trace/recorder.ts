// Keeps the latest conversations in memory, message data included, while an operator wants it.
import { z } from 'zod';
import { codePage, type CodePage } from '../../codecs/ebcdic/index.js';
import { toHex } from '../../codecs/hex.js';
import { wallTime, type Clock } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import { detailsWithoutData, reportsFailure } from './message-marks.js';
import type { Sender, Tap, Told, Transcript } from './tap.js';

const CONVERSATIONS_KEPT = 200;
/** Decoding costs more than a call does, so a busy gateway records a sample. */
const CONVERSATIONS_A_SECOND = 50;
const MOST_MESSAGES = 200;
const MOST_BYTES = 64 * 1024;
const RECORD_BYTES_SHOWN = 256;
const MOST_DETAILS = 100;

const message = z.strictObject({
  time: z.number().describe('Milliseconds after the first message'),
  from: z.enum(['gateway', 'partner']),
  title: z.string(),
  sequence: z.int().optional(),
  indicators: z.array(z.string()),
  details: z.array(z.string()).describe('A line for each header, record or sense code'),
  problem: z.string().optional(),
  failed: z.boolean().describe('It reports a failure, or cannot be read'),
  hex: z.string().describe('Empty for a viewer'),
});

const summary = z.strictObject({
  id: z.int(),
  sysid: z.string(),
  session: z.string(),
  began: z.int().describe('Milliseconds since 1970'),
  subject: z.string().describe('The transaction or terminal that it names, or else its first message'),
  length: z.int().describe('How many messages are kept'),
  troubled: z.boolean().describe('One of its messages has failed'),
  cut: z.boolean().describe('It was too long to keep whole'),
});

export const recordingSchema = z.strictObject({
  on: z.boolean(),
  until: z.int().optional().describe('When it turns itself off'),
  sysid: z.string().optional(),
  skipped: z.int().describe('Conversations left out because too many came at once'),
  conversations: z.array(summary).describe('The latest first'),
});

export const transcriptSchema = summary.extend({
  characters: z.string().describe("What each byte is in the system's code page, with a dot for none"),
  messages: z.array(message),
});

type Message = z.output<typeof message>;
type Summary = z.output<typeof summary>;

/** In order of preference: to IMS `process` is only the editor, and a terminal with `$` is one that we made up. */
const SUBJECTS = [
  /\b(?:resource|transaction)=([^$\s]\S*)/,
  /\b(?:process|program)=(\S+)/,
  /: "(\w{1,8})[ "]/,
];

function subjectOf(first: Message | undefined): string {
  const text = first?.details.join(' ') ?? '';
  return SUBJECTS.map((pattern) => pattern.exec(text)?.[1]).find(Boolean) ?? first?.title ?? '';
}

function withoutData(message: Message): Message {
  const problem = message.problem && 'it cannot be read';
  return { ...message, details: detailsWithoutData(message.details), problem, hex: '' };
}

function charactersOf({ ccsid }: CodePage): string {
  const lenient = codePage(ccsid, { substitute: true });
  const visible = (text: string): string =>
    /^[\p{L}\p{N}\p{P}\p{S} ]$/u.test(text) && text !== '\ufffd' ? text : '.';
  return Array.from({ length: 256 }, (_, byte) => visible(lenient.decode(Buffer.of(byte)))).join('');
}

class Conversation implements Transcript {
  readonly messages: Message[] = [];
  open = true;
  #cut = false;
  #bytes = 0;
  readonly #start = performance.now();

  constructor(
    readonly facts: Pick<Summary, 'id' | 'sysid' | 'session' | 'began'>,
    readonly page: CodePage,
    private readonly wanted: () => boolean,
  ) {}

  add(from: Sender, bytes: number, tell: () => Told[]): void {
    if (!this.open || !this.wanted()) return;
    this.#bytes += bytes;
    if (this.#bytes > MOST_BYTES || this.messages.length >= MOST_MESSAGES) {
      this.#cut = true;
      this.open = false;
      return;
    }
    const time = this.messages.length === 0 ? 0 : Number((performance.now() - this.#start).toFixed(2));
    for (const told of safely(tell)) {
      const { title, sequence, indicators = [], details, problem, bytes } = told;
      const more = details.length - MOST_DETAILS;
      if (more > 0) details.splice(MOST_DETAILS, more, `and ${more} more`);
      this.messages.push({
        time,
        from,
        title,
        sequence,
        indicators,
        details,
        problem,
        failed: reportsFailure({ ...told, from }, this.messages),
        hex: bytes ? toHex(bytes) : '',
      });
    }
  }

  summary(withData: boolean): Summary {
    const { messages } = this;
    const [first] = messages;
    const subject = subjectOf(withData ? first : first && withoutData(first));
    const troubled = messages.some(({ failed }) => failed);
    return { ...this.facts, subject, length: messages.length, troubled, cut: this.#cut };
  }
}

/** A fault in a decoder must not reach the session. */
function safely(tell: () => Told[]): Told[] {
  try {
    return tell();
  } catch (error) {
    return [{ title: 'unreadable', details: [], problem: messageOf(error) }];
  }
}

/** Its callers must hold the `operator` scope, or `viewer` to read without data. */
export class Recorder {
  readonly #conversations: Conversation[] = [];
  #wish?: { until: number; deadline: number; sysid?: string };
  #lastId: number;
  #skipped = 0;
  #second = { ends: 0, begun: 0 };

  constructor(private readonly clock: Pick<Clock, 'now' | 'wall'>) {
    // Ids rise more slowly than milliseconds, so a link from before a restart cannot open another conversation.
    this.#lastId = Math.floor(wallTime(clock));
  }

  tap(sysid: string, page: CodePage): Tap {
    return { page, recordBytes: RECORD_BYTES_SHOWN, begin: (session) => this.#begin(sysid, session, page) };
  }

  start({ duration = Infinity, sysid }: { duration?: number; sysid?: string } = {}): void {
    this.stop();
    this.#wish = { until: wallTime(this.clock) + duration, deadline: this.clock.now() + duration, sysid };
    this.#skipped = 0;
  }

  /** What has been recorded stays. */
  stop(): void {
    this.#wish = undefined;
    for (const conversation of this.#conversations) conversation.open = false;
  }

  erase(): void {
    for (const conversation of this.#conversations.splice(0)) forget(conversation);
  }

  view(withData = true): z.output<typeof recordingSchema> {
    const on = this.#isOn();
    const { until = Infinity, sysid } = this.#wish ?? {};
    const conversations = this.#conversations.map((each) => each.summary(withData)).reverse();
    return {
      on,
      until: until < Infinity ? until : undefined,
      sysid,
      skipped: this.#skipped,
      conversations,
    };
  }

  transcript(id: string, withData = true): z.output<typeof transcriptSchema> {
    const found = this.#conversations.find(({ facts }) => String(facts.id) === id);
    if (!found)
      throw new GatewayError('not-found', 'this conversation is not, or no longer, in the recording');
    const messages = withData ? found.messages : found.messages.map(withoutData);
    return { ...found.summary(withData), characters: charactersOf(found.page), messages };
  }

  readonly #isOn = (): boolean => {
    if (this.#wish && this.clock.now() >= this.#wish.deadline) this.stop();
    return this.#wish !== undefined;
  };

  #begin(sysid: string, session: string, page: CodePage): Transcript | undefined {
    if (!this.#isOn() || (this.#wish?.sysid ?? sysid) !== sysid) return undefined;
    const began = this.clock.now();
    if (began >= this.#second.ends) this.#second = { ends: began + 1000, begun: 0 };
    if (++this.#second.begun > CONVERSATIONS_A_SECOND) return void this.#skipped++;
    const conversation = new Conversation(
      { id: ++this.#lastId, sysid, session, began: wallTime(this.clock) },
      page,
      this.#isOn,
    );
    this.#conversations.push(conversation);
    this.#conversations.splice(0, this.#conversations.length - CONVERSATIONS_KEPT).forEach(forget);
    return conversation;
  }
}

/** An idle session goes on holding its latest conversation. */
function forget(conversation: Conversation): void {
  conversation.open = false;
  conversation.messages.length = 0;
}
