// IMS as the last agent of a unit of work, on logged LU6.1 sessions. Only STSN can settle it.
import { Conversation, type ConversationSettings } from '../../../src/conversation/index.js';
import type { Address } from '../../../src/core/address.js';
import type { Link } from '../../../src/core/link.js';
import { SnaNetwork } from '../../../src/links/sna/index.js';
import type { Partner, StsnFinding, UnitOfWork } from '../../../src/syncpoint/index.js';
import { attemptOf, LoggedChannel } from '../../../src/syncpoint/lu61/logged-channel.js';
import type { Ledger, Verdict } from '../../../src/syncpoint/lu61/ports.js';
import { SessionRecovery } from '../../../src/syncpoint/lu61/recovery.js';
import type { SessionLog } from '../../../src/syncpoint/lu61/session-log.js';
import type { Life } from '../life.js';
import { PAGE } from '../stage.js';
import type { Storage } from '../storage.js';

const SYSID = 'IMSA';

export interface Ims {
  address: Address;
  /** By attempt, as the gateway keeps them in Redis. */
  verdicts: Map<string, Verdict>;
}

export class LastAgent {
  readonly link: Link;
  readonly #sessions: SessionRecovery;

  constructor(
    private readonly life: Life,
    private readonly disk: Storage,
    private readonly ims: Ims,
  ) {
    const { logger } = life;
    const ledger: Ledger = {
      settle: (attempt, verdict) => disk.call(life, () => void ims.verdicts.set(attempt, verdict)),
      decision: () => Promise.resolve(undefined),
      relay: () => Promise.reject(new Error('TALLY sends no output')),
    };
    this.#sessions = new SessionRecovery({
      sysid: SYSID,
      log: disk.logFor(life),
      ledger,
      clock: life,
      logger,
    });
    this.link = new SnaNetwork(life, logger).link({
      system: SYSID,
      netname: SYSID,
      protocol: 'lu61',
      kind: 'ims',
      address: ims.address,
      node: life.name,
      sessions: 0,
      recoverableSessions: 2,
      recovery: this.#sessions,
    });
  }

  /** The message leaves with the sync point. */
  async enlist(unit: UnitOfWork, transfer: string, settings: ConversationSettings): Promise<Conversation> {
    const channel = await this.link.allocate({ recoverable: true, deadline: this.life.now() + 2000 });
    const logged = new LoggedChannel(channel, this.#sessions.logOf(channel) as SessionLog);
    const conversation = new Conversation(logged, { ...settings, partner: 'ims' });
    unit.enlist(conversation, { sysid: SYSID, session: channel.session }, logged);
    await conversation.send({ records: [PAGE.encode(`TALLY ${transfer}`)], last: true });
    return conversation;
  }

  async stsn({ session = '' }: Partner, branch: string): Promise<StsnFinding> {
    const attempt = attemptOf(branch);
    if (await this.#sessions.holds(session, attempt)) return { reason: 'the session has not restarted' };
    const verdict = await this.disk.call(this.life, () => this.ims.verdicts.get(attempt));
    if (verdict?.result === 'indoubt') return { reason: verdict.reason, final: true };
    return verdict?.result === 'delivered' ? 'committed' : 'backed-out';
  }
}
