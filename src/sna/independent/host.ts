import { parseUserData, SENSE } from '../../../codecs/sna/index.js';
import type { Address } from '../../core/address.js';
import type { Env } from '../../core/env.js';
import { silentLogger, type Logger } from '../../core/logger.js';
import { HPR_SENSE } from '../hpr/constants.js';
import { openHprNode } from '../hpr/node.js';
import type { HprTuning } from '../hpr/tuning.js';
import type { HprLink, HprNode } from '../hpr/types.js';
import type { HostLink } from '../node/host-link.js';
import type { Inspector } from '../node/sscp.js';
import { HostModes } from './host-modes.js';
import { unqualified } from './options.js';
import { SessionTable, type IncomingBind } from './session-table.js';

/** We have no definitions of a partner's sessions, so those that a gateway names as recoverable are logged. */
const RECOVERABLE = /R\d{3,4}$/;

export interface EeHostOptions {
  /** NETID.CPNAME */
  cpName: string;
  application(name: string): HostLink | undefined;
  logger?: Logger;
  tuning?: Partial<HprTuning>;
  /** Makes one inspector for each connection. */
  inspect?: () => Inspector;
  /** While this is true, a new link is ended as soon as it is up. */
  refusing?(): boolean;
}

/** A host's end of Enterprise Extender. Its applications answer the BINDs of independent LUs. */
export class EeHost {
  #node?: HprNode;
  readonly #logger: Logger;
  readonly #modes = new Map<string, HostModes>();

  constructor(
    private readonly env: Env,
    private readonly options: EeHostOptions,
  ) {
    this.#logger = options.logger ?? silentLogger;
  }

  async listen(listen: Address): Promise<Address> {
    const { cpName, tuning } = this.options;
    this.#node = await openHprNode(this.env, {
      listen,
      cpName,
      tuning: { role: 'primary', ...tuning },
      // A gateway that leaves is no cause for a warning here.
      logger: silentLogger,
      refuseRoute: (lu) => {
        const application = this.options.application(unqualified(lu));
        return !application ? HPR_SENSE.unknownLu : application.closed ? HPR_SENSE.luNotReady : undefined;
      },
      accept: (link) => this.#accept(link),
    });
    return this.#node.address;
  }

  /** Sends DISC on every link, and goes on listening. */
  dropLinks(): void {
    for (const link of [...(this.#node?.links ?? [])]) link.disconnect('the link was cut');
  }

  modesOf(application: string): HostModes {
    const modes = this.#modes.get(application) ?? new HostModes(this.env, this.#logger);
    this.#modes.set(application, modes);
    return modes;
  }

  loseDatagrams(rate: number): void {
    this.#node?.loseDatagrams(rate);
  }

  async close(): Promise<void> {
    await this.#node?.close();
  }

  #accept(link: HprLink): void {
    const { env, options } = this;
    link.onChange(() => {
      if (link.state !== 'up') return;
      if (options.refusing?.()) return link.disconnect('links are being refused');
      // A gateway that was killed comes back on other ports, long before its old link is found silent.
      for (const other of [...(this.#node?.links ?? [])]) {
        if (other !== link && other.partnerCpName === link.partnerCpName)
          other.disconnect('its node has a newer link');
      }
    });
    link.onConnection((connection) => {
      const onBind = (incoming: IncomingBind): void => this.#answer(link, incoming);
      new SessionTable(connection, {
        env,
        logger: this.#logger,
        cpName: options.cpName,
        inspector: options.inspect?.(),
        onBind,
      });
    });
  }

  #answer(link: HprLink, incoming: IncomingBind): void {
    const { plu: partner = '', slu: luName = '', userData, hasNumbers } = incoming.bind;
    const application = this.options.application(unqualified(luName));
    if (!application) return incoming.refuse(SENSE.unknownResource);
    if (application.closed) return incoming.refuse(SENSE.partnerNotActive);
    const { qualifiers } = parseUserData(userData);
    let session = qualifiers && `${partner}-${qualifiers.primary}-${qualifiers.secondary}`;
    if (session && application.describe(session)) return incoming.refuse(SENSE.sessionLimit);
    for (let number = 1; !session || application.describe(session); number++)
      session = `${partner}-${number}`;
    const logged = qualifiers !== undefined && (hasNumbers || RECOVERABLE.test(qualifiers.primary));
    const caller = { session, partner, luName, logged, cut: () => link.disconnect('the link was cut') };
    if (incoming.bind.cnos) this.modesOf(unqualified(luName)).answer(application, incoming, caller);
    else application.answer(incoming, caller);
  }
}
