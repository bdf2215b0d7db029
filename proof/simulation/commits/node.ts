// One node of a commit tree: the production links, conversations and coordinator, under a small program.
import { Conversation, type ConversationSettings } from '../../../src/conversation/index.js';
import { messageOf } from '../../../src/core/errors.js';
import type { DataFlow } from '../../../src/core/flow.js';
import type { Channel, Link } from '../../../src/core/link.js';
import type { CommitOutcome } from '../../../src/core/participant.js';
import { retryUntil } from '../../../src/core/retry.js';
import { appcRules } from '../../../src/protocols/appc/rules.js';
import { DiallingLink, ListeningLink, MroPort } from '../../../src/protocols/mro/index.js';
import { SnaHost, SnaNetwork } from '../../../src/sna/index.js';
import { answerResync, Coordinator, isResync, type UnitOfWork } from '../../../src/syncpoint/index.js';
import type { Life } from '../life.js';
import { PAGE } from '../stage.js';
import type { Storage } from '../storage.js';
import { BOOK_ENTRY, type Books } from './books.js';

const TIMEOUT_MS = 2000;
const SESSIONS = 3;

export interface Place {
  name: string;
  /** Of the link from its parent. */
  protocol: 'appc' | 'mro';
  parent?: Place;
  children: Place[];
  disk: Storage;
  books: Books;
}

const RULES = appcRules('cics');

const addressOf = ({ name }: Place): { host: string; port: number } => ({ host: name, port: 2065 });

export class TreeNode {
  readonly coordinator: Coordinator;
  /** To its partners below, by name. */
  readonly links = new Map<string, Link>();
  readonly #settings: ConversationSettings;

  constructor(
    readonly life: Life,
    private readonly place: Place,
  ) {
    this.#settings = { clock: life, rules: RULES, codePage: PAGE, profile: { timeout: TIMEOUT_MS } };
    this.coordinator = new Coordinator({
      log: place.disk.logFor(life),
      env: life,
      logger: life.logger,
      dial: async ({ sysid }) => ({ channel: await this.#allocate(sysid), rules: RULES }),
      resources: {
        [BOOK_ENTRY]: ([transfer = ''], decision) => place.books.finish(life, transfer, decision),
      },
    });
    void retryUntil(
      { clock: life, logger: life.logger },
      'open the log',
      () => false,
      () => this.coordinator.open('units'),
    );
    if (place.parent) this.#listen(place.parent).onAttach((channel) => this.#attached(channel));
    for (const child of place.children) this.links.set(child.name, this.#dial(child));
    for (const link of this.links.values()) void link.start();
  }

  get allSessionsFree(): boolean {
    return [...this.links.values()].every((link) =>
      link.status().sessions.every(({ state }) => state === 'free'),
    );
  }

  /** As the initiator. */
  async transfer(transfer: string): Promise<CommitOutcome> {
    const unit = this.coordinator.begin();
    try {
      const below = await this.#work(unit, transfer).catch(() => undefined);
      if (!below || this.life.world.chance.oneIn(12)) return await unit.rollback().then(() => 'backed-out');
      const outcome = await unit.syncpoint();
      await Promise.allSettled(below.map((conversation) => conversation.free()));
      return outcome;
    } finally {
      await unit.abandon();
    }
  }

  /** Makes this node's entry, and asks the same of its children. */
  async #work(unit: UnitOfWork, transfer: string): Promise<Conversation[]> {
    const { chance } = this.life.world;
    unit.join(this.place.books.entry(this.life, transfer, !chance.oneIn(20)));
    const below: Conversation[] = [];
    for (const { name: sysid, protocol } of this.place.children) {
      await this.coordinator.exchangeLogNames({ sysid });
      const conversation = new Conversation(await this.#allocate(sysid), this.#settings);
      unit.enlist(conversation, { sysid });
      below.push(conversation);
      if (protocol === 'appc') await conversation.connectProcess({ procname: 'BOOK', synclevel: 2 });
      else await conversation.buildAttach({ attachid: 'A', process: 'BOOK' });
      const attachid = protocol === 'mro' ? 'A' : undefined;
      await conversation.send({ attachid, records: [PAGE.encode(transfer)], last: chance.oneIn(2) });
    }
    return below;
  }

  #attached(channel: Channel): void {
    channel.onFlow((first) => {
      if (first.type !== 'data') return channel.release();
      const serving = isResync(first)
        ? answerResync(channel, first, this.life, (request) => this.coordinator.answer(request))
        : this.#serve(channel, first);
      serving.catch((error: unknown) => this.life.logger.debug({}, `a task ended: ${messageOf(error)}`));
    });
  }

  /** As an agent, which is a middle node if it has children. */
  async #serve(channel: Channel, first: DataFlow): Promise<void> {
    const conversation = new Conversation(channel, this.#settings, first);
    const unit = this.coordinator.begin();
    unit.enlist(conversation, { sysid: this.place.parent?.name ?? '' });
    let below: Conversation[] = [];
    try {
      while (conversation.state !== 'free') {
        if (conversation.state === 'rollback') await conversation.syncpointRollback();
        else if (conversation.state.startsWith('sync')) await conversation.syncpoint();
        else {
          const [record] = (await conversation.receive()).records;
          if (record && record.length > 0) below = await this.#work(unit, PAGE.decode(record));
        }
      }
      await Promise.allSettled([conversation, ...below].map((each) => each.free()));
    } finally {
      await unit.abandon();
    }
  }

  #allocate(sysid: string): Promise<Channel> {
    return (this.links.get(sysid) as Link).allocate({ deadline: this.life.now() + TIMEOUT_MS });
  }

  #listen(parent: Place): Link {
    const { life: env, place } = this;
    const { logger } = env;
    if (place.protocol === 'appc') {
      const host = new SnaHost(env, { logger });
      void host.listen(addressOf(place));
      return host.application({ name: place.name, protocol: 'appc', bind: { synclevel: 2 } });
    }
    const port = new MroPort(env, logger);
    const names = { system: parent.name, netname: parent.name, applid: place.name, node: place.name };
    void port.listen(addressOf(place));
    return new ListeningLink({ ...names, sessions: SESSIONS, env, logger }, port);
  }

  #dial(child: Place): Link {
    const { life: env, place } = this;
    const { logger } = env;
    const common = {
      system: child.name,
      netname: child.name,
      node: place.name,
      address: addressOf(child),
      sessions: SESSIONS,
    };
    return child.protocol === 'appc'
      ? new SnaNetwork(env, logger).link({ ...common, protocol: 'appc', synclevel: 2 })
      : new DiallingLink({ ...common, applid: place.name, env, logger });
  }
}
