// The production link, session, conversation and sync point code, wired as a gateway wires it.
import { Conversation } from '../../../src/conversation/index.js';
import type { Address } from '../../../src/core/address.js';
import type { Channel } from '../../../src/core/link.js';
import type { StsnRequest, StsnResponse } from '../../../src/core/resync.js';
import { Calls } from '../../../src/gateway/calls/calls.js';
import { opening } from '../../../src/gateway/calls/opening.js';
import { partnerOf, type System } from '../../../src/gateway/system.js';
import { SnaNetwork, type SnaLinkOptions } from '../../../src/links/sna/index.js';
import { Courier } from '../../../src/syncpoint/lu61/courier.js';
import { receiveOutput, type Takeover } from '../../../src/syncpoint/lu61/receiver.js';
import { SessionRecovery } from '../../../src/syncpoint/lu61/recovery.js';
import type { Life } from '../life.js';
import { PAGE, sabotaged, type Sabotage } from '../stage.js';
import type { Storage } from '../storage.js';
import type { StartBook } from './start-book.js';

const TIMEOUT_MS = 1500;

export interface GatewaySetup {
  address: Address;
  link: Pick<SnaLinkOptions, 'sessions' | 'rtr' | 'maxdata'> & { recoverableSessions: number };
  redis: Storage;
  book: StartBook;
  sabotage: Sabotage;
  newId(): string;
}

function agreeBlindly(_session: string, { secToPri, priToSec }: StsnRequest): Promise<StsnResponse> {
  return Promise.resolve({
    secToPri: { result: 'positive', value: secToPri.value },
    priToSec: { result: 'positive', value: priToSec.value },
  });
}

export class SimulatedGateway {
  readonly system: System;
  readonly courier: Courier;
  readonly #calls: Calls;
  readonly #receive: (channel: Channel, takeover?: Takeover) => void;

  constructor(
    readonly life: Life,
    setup: GatewaySetup,
  ) {
    const { logger } = life;
    const ledger = setup.book.portsFor(life);
    const log = sabotaged(setup.redis.logFor(life), setup.sabotage);
    const recovery = new SessionRecovery({ sysid: 'IMSA', log, ledger, clock: life, logger });
    if (setup.sabotage.stsn) recovery.stsn = agreeBlindly;
    const link = new SnaNetwork(life, logger).link({
      ...setup.link,
      system: 'IMSA',
      netname: 'IMSA',
      protocol: 'lu61',
      kind: 'ims',
      address: setup.address,
      node: 'gateway',
      recovery,
    });
    this.system = { name: 'IMSA', kind: 'ims', page: PAGE, link, settings: { ...setup.link, localq: true } };
    const receiving = { recovery, patience: 10_000, newId: () => setup.newId() };
    this.#receive = (channel, takeover) => void receiveOutput(channel, receiving, takeover);
    this.#calls = new Calls(life, {
      late: (_system, channel) => this.#receive(channel, { stray: true }),
      asynchronous: (_system, channel, first) => this.#receive(channel, { first }),
    });
    const sending = { recovery, recoverable: true, timeout: TIMEOUT_MS };
    this.courier = new Courier(link, ledger, { ...sending, explain: ({ error }) => error });
    link.onAttach((channel) => this.#receive(channel));
    this.courier.start();
    void link.start();
  }

  get allSessionsFree(): boolean {
    return this.system.link.status().sessions.every(({ state }) => state === 'free');
  }

  /** As a service does it. */
  async call(resource: string, text: string): Promise<Buffer[]> {
    const request = opening(this.system, { resource }, [PAGE.encode(text)]);
    return (await this.#calls.call(this.system, request, { deadline: this.life.now() + TIMEOUT_MS })).records;
  }

  /** The same with the CICS commands. The reply counts from when the program has it. */
  async converse(
    resource: string,
    text: string,
    onReply: (records: readonly Buffer[]) => void,
  ): Promise<void> {
    const channel = await this.system.link.allocate({ deadline: this.life.now() + TIMEOUT_MS });
    const conversation = new Conversation(channel, {
      ...partnerOf(this.system),
      clock: this.life,
      profile: { timeout: TIMEOUT_MS },
      asynchronous: (taken, first) => this.#receive(taken, { first }),
    });
    try {
      await conversation.buildAttach({ attachid: 'A', resource });
      onReply((await conversation.converse({ attachid: 'A', records: [PAGE.encode(text)] })).records ?? []);
      await conversation.finish();
    } finally {
      conversation.abandon();
    }
  }
}
