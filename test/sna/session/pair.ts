// Half-sessions in memory. Nothing crosses until `pump`, so a test can make two PIUs meet on the way.
import { buildPiu, LU61_BIND, LU62_BIND, parsePiu, type Piu } from '../../../codecs/sna/index.js';
import { GatewayError } from '../../../src/core/errors.js';
import type { Channel } from '../../../src/core/link.js';
import { PrimarySession, SecondarySession, type HalfSession } from '../../../src/sna/session/index.js';

export const bytes = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');
export const hex = (buffer: Buffer) => buffer.toString('hex').toUpperCase();
export const OK = { type: 'ok' } as const;

export const error = (sense: string, indicator, more = {}) =>
  ({ type: 'error', error: new GatewayError('host', 'test', { sense }), indicator, ...more }) as const;

export type Held = Channel & { flows: any[] };

function hold(channel: Channel): Held {
  const flows: any[] = [];
  channel.onFlow((flow) => flows.push(flow));
  return Object.assign(channel, { flows });
}

export class Side {
  session!: HalfSession;
  free = false;
  ended?: GatewayError;
  readonly attached: Held[] = [];
  readonly outbox: Piu[] = [];
  onFree?: () => void;
  readonly events = {
    transmit: (piu: Piu) => void this.outbox.push(piu),
    available: (free: boolean) => {
      this.free = free;
      if (free) this.onFree?.();
    },
    attach: (channel: Channel) => void this.attached.push(hold(channel)),
    ended: (why: GatewayError) => {
      this.ended = why;
      this.free = false;
    },
  };

  lend(): Held {
    if (!this.free) throw new Error('the session is not free');
    this.free = false;
    return hold(this.session.lend());
  }

  /** Takes what has been sent, as whole PIUs in hex. */
  sent(): string[] {
    return this.outbox.splice(0).map((piu) => hex(buildPiu(piu)));
  }

  /** Gives it PIUs in hex, and returns what it sends in answer. */
  hears(...frames: string[]): string[] {
    for (const frame of frames) this.session.receive(parsePiu(bytes(frame)));
    return this.sent();
  }
}

/** The gateway's half alone, for a test that plays the host byte by byte. */
export function gatewayFor(bind: string, settings = {}): Side {
  const side = new Side();
  const all = { name: 'S001', protocol: 'lu61', partnerIsIms: true, ...settings } as const;
  side.session = new SecondarySession(all, parsePiu(bytes(bind)), side.events);
  return side;
}

export class Pair {
  readonly host = new Side();
  readonly gateway = new Side();

  constructor({ protocol = 'lu61', bind = {}, side = {}, host = {}, gateway = {} }: any = {}) {
    const template = { ...(protocol === 'appc' ? LU62_BIND : LU61_BIND), ...bind };
    const image = {
      ...template,
      primary: { ...template.primary, ...side },
      secondary: { ...template.secondary, ...side },
    };
    const addresses = { local: 1, remote: 2, odai: false };
    const primary = new PrimarySession(
      { name: 'H', protocol, bind: image, ...host },
      addresses,
      this.host.events,
    );
    this.host.session = primary;
    const settings = { name: 'G', protocol, winner: true, ...gateway };
    const piu = { daf: 2, oaf: 1, odai: false } as Piu;
    this.gateway.session = new SecondarySession(settings, piu, this.gateway.events);
    primary.begin();
  }

  /** Moves one PIU. Returns it as its sender (G or H), number, RH and RU. */
  step(from: Side): string | undefined {
    const piu = from.outbox.shift();
    if (!piu) return undefined;
    const frame = buildPiu(piu);
    (from === this.host ? this.gateway : this.host).session.receive(parsePiu(frame));
    const number = piu.snf.toString(16).toUpperCase();
    return `${from === this.host ? 'H' : 'G'} ${number} ${hex(frame.subarray(6, 9))} ${hex(piu.ru)}`.trim();
  }

  /** Runs until both sides are quiet. */
  pump(): string[] {
    const lines: string[] = [];
    while (this.gateway.outbox.length + this.host.outbox.length > 0) {
      for (const from of [this.gateway, this.host]) {
        for (let count = from.outbox.length; count > 0; count--) lines.push(this.step(from)!);
      }
    }
    return lines;
  }

  /** The same, letting the logs answer in between. */
  async settle(): Promise<string[]> {
    const lines: string[] = [];
    for (let more = true; more;) {
      await new Promise(setImmediate);
      more = lines.length < lines.push(...this.pump());
    }
    return lines;
  }

  get bothFree(): boolean {
    return this.host.free && this.gateway.free;
  }
}

export function bound(options = {}): Pair {
  const pair = new Pair(options);
  pair.pump();
  return pair;
}

/** The lines without their RUs. */
export const headersOf = (lines: string[]) => lines.map((line) => line.split(' ').slice(0, 3).join(' '));
