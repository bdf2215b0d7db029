import type { Entry } from '../../core/log.js';
import type { PrimaryRestart, StsnRequest, StsnResponse } from '../../core/resync.js';
import type { Delivery, OutputQueues } from '../ims/output-queues.js';
import type { Conversation } from '../ims/run.js';
import { deletion, jsonEntry } from '../state/store.js';

interface Logged {
  inbound: number;
  outbound: number;
  bisSent: boolean;
  /** The numbers are forgotten, and the record only says that the partner logs this session. */
  cold?: true;
  pending?: { sequence: number; queue: string; id: string; keepOn?: string };
  conversation?: Conversation;
}

/**
 * One session's sync points: the last number each way, and the output in doubt. Its methods return the entries
 * that make the change durable, so that it can share a write with the message. They return none unless the
 * partner logs the session too, since nobody would ask for them.
 */
export class SessionLog {
  logged = false;
  /** The IMS conversation that a restart would resume. It is logged with the next change. */
  conversation?: Conversation;
  #hasNumbers = false;
  #bisSent = false;
  #inbound = 0;
  #outbound = 0;
  #pending?: { sequence: number; message: Delivery; keepOn?: string };

  constructor(
    private readonly name: string,
    private readonly queues: OutputQueues,
  ) {
    const stored = queues.store.get(name);
    if (stored !== undefined) this.#restore(JSON.parse(stored) as Logged);
  }

  get restart(): PrimaryRestart {
    return {
      hasNumbers: this.#hasNumbers,
      partnerLogs: this.logged && !this.#hasNumbers,
      bisSent: this.#bisSent,
      secToPri: this.#inbound,
      priToSec: this.#pending?.sequence ?? this.#outbound,
    };
  }

  holds(message: Delivery): boolean {
    return this.#pending?.message === message;
  }

  /** `sequence` is the number of a chain that asked for a sync point, if this one did. */
  received(sequence: number | undefined): Entry[] {
    this.#inbound = sequence ?? this.#inbound;
    return this.entries();
  }

  /** `keepOn` is the queue that the message moves to once it is acknowledged, if it is not dequeued. */
  sending(message: Delivery, sequence: number, keepOn?: string): Entry[] {
    this.#pending = { sequence, message, keepOn };
    return this.entries();
  }

  /** Ends the doubt about the pending output, if there is one. */
  answered(acknowledged: boolean): Entry[] {
    if (!this.#pending) return [];
    if (acknowledged) this.#outbound = this.#pending.sequence;
    this.#pending = undefined;
    return this.entries();
  }

  /** Applies the answer to STSN. Without one the session starts cold. */
  settle(logged: boolean, response: StsnResponse | undefined): Promise<void> {
    // Both sides count on from the numbers that STSN set, whatever became of the message.
    this.#outbound = response ? this.restart.priToSec : 0;
    if (!response) this.#inbound = 0;
    return this.#restarted(logged, response?.priToSec.result === 'positive');
  }

  /** As the secondary. The answer is given once what it settles is logged. */
  async answerStsn(
    logged: boolean,
    { secToPri, priToSec }: StsnRequest,
    primaryCold: boolean,
  ): Promise<StsnResponse> {
    const startsAgain = primaryCold && secToPri.value === 0 && priToSec.value === 0;
    const cold = !logged || !this.#hasNumbers || startsAgain;
    const received = !cold && secToPri.value === this.#pending?.sequence;
    const known = received || secToPri.value === this.#outbound;
    if (cold || priToSec.action === 'set') this.#inbound = priToSec.value;
    const agrees = priToSec.value === this.#inbound;
    const response: StsnResponse = {
      secToPri: {
        result: cold ? 'reset' : known ? 'positive' : 'invalid',
        value: cold || known ? secToPri.value : this.#outbound,
      },
      priToSec: { result: cold ? 'reset' : agrees ? 'positive' : 'negative', value: this.#inbound },
    };
    this.#outbound = secToPri.value;
    await this.#restarted(logged, received);
    return response;
  }

  #restarted(logged: boolean, received: boolean): Promise<void> {
    const { message, keepOn } = this.#pending ?? {};
    const wasLogged = this.logged;
    this.#pending = undefined;
    this.#hasNumbers = true;
    this.#bisSent = false;
    this.logged = logged;
    const entries = wasLogged && !logged ? [deletion(this.name)] : this.entries();
    if (!message || !received) return this.#writeThenRequeue(entries, message);
    return keepOn === undefined ? message.dequeue(entries) : message.moveTo(keepOn, entries);
  }

  quiesced(): Entry[] {
    this.#bisSent = true;
    return this.entries();
  }

  /** A cold start. Output in doubt is sent again. */
  forget(): Promise<void> {
    const message = this.#pending?.message;
    this.#hasNumbers = this.#bisSent = false;
    this.#inbound = this.#outbound = 0;
    this.#pending = this.conversation = undefined;
    return this.#writeThenRequeue(this.entries(), message);
  }

  entries(): Entry[] {
    if (!this.logged) return [];
    const pending = this.#pending;
    const record: Logged = {
      inbound: this.#inbound,
      outbound: this.#outbound,
      bisSent: this.#bisSent,
      cold: this.#hasNumbers ? undefined : true,
      pending: pending && {
        sequence: pending.sequence,
        queue: pending.message.queue.name,
        id: pending.message.id,
        keepOn: pending.keepOn,
      },
      conversation: this.conversation,
    };
    return [jsonEntry(this.name, record)];
  }

  /** In this order, so that the log never has one message in doubt on two sessions. */
  #writeThenRequeue(entries: Entry[], message: Delivery | undefined): Promise<void> {
    const written = this.queues.store.write(entries);
    message?.requeue();
    return written;
  }

  #restore({ inbound, outbound, bisSent, cold, pending, conversation }: Logged): void {
    this.logged = true;
    this.#hasNumbers = !cold;
    this.#inbound = inbound;
    this.#outbound = outbound;
    this.#bisSent = bisSent;
    this.conversation = conversation;
    const message = pending && this.queues.get(pending.queue).find(pending.id);
    if (!message) return;
    message.taken = true;
    this.#pending = { sequence: pending.sequence, message, keepOn: pending.keepOn };
  }
}
