// The gateway's parallel APPC sessions with one partner: its modes, and the sessions on which their limits are agreed.
import { parseUserData, SENSE } from '../../../codecs/sna/index.js';
import type { GatewayError } from '../../core/errors.js';
import type { LinkLayer } from '../../core/link.js';
import { SnaTap } from '../node/tap.js';
import type { AdjacentNode } from './adjacent-node.js';
import { AnsweredSession } from './answered-session.js';
import { BoundSession, type Binder } from './bound-session.js';
import { CnosService, SERVICE_MODE, SERVICE_SESSIONS } from './cnos.js';
import { Mode } from './mode.js';
import { qualified, type ModePlan } from './options.js';
import type { IncomingBind } from './session-table.js';

export class Modes {
  readonly byName = new Map<string, Mode>();
  readonly #cnos: CnosService;
  readonly #service: BoundSession;
  /** By name: the sessions that the partner has bound, in any mode. */
  readonly #answered = new Map<string, AnsweredSession>();
  readonly #answeredService = new Set<AnsweredSession>();
  #host?: AdjacentNode;

  constructor(
    private readonly binder: Binder,
    plans: readonly ModePlan[],
  ) {
    const { env, options, luName, logger } = binder;
    this.#cnos = new CnosService({
      env,
      name: luName,
      partner: qualified(options.netname, qualified(options.hostCpname ?? luName, luName)),
      wishFor: (mode) => this.byName.get(mode)?.wish,
      modeNames: () => this.byName.keys(),
      agreed: (mode, agreement) => {
        logger.debug({ system: options.system, mode, ...agreement }, 'a session limit is agreed');
        this.byName.get(mode)?.agreed(agreement);
      },
      attach: (channel) => binder.pool.attach(channel),
      unreadable: (why) => logger.warn({ system: options.system }, `the partner's CNOS failed: ${why}`),
    });
    const { pool } = this.#cnos;
    const failed = (layer: LinkLayer, error: GatewayError): void => void (pool.failure = { layer, error });
    this.#service = new BoundSession(
      { ...binder, pool, failed, sessionStarted: () => this.#followInModes() },
      { name: SERVICE_MODE, mode: SERVICE_MODE, cos: SERVICE_MODE },
      { admit: () => Promise.resolve(), changed: () => undefined, lost: () => this.#sessionEnded() },
    );
    for (const plan of plans)
      this.byName.set(plan.name, new Mode(plan, binder, this.#cnos, () => this.#sessionEnded()));
  }

  get size(): number {
    return [...this.byName.values()].reduce((sum, { members }) => sum + members.length, 0);
  }

  follow(host: AdjacentNode): void {
    this.#host = host;
    this.#service.follow(host);
    this.#followInModes();
  }

  answer(incoming: IncomingBind): void {
    const { binder } = this;
    const { protocol, maxMessage, sendsize, rtr: sendsRtr, synclevel, tap } = binder.options;
    const { mode: modename = '' } = parseUserData(incoming.bind.userData);
    const mode = this.byName.get(modename);
    const admitted =
      modename === SERVICE_MODE
        ? this.#answeredService.size < SERVICE_SESSIONS - 1
        : mode?.admits(!incoming.bind.primaryWins);
    if (!admitted) return incoming.refuse(SENSE.sessionLimit);
    const name = this.#freeName();
    const changed = (answered: AnsweredSession): void => {
      if (!answered.session) this.#answered.delete(name);
      if (mode) mode.changed(answered);
      else if (!answered.session && this.#answeredService.delete(answered)) this.#sessionEnded();
      binder.windingDown();
    };
    const answered = new AnsweredSession(
      incoming,
      { name, protocol, maxMessage, sendsize, sendsRtr, synclevel, luName: binder.luName },
      {
        pool: mode ? binder.pool : this.#cnos.pool,
        group: mode?.group,
        tap: tap && new SnaTap(tap, name),
        changed,
      },
    );
    this.#answered.set(name, answered);
    if (mode) mode.answered(answered);
    else this.#answeredService.add(answered);
    answered.begin();
  }

  /** Binds no more, and gives the sessions that are left to end. */
  stop(): (BoundSession | AnsweredSession)[] {
    for (const mode of this.byName.values()) mode.stop();
    this.#cnos.pool.close();
    return this.#members;
  }

  withdraw(): void {
    for (const mode of this.byName.values()) mode.withdraw();
  }

  get #members(): (BoundSession | AnsweredSession)[] {
    return [
      ...[...this.byName.values()].flatMap(({ members }) => members),
      this.#service,
      ...this.#answeredService,
    ];
  }

  #followInModes(): void {
    for (const mode of this.byName.values()) if (this.#host) mode.follow(this.#host);
  }

  #sessionEnded(): void {
    if (this.#service.session || this.#members.some(({ session }) => session)) return;
    for (const mode of this.byName.values()) mode.reset();
  }

  #freeName(): string {
    for (let number = 1; ; number++) {
      const name = `H${String(number).padStart(3, '0')}`;
      if (!this.#answered.has(name)) return name;
    }
  }
}
