// The links between scripted programs. Each `LoopbackLink` is one session on a loopback socket of its own.
import { z } from 'zod';
import type { Env } from '../../core/env.js';
import { DEFAULT_MODE, type Channel, type Link } from '../../core/link.js';
import { silentLogger } from '../../core/logger.js';
import { DiallingLink, ListeningLink, MroPort } from '../../protocols/mro/index.js';
import { EeHost, EeNetwork, SnaHost, SnaNetwork, type HostLink, type Inspector } from '../../sna/index.js';
import { Fid5Referee } from '../../simulator/referee/fid5.js';
import { Referee } from '../../simulator/referee/index.js';
import { PROFILES, type SnaProtocol } from '../../sna/session/index.js';
import type { Transport } from '../over-ee.js';
import { Tap } from './tap.js';

export const loopbackSettings = z.strictObject({
  protocol: z.enum(['lu61', 'appc', 'mro']),
  synclevel: z.literal([1, 2]).default(2),
});

export type LoopbackSettings = z.output<typeof loopbackSettings>;

const LOOPBACK = { host: '127.0.0.1', port: 0 };
const NAME = 'PARTNER';

interface Ends {
  front: Link;
  back: Link;
  close(): Promise<void>;
}

export class LoopbackLink {
  readonly taps: Readonly<Record<'front' | 'back', Tap>>;
  /** What the referee has found. */
  readonly violations: string[] = [];
  readonly ends: Promise<Ends>;
  /** The link has been cut. */
  failed = false;

  constructor(
    env: Env,
    readonly settings: LoopbackSettings,
    private readonly transport: Transport,
  ) {
    this.taps = { front: new Tap(env), back: new Tap(env) };
    const open = {
      lu61: () => this.#openSna('lu61'),
      appc: () => this.#openSna('appc'),
      mro: () => this.#openMro(),
    };
    this.ends = open[settings.protocol]();
  }

  /** Whether another conversation can use the link at once, with nothing left over from the last one. */
  async isClean(): Promise<boolean> {
    const { front, back } = await this.ends;
    const isFree = (link: Link): boolean =>
      link.status().up && link.status().sessions.every(({ state }) => state === 'free');
    return !this.failed && !this.taps.front.muted && !this.taps.back.muted && isFree(front) && isFree(back);
  }

  async allocate(deadline: number): Promise<{ channel: Channel; attached: Promise<Channel> }> {
    const { front, back } = await this.ends;
    const attached = new Promise<Channel>((resolve) => back.onAttach(resolve));
    const channel = await front.allocate({ deadline });
    this.taps.front.forget();
    this.taps.back.forget();
    return { channel, attached };
  }

  async cut(): Promise<void> {
    this.failed = true;
    await Promise.all([this.taps.front.cut(), this.taps.back.cut()]);
  }

  async close(): Promise<void> {
    const ends = await this.ends;
    await this.cut();
    await ends.close();
  }

  #inspector(referee: Inspector): Inspector {
    return {
      inspect: (from, frame) => {
        const finding = referee.inspect(from, frame);
        if (finding) this.violations.push(finding.message);
        return finding;
      },
    };
  }

  async #openMro(): Promise<Ends> {
    const common = { node: NAME, system: NAME, sessions: 1, logger: silentLogger };
    const { env } = this.taps.back;
    const port = new MroPort(env, silentLogger);
    const back = new ListeningLink({ ...common, applid: NAME, netname: 'FRONT', env }, port);
    const address = await port.listen(LOOPBACK);
    const names = { applid: 'FRONT', netname: NAME };
    const front = new DiallingLink({ ...common, ...names, address, env: this.taps.front.env });
    await front.start();
    return { front, back, close: async () => void (await Promise.all([front.close(), back.close()])) };
  }

  async #openSna(protocol: SnaProtocol): Promise<Ends> {
    const { synclevel } = this.settings;
    const host = new SnaHost(this.taps.back.env, { inspect: () => this.#inspector(new Referee()) });
    const back = host.application({ name: NAME, protocol, bind: { synclevel } });
    if (this.transport === 'ee') return this.#openEe(protocol, back);
    const address = await host.listen(LOOPBACK);
    const system = { system: NAME, netname: NAME, sessions: 1 } as const;
    const front = new SnaNetwork(this.taps.front.env).link({ ...system, protocol, address, synclevel });
    await front.start();
    return { front, back, close: async () => void (await Promise.all([front.close(), host.close()])) };
  }

  async #openEe(protocol: SnaProtocol, back: HostLink): Promise<Ends> {
    const inspect = (): Inspector => this.#inspector(new Fid5Referee());
    const host = new EeHost(this.taps.back.env, { cpName: 'NETA.BACK', application: () => back, inspect });
    const address = await host.listen(LOOPBACK);
    const { synclevel } = this.settings;
    const plans = [{ name: 'S001', qualifiers: { primary: 'S001', secondary: 'S001' } }];
    const mode = {
      name: DEFAULT_MODE,
      maximum: 1,
      winners: 1,
      autoconnect: 'all',
      sessions: ['S001'],
    } as const;
    const sessions = PROFILES[protocol].resynchronises
      ? { plans }
      : { plans: [], modePlans: [mode], modename: mode.name };
    const options = {
      system: NAME,
      netname: NAME,
      protocol,
      address,
      listen: LOOPBACK,
      synclevel,
      ...sessions,
    };
    const front = new EeNetwork(this.taps.front.env).emptyLink(options);
    front.add('NETA.FRONT');
    await front.start();
    return { front, back, close: () => Promise.all([front.close(), back.close()]).then(() => host.close()) };
  }
}

/** Binding a session costs more than most conversations do, so clean links are used again. */
export class LoopbackLinks {
  readonly #spare = new Map<string, LoopbackLink[]>();
  readonly #closing: Promise<void>[] = [];

  constructor(
    readonly env: Env,
    private readonly transport: Transport,
  ) {}

  take(settings: LoopbackSettings): LoopbackLink {
    return this.#sparesFor(settings).pop() ?? new LoopbackLink(this.env, settings, this.transport);
  }

  async giveBack(loopback: LoopbackLink): Promise<void> {
    if (loopback.violations.length === 0 && (await loopback.isClean()))
      this.#sparesFor(loopback.settings).push(loopback);
    else this.#closing.push(loopback.close());
  }

  async close(): Promise<void> {
    await Promise.all([
      ...this.#closing,
      ...[...this.#spare.values()].flat().map((loopback) => loopback.close()),
    ]);
  }

  #sparesFor({ protocol, synclevel }: LoopbackSettings): LoopbackLink[] {
    const key = `${protocol} ${synclevel}`;
    const spares = this.#spare.get(key) ?? [];
    this.#spare.set(key, spares);
    return spares;
  }
}
