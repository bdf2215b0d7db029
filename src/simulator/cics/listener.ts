// CICS over APPC or MRO: conversations, and starts in both directions.
import { randomUUID } from 'node:crypto';
import type { Clock } from '../../core/env.js';
import { messageOf } from '../../core/errors.js';
import { FlowReader } from '../../core/flow-reader.js';
import type { DataFlow } from '../../core/flow.js';
import type { Channel, Link } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { RETRY_MS } from '../../core/retry.js';
import { pause } from '../../core/waiting.js';
import { driverOf } from '../../protocols/index.js';
import {
  bringsStarts,
  receiveStarts,
  withPrivateStarts,
  type ShippedStart,
} from '../../protocols/private-starts/index.js';
import type { Racf } from '../racf.js';
import type { Cics } from './cics.js';
import { attachesMirror, serveMirror } from './mirror.js';
import type { ArmedFault, Faults } from '../faults.js';
import type { QueuedInput } from '../ims/input-queue.js';
import type { Delivery, OutputQueue, OutputQueues } from '../ims/output-queues.js';
import type { LinkRegion } from '../link/region.js';
import { headersOf } from '../lu61/output-headers.js';
import { deletion } from '../state/store.js';

const ANSWER_MS = 60_000;
const SENT = 'mirror/sent/';
const TAKEN = 'mirror/taken/';

export interface CicsLink extends Link {
  describe(session: string): { partner: string } | undefined;
  dropLink(session: string): void;
}

interface CicsListenerOptions {
  name: string;
  link: CicsLink;
  cics: Cics;
  links: LinkRegion;
  racf: Racf;
  queues: OutputQueues;
  faults: Faults;
  clock: Clock;
  logger: Logger;
}

export class CicsListener {
  /** Starts for whichever gateway is connected. */
  readonly frontEnd: OutputQueue;
  /** By partner; `frontEnd` is under undefined. */
  readonly #outgoing = new Map<string | undefined, OutputQueue>();
  readonly #sending = new Set<OutputQueue>();
  #closed = false;

  constructor(private readonly options: CicsListenerOptions) {
    const { link } = options;
    this.frontEnd = this.#queueFor(undefined);
    link.onAttach((channel) =>
      channel.onFlow((flow) => (flow.type === 'data' ? this.#serve(channel, flow) : channel.release())),
    );
    link.onChange(() => {
      for (const { name } of link.status().sessions) this.#queueFor(link.describe(name)?.partner);
      for (const [partner, queue] of this.#outgoing) this.#send(queue, partner);
    });
  }

  close(): void {
    this.#closed = true;
  }

  #serve(channel: Channel, first: DataFlow): void {
    const { name, cics, racf, link, logger } = this.options;
    const struckBy = (fault: ArmedFault): boolean => this.#struck(channel, fault);
    const signOn = first.connect && racf.checkAttach(first.connect, name);
    if (attachesMirror(first)) return void serveMirror(channel, first, { ...this.options, struckBy, signOn });
    if (!bringsStarts(first) || signOn === 'refused')
      return void cics.converse(channel, { struckBy, signOn }, first);
    const replies = this.#queueFor(link.describe(channel.session)?.partner);
    receiveStarts(channel, first, {
      refusal: (start) => {
        const verdict = this.#check(start);
        return typeof verdict !== 'string' && start.scheduler.replyWanted ? verdict : undefined;
      },
      accept: async (starts) => {
        const strikes = (fault: ArmedFault): boolean =>
          starts.some(({ scheduler }) => scheduler.protect) && struckBy(fault);
        if (strikes('drop-before-commit')) throw new Error('a fault cut the link');
        await this.#schedule(starts, replies, first.connect?.userid);
        if (strikes('drop-after-commit')) throw new Error('a fault cut the link');
      },
    }).catch((error: unknown) => logger.debug({ session: channel.session }, messageOf(error)));
  }

  #check({ scheduler, records }: ShippedStart): ReturnType<Cics['checkStart']> {
    return this.options.cics.checkStart(scheduler.process, scheduler.resource, records);
  }

  async #schedule(starts: readonly ShippedStart[], replies: OutputQueue, user?: string): Promise<void> {
    const { cics, queues, logger } = this.options;
    const fresh = starts.filter(({ id }) => queues.store.get(TAKEN + id) === undefined);
    const inputs = fresh.flatMap((start): QueuedInput[] => {
      const destination = this.#check(start);
      if (typeof destination !== 'string') {
        logger.warn({ sense: destination.sense }, 'a START with NOCHECK was discarded');
        return [];
      }
      const { rprocess: process, rresource: resource } = start.scheduler;
      const envelope = { scheduler: true, component: 0, process, resource };
      const replyTo = process === undefined ? undefined : { queue: replies.name, envelope };
      return [{ input: { destination, segments: start.records, user }, replyTo }];
    });
    await cics.schedule(
      inputs,
      fresh.map(({ id }) => ({ name: TAKEN + id, value: '' })),
    );
    await queues.store.settled();
  }

  #struck({ session }: Channel, fault: ArmedFault): boolean {
    const struck = this.options.faults.take(fault);
    if (struck) this.options.link.dropLink(session);
    return struck;
  }

  #queueFor(partner: string | undefined): OutputQueue {
    const { name, queues } = this.options;
    const queue = queues.get(partner === undefined ? `front-end/${name}` : `replies/${name}/${partner}`);
    if (!this.#outgoing.has(partner)) queue.onMessage(() => this.#send(queue, partner));
    this.#outgoing.set(partner, queue);
    return queue;
  }

  #send(queue: OutputQueue, partner: string | undefined): void {
    if (this.#sending.has(queue) || !queue.peek()) return;
    this.#sending.add(queue);
    this.#drain(queue, partner).catch((error: unknown) => {
      this.#sending.delete(queue);
      this.options.logger.error({ system: this.options.name }, messageOf(error));
    });
  }

  /** One at a time, in order. A start is sent until it is acknowledged, and its id keeps it from counting twice. */
  async #drain(queue: OutputQueue, partner: string | undefined): Promise<void> {
    for (let message, session; (message = queue.peek()) && (session = this.#sessionWith(partner));) {
      if (await this.#deliver(message, session)) await message.dequeue([deletion(SENT + message.id)]);
      else await pause(this.options.clock, RETRY_MS);
    }
    this.#sending.delete(queue);
  }

  #sessionWith(partner: string | undefined): string | undefined {
    const { link } = this.options;
    const theirs = (this.#closed ? [] : link.status().sessions).filter(
      ({ name, state }) =>
        state !== 'down' && (partner === undefined || link.describe(name)?.partner === partner),
    );
    // Prefer the last free session: a gateway lends its first ones first, so contention is least likely there.
    return (theirs.findLast(({ state }) => state === 'free') ?? theirs[0])?.name;
  }

  async #deliver(message: Delivery, session: string): Promise<boolean> {
    const { link, clock } = this.options;
    const startId = await this.#idOf(message);
    const channel = await link.allocate({ session, deadline: clock.now() + RETRY_MS }).catch(() => undefined);
    if (!channel) return false;
    try {
      if (this.#struck(channel, 'drop-before-send')) return false;
      const flows = new FlowReader(clock, channel);
      const { segments: records } = message.output;
      withPrivateStarts(channel, driverOf(channel.protocol).rules('cics')).send({
        type: 'data',
        headers: headersOf(message),
        records,
        indicator: 'end',
        ask: 'commit',
        startId,
      });
      return (
        (await flows.nextWithin(ANSWER_MS))?.type === 'ok' && !this.#struck(channel, 'drop-before-dequeue')
      );
    } finally {
      channel.release();
    }
  }

  /** The store uses a message's name again after a restart, so each gets an id of its own when it is first sent. */
  async #idOf(message: Delivery): Promise<string> {
    const { store } = this.options.queues;
    const name = SENT + message.id;
    if (store.get(name) === undefined) await store.write([{ name, value: randomUUID() }]);
    return store.get(name) ?? '';
  }
}
