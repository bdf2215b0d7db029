// A host application's session limits with each LU that binds parallel APPC sessions to it.
import { parseUserData, SENSE } from '../../../codecs/sna/index.js';
import type { Env } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import type { Caller, HostLink } from '../node/host-link.js';
import type { HalfSession } from '../session/index.js';
import { AnsweredSession } from './answered-session.js';
import { CnosService, SERVICE_MODE, SERVICE_SESSIONS } from './cnos.js';
import { hasRoom, surplus, type Agreement, type Counted, type Wish } from './limits.js';
import type { IncomingBind } from './session-table.js';

/** The host has no definitions of its partners, so it takes any mode as it is asked for, until it is told otherwise. */
const ANY: Wish = { limit: 32_767, winners: 0 };

interface UserSession extends Counted {
  session?: HalfSession;
  ending?: boolean;
}

interface Pair {
  cnos: CnosService;
  service: Set<AnsweredSession>;
  modes: Map<string, { agreement: Agreement; sessions: Set<UserSession> }>;
}

export interface HostModeView extends Wish {
  partner: string;
  mode: string;
  partnerWinners: number;
  active: number;
}

export class HostModes {
  /** By the partner's name. A pair goes with its last session, and its limits with it. */
  readonly #pairs = new Map<string, Pair>();
  /** Undefined stands for a mode that is not known. */
  readonly #wishes = new Map<string, Wish | undefined>();
  #serviceSessions = 0;

  constructor(
    private readonly env: Env,
    private readonly logger: Logger,
  ) {}

  get view(): HostModeView[] {
    return [...this.#pairs].flatMap(([partner, { modes }]) =>
      [...modes].map(([mode, { agreement, sessions }]) => {
        const { limit, winners, partnerWinners } = agreement;
        return { partner, mode, limit, winners, partnerWinners, active: sessions.size };
      }),
    );
  }

  /** Sends CNOS to each partner that has the mode. Without a wish the mode is unknown to later requests. */
  async set(mode: string, wish?: Wish): Promise<void> {
    this.#wishes.set(mode, wish);
    const users = [...this.#pairs.values()].filter(({ modes }) => wish && modes.has(mode));
    await Promise.all(users.map(({ cnos }) => cnos.change(mode)));
  }

  answer(application: HostLink, incoming: IncomingBind, caller: Caller): void {
    const { mode = '' } = parseUserData(incoming.bind.userData);
    if (mode === SERVICE_MODE) return this.#answerService(application, incoming, caller);
    const winner = !incoming.bind.primaryWins;
    const { agreement, sessions } = this.#pairs.get(caller.partner)?.modes.get(mode) ?? {};
    if (!agreement || !sessions || !hasRoom(agreement, [...sessions], winner))
      return incoming.refuse(SENSE.sessionLimit);
    const user: UserSession = {
      winner,
      get busy() {
        return application.pool.stateOf(caller.session) === 'busy';
      },
    };
    sessions.add(user);
    user.session = application.answer(incoming, caller, () => {
      sessions.delete(user);
      this.#sessionEnded(caller.partner);
    });
  }

  #answerService(application: HostLink, incoming: IncomingBind, caller: Caller): void {
    const { partner, luName } = caller;
    const pair = this.#pairs.get(partner) ?? this.#addPair(application, caller);
    if (pair.service.size >= SERVICE_SESSIONS) return incoming.refuse(SENSE.sessionLimit);
    const changed = (answered: AnsweredSession): void => {
      if (!answered.session && pair.service.delete(answered)) this.#sessionEnded(partner);
    };
    const name = `${SERVICE_MODE}-${++this.#serviceSessions}`;
    const answered = new AnsweredSession(
      incoming,
      { name, protocol: 'appc', synclevel: 2, luName },
      { pool: pair.cnos.pool, changed },
    );
    pair.service.add(answered);
    answered.begin();
  }

  #addPair(application: HostLink, { partner, luName }: Caller): Pair {
    const modes: Pair['modes'] = new Map();
    const cnos = new CnosService({
      env: this.env,
      name: luName,
      partner,
      wishFor: (mode) => (this.#wishes.has(mode) ? this.#wishes.get(mode) : ANY),
      modeNames: () => modes.keys(),
      agreed: (mode, agreement) => {
        const sessions = modes.get(mode)?.sessions ?? new Set();
        modes.set(mode, { agreement, sessions });
        const staying = agreement.deactivates ? [...sessions].filter(({ ending }) => !ending) : [];
        // With a limit of 0, a partner that may drain ends its sessions once it has.
        for (const user of agreement.limit === 0 ? [] : surplus(agreement, staying)) {
          user.ending = true;
          user.session?.retire();
        }
      },
      attach: (channel) => application.pool.attach(channel),
      unreadable: (why) => this.logger.warn({ partner }, `the partner's CNOS failed: ${why}`),
    });
    const pair = { cnos, service: new Set<AnsweredSession>(), modes };
    this.#pairs.set(partner, pair);
    return pair;
  }

  #sessionEnded(partner: string): void {
    const pair = this.#pairs.get(partner);
    if (!pair || pair.service.size > 0 || [...pair.modes.values()].some(({ sessions }) => sessions.size > 0))
      return;
    pair.cnos.pool.close();
    this.#pairs.delete(partner);
  }
}
