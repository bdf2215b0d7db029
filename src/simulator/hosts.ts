// The simulated systems and their listeners.
import type { CodePage } from '../../codecs/ebcdic/index.js';
import type { Address } from '../core/address.js';
import type { Env, Listener } from '../core/env.js';
import type { Link } from '../core/link.js';
import { silentLogger, type Logger } from '../core/logger.js';
import { ListeningLink, MroPort } from '../protocols/mro/index.js';
import { EeHost, SnaHost, type BindOptions } from '../sna/index.js';
import { Cics } from './cics/cics.js';
import { listenCicsWeb, type CicsWebSettings } from './cicsweb/listener.js';
import { listenElm } from './elm.js';
import { Faults } from './faults.js';
import { Ims } from './ims/ims.js';
import { LINK_LTERM, ltermQueue } from './ims/lterms.js';
import type { OutputQueue } from './ims/output-queues.js';
import type { Transaction } from './ims/transaction.js';
import { listenImsConnect, type ListenerSettings } from './imsconnect/index.js';
import type { Program } from './link/program.js';
import { LinkRegion } from './link/region.js';
import { serveCicsBracket } from './lu61/cics-bracket.js';
import { Lu61Listener } from './lu61/listener.js';
import { ImsBracket } from './lu61/ims-bracket.js';
import { CicsListener, type CicsLink } from './cics/listener.js';
import { Network } from './network.js';
import { Racf, type RacfSettings } from './racf.js';
import { Fid5Referee } from './referee/fid5.js';
import { Referee } from './referee/index.js';
import type { Store } from './state/store.js';
import { Violations } from './violations.js';

export interface LinkSettings {
  /** What the SNA applications put in their BINDs. */
  bind?: BindOptions;
  imsconnect?: Partial<ListenerSettings>;
  cicsweb?: CicsWebSettings;
  racf?: RacfSettings;
}

interface HostsOptions extends LinkSettings {
  page?: CodePage;
  store: Store;
  env: Env;
  logger: Logger;
  transactions: readonly Transaction[];
  programs?: readonly Program[];
}

/** How many conversations CICM can begin with one gateway at a time. */
const MRO_SESSIONS = 4;
const IMS_NAMES = ['IMSA', 'IMSE'];
const HOST_CPNAME = 'NETA.VTAM1';
/** Many quick tries, so that a link outlasts `lose-datagrams`. The sample configuration has the same. */
export const EE_TUNING = {
  liveness: 1000,
  retryInterval: 250,
  retries: 24,
  statusTries: 16,
  leastStatusWait: 50,
  firstStatusWait: 500,
  alive: 2000,
};

export class Hosts {
  readonly faults = new Faults();
  readonly store: Store;
  readonly network: Network;
  readonly violations = new Violations();
  readonly racf: Racf;
  readonly ims: Ims;
  readonly cics: Cics;
  readonly linkRegion: LinkRegion;
  /** What each system sends as the front end. */
  readonly frontEnd: Readonly<Record<'IMSA' | 'IMSE' | 'CICA' | 'CICB' | 'CICM' | 'CICP', OutputQueue>>;
  readonly links = new Map<string, Link>();
  readonly ee: EeHost;
  readonly #sna: SnaHost;
  readonly #mro: MroPort;
  readonly #lu61: Lu61Listener[] = [];
  readonly #cicsListeners: CicsListener[] = [];
  #closeImsConnect?: () => void;
  #cicsWeb?: Listener;
  #elm?: Listener;

  constructor(private readonly options: HostsOptions) {
    const { store, env, logger, transactions, programs = [] } = options;
    this.store = store;
    this.network = new Network(env);
    this.racf = new Racf(env, options.racf);
    this.ims = new Ims({ store, clock: env, logger, transactions, page: options.page });
    this.cics = new Cics({
      region: this.ims.region,
      queues: this.ims.queues,
      clock: env,
      logger,
      transactions,
    });
    const { ims, cics } = this;
    this.linkRegion = new LinkRegion({ region: ims.region, cics, store, clock: env, logger, programs });
    this.#sna = new SnaHost(this.network.env, {
      logger,
      inspect: () => this.violations.watch(new Referee({ imsNames: IMS_NAMES })),
    });
    this.ee = new EeHost(env, {
      cpName: HOST_CPNAME,
      logger,
      tuning: EE_TUNING,
      application: (name) => this.#sna.find(name),
      inspect: () => this.violations.watch(new Fid5Referee({ imsNames: IMS_NAMES })),
      refusing: () => this.network.refusing,
    });
    const IMSE = this.ims.queue('front-end/IMSE');
    const IMSA = this.ims.queue(ltermQueue(LINK_LTERM));
    const CICB = this.ims.queue('front-end/CICB');
    this.#openLu61('IMSA', IMSA, (bracket, turn) => new ImsBracket(this.ims, bracket).serve(turn));
    this.#openLu61('IMSE', IMSE, (bracket, turn) => new ImsBracket(this.ims, bracket).serve(turn));
    this.#openLu61('CICB', CICB, (bracket, turn) => serveCicsBracket(this.cics, bracket, turn));
    // LU6.2 has no BID command.
    const alreadyVerified = options.racf?.attachsec !== 'verify';
    const bind = { synclevel: 2, alreadyVerified, ...options.bind, bidFirst: false } as const;
    const CICA = this.#openCicsListener(
      'CICA',
      this.#sna.application({ name: 'CICA', protocol: 'appc', bind }),
    );
    const CICP = this.#openCicsListener(
      'CICP',
      this.#sna.application({ name: 'CICP', protocol: 'appc', bind }),
    );
    this.#mro = new MroPort(this.network.env, logger);
    const cicm = {
      system: 'the partners of CICM',
      applid: 'CICM',
      node: 'simulator',
      sessions: MRO_SESSIONS,
    };
    // A gateway that leaves is no cause for a warning here.
    const CICM = this.#openCicsListener(
      'CICM',
      new ListeningLink({ ...cicm, env, logger: silentLogger }, this.#mro),
    );
    this.frontEnd = { IMSA, IMSE, CICA, CICB, CICP, CICM };
  }

  /** Runs the work that the last process left. */
  start(): void {
    this.ims.start();
    this.cics.start();
    this.linkRegion.start();
  }

  /** Replaces the user's own transactions and programs. Those that are running finish as they were. */
  define({ transactions, programs = [] }: Pick<HostsOptions, 'transactions' | 'programs'>): void {
    this.ims.define(transactions);
    this.cics.define(transactions);
    this.linkRegion.define(programs);
  }

  listenDlsw(address: Address): Promise<Address> {
    return this.#sna.listen(address);
  }

  async listenImsConnect(address: Address): Promise<Address> {
    const { ims, faults, network } = this;
    const { logger, imsconnect: settings } = this.options;
    const listener = await listenImsConnect({
      ims,
      faults,
      racf: this.racf,
      env: network.env,
      logger,
      address,
      settings,
    });
    this.#closeImsConnect = () => listener.close();
    return listener.address;
  }

  async listenCicsWeb(address: Address): Promise<Address> {
    const { linkRegion: links, faults, network } = this;
    const { logger, cicsweb: settings } = this.options;
    this.#cicsWeb = await listenCicsWeb({
      links,
      faults,
      racf: this.racf,
      env: network.env,
      logger,
      address,
      settings,
      // An outage has to take the whole pool, or the gateway would ask again on its next connection.
      onCut: () => void (network.refusing && network.dropAll()),
    });
    return this.#cicsWeb.address;
  }

  async listenElm(address: Address): Promise<Address> {
    const { linkRegion: links, faults, network } = this;
    this.#elm = await listenElm({ links, faults, env: network.env, logger: this.options.logger, address });
    return this.#elm.address;
  }

  listenMro(address: Address): Promise<Address> {
    return this.#mro.listen(address);
  }

  dropLinks(): void {
    this.#sna.dropLinks();
    this.ee.dropLinks();
    this.network.dropAll();
  }

  coldStartNext(): void {
    for (const listener of this.#lu61) listener.coldStartNext();
  }

  async close(): Promise<void> {
    for (const listener of [...this.#lu61, ...this.#cicsListeners]) listener.close();
    this.#closeImsConnect?.();
    this.#cicsWeb?.close();
    this.#elm?.close();
    await this.links.get('CICM')?.close();
    await this.#sna.close();
    await this.ee.close();
    this.network.dropAll();
    this.cics.close();
    this.ims.close();
  }

  #openCicsListener(name: string, link: CicsLink): OutputQueue {
    const { cics, faults, ims, options } = this;
    const listener = new CicsListener({
      name,
      link,
      cics,
      links: this.linkRegion,
      racf: this.racf,
      faults,
      queues: ims.queues,
      clock: options.env,
      logger: options.logger,
    });
    this.#cicsListeners.push(listener);
    this.links.set(name, link);
    return listener.frontEnd;
  }

  #openLu61(name: string, shared: OutputQueue, serve: Lu61Listener['serve']): void {
    const listener = new Lu61Listener({
      name,
      serve,
      openLink: (recovery, asSecondary) =>
        this.#sna.application({
          name,
          protocol: 'lu61',
          recovery,
          asSecondary,
          bind: { bidFirst: name === 'CICB', ...this.options.bind },
        }),
      queues: this.ims.queues,
      shared,
      faults: this.faults,
      clock: this.network.env,
      logger: this.options.logger,
    });
    this.#lu61.push(listener);
    this.links.set(name, listener.link);
  }
}
