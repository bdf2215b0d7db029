// Change number of sessions: how two LUs agree on a mode's limit, on a session of mode SNASVCMG.
//
//   source ── attach 06F1, the limit and each side's winners, turn ──▶ target
//   source ◀── the same, or lower numbers, or a refusal; end ───────── target
//
// The reply's numbers hold. A mode has no sessions until then, and again once the two have lost all their sessions.
// If both ask about one mode at once, the LU with the higher name refuses the other's request as a race.
import { CodecError } from '../../../codecs/errors.js';
import {
  buildCnos,
  buildVariable,
  CNOS_REPLY,
  GDS,
  parseCnos,
  parseVariable,
  SERVICE,
  SERVICE_PROGRAM,
} from '../../../codecs/gds/index.js';
import { encodeName, MAX_QUALIFIED_NAME } from '../../../codecs/sna/fields.js';
import { ChannelWrapper } from '../../core/channel.js';
import type { Env } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { FlowReader } from '../../core/flow-reader.js';
import type { Flow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import { pause } from '../../core/waiting.js';
import { SessionPool } from '../../net/pool.js';
import { negotiate, type Agreement, type Wish } from './limits.js';

export const SERVICE_MODE = 'SNASVCMG';
/** One for each LU to be the winner on. */
export const SERVICE_SESSIONS = 2;
const ANSWER_MS = 10_000;
/** After a lost race or a lost bid, the partner's own request has this long to come. */
const YIELD_MS = 100;
const MOST_TRIES = 20;
const MOST_BYTES = 256;

type Cnos = ReturnType<typeof parseCnos>;

export interface CnosOwner {
  env: Env;
  /** Both are NETID.NAME. */
  name: string;
  partner: string;
  /** Undefined for a mode that this LU does not know. */
  wishFor(mode: string): Wish | undefined;
  modeNames(): Iterable<string>;
  agreed(mode: string, agreement: Agreement): void;
  /** A conversation for another service program, such as the exchange of log names. */
  attach(channel: Channel): void;
  unreadable(why: string): void;
}

/** The partner has answered, and asking again at once would change nothing. */
export class CnosRefusal extends GatewayError {
  constructor(message: string) {
    super('unavailable', message, { condition: 'SYSIDERR' });
  }
}

const recordOf = (cnos: Parameters<typeof buildCnos>[0]): Buffer => buildVariable(GDS.cnos, buildCnos(cnos));

function agreementOf(cnos: Cnos, asSource: boolean): Agreement {
  const { limit, sourceWinners, targetWinners } = cnos;
  return {
    limit,
    winners: asSource ? sourceWinners : targetWinners,
    partnerWinners: asSource ? targetWinners : sourceWinners,
    deactivates: asSource !== cnos.targetDeactivates,
    drains: asSource ? cnos.sourceDrains : cnos.targetDrains,
  };
}

/** Reads one side's whole message. */
async function readCnos(flows: FlowReader, ending: 'turn' | 'end'): Promise<Cnos> {
  let bytes = Buffer.alloc(0);
  for (let indicator = 'more'; indicator !== ending;) {
    const flow = await flows.nextWithin(ANSWER_MS);
    if (!flow) throw new GatewayError('unavailable', `no CNOS came in ${ANSWER_MS / 1000} s`);
    if (flow.type === 'error' || flow.type === 'lost') throw flow.error;
    if (flow.type !== 'data' || flow.ask || !['more', ending].includes(flow.indicator))
      throw new CodecError('a CNOS conversation is out of order');
    bytes = Buffer.concat([bytes, ...flow.records]);
    if (bytes.length > MOST_BYTES) throw new CodecError('a CNOS is too long');
    ({ indicator } = flow);
  }
  const variable = parseVariable(bytes);
  if (variable?.id !== GDS.cnos) throw new CodecError('a CNOS conversation has no variable 1210');
  const cnos = parseCnos(variable.data);
  if (cnos.close) return { ...cnos, limit: 0, sourceWinners: 0, targetWinners: 0 };
  if (cnos.service !== SERVICE.refused && cnos.sourceWinners + cnos.targetWinners > cnos.limit)
    throw new CodecError('a CNOS has more winners than sessions');
  return cnos;
}

/** A channel whose first flow has been looked at, and is still there for its holder. */
class PeekedChannel extends ChannelWrapper {
  readonly #unread: Flow[] = [];
  #handle?: (flow: Flow) => void;

  peek(look: (first: Flow) => void): void {
    this.channel.onFlow((flow) => {
      if (this.#handle) this.#handle(flow);
      else if (this.#unread.push(flow) === 1) look(flow);
    });
  }

  override onFlow(handle: (flow: Flow) => void): void {
    this.#handle = handle;
    for (const flow of this.#unread.splice(0)) this.#handle(flow);
  }
}

/** One LU's side of CNOS with one partner, as the source and as the target. */
export class CnosService {
  /** The sessions of mode SNASVCMG. They are lent to nobody else. */
  readonly pool: SessionPool;
  /** The modes about which our request is on its way. */
  readonly #asking = new Set<string>();
  /** By mode, how many of the partner's requests we have accepted. */
  readonly #accepted = new Map<string, number>();
  /** Requests take turns, so that their replies are applied in order. */
  #queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly owner: CnosOwner) {
    this.pool = new SessionPool({ system: owner.partner, clock: owner.env });
    this.pool.onAttach((attached) => {
      const channel = new PeekedChannel(attached);
      channel.peek((first) => {
        const isCnos = first.type === 'data' && first.connect?.procname === SERVICE_PROGRAM.cnos;
        if (isCnos) void this.#serve(channel);
        else owner.attach(channel);
      });
    });
  }

  /** Asks for what the owner wishes of this mode. Resolves once an agreement is in force: after a race, the partner's. */
  change(mode: string): Promise<void> {
    const changed = this.#queue.then(() => this.#change(mode));
    this.#queue = changed.catch(() => undefined);
    return changed;
  }

  async #change(mode: string): Promise<void> {
    const { env, partner } = this.owner;
    for (let tries = 0; tries < MOST_TRIES; tries++) {
      const before = this.#accepted.get(mode);
      const result = await this.#ask(mode);
      if (result === 'agreed') return;
      await pause(env, YIELD_MS);
      if (result === 'race' && this.#accepted.get(mode) !== before) return;
    }
    throw new CnosRefusal(`${partner} keeps putting off the CNOS for mode ${mode}`);
  }

  async #ask(mode: string): Promise<'agreed' | 'race' | 'outbid'> {
    const { owner, pool } = this;
    const channel = await pool.allocate({ deadline: owner.env.now() + ANSWER_MS }).catch((error: unknown) => {
      throw pool.failure?.error ?? error;
    });
    const { limit = 0, winners = 0 } = owner.wishFor(mode) ?? {};
    const close = limit === 0;
    const counts = { limit, sourceWinners: winners, targetWinners: limit - winners };
    const request = {
      service: SERVICE.request,
      mode,
      ...counts,
      close,
      sourceDrains: close,
      targetDrains: close,
    };
    this.#asking.add(mode);
    try {
      const flows = new FlowReader(owner.env, channel);
      const connect = { procname: SERVICE_PROGRAM.cnos, synclevel: 0, basic: true } as const;
      channel.send({ type: 'data', connect, headers: [], records: [recordOf(request)], indicator: 'turn' });
      return this.#takeReply(mode, limit, await readCnos(flows, 'end'));
    } catch (error) {
      const { sense = '' } = error instanceof GatewayError ? error : {};
      if (/^081[34]/.test(sense)) return 'outbid';
      const why = `the CNOS for mode ${mode} with ${owner.partner} failed: ${messageOf(error)}`;
      if (error instanceof CodecError || error instanceof CnosRefusal) throw new CnosRefusal(why);
      throw new GatewayError('unavailable', why, { condition: 'SYSIDERR', sense: sense || undefined });
    } finally {
      this.#asking.delete(mode);
      channel.release();
    }
  }

  #takeReply(mode: string, asked: number, cnos: Cnos): 'agreed' | 'race' {
    const { owner } = this;
    if (cnos.service === SERVICE.cnosAccepted) {
      if (cnos.mode !== mode || cnos.limit > asked)
        throw new CodecError('the reply names another mode, or more sessions than were asked for');
      owner.agreed(mode, agreementOf(cnos, true));
      return 'agreed';
    }
    if (cnos.service !== SERVICE.refused) throw new CodecError('the answer is no reply');
    if (cnos.reply === CNOS_REPLY.race) return 'race';
    if (cnos.reply === CNOS_REPLY.modeClosed) {
      owner.agreed(mode, { limit: 0, winners: 0, partnerWinners: 0, deactivates: true, drains: false });
      return 'agreed';
    }
    const why = cnos.reply === CNOS_REPLY.unknownMode ? 'it does not know the mode' : `reply ${cnos.reply}`;
    throw new CnosRefusal(why);
  }

  async #serve(channel: Channel): Promise<void> {
    const { owner } = this;
    try {
      const request = await readCnos(new FlowReader(owner.env, channel), 'turn');
      if (request.service !== SERVICE.request || (request.allModes && !request.close))
        throw new CodecError('a CNOS is no request, or sets the limit of all modes');
      const modes = request.allModes ? [...owner.modeNames()] : [request.mode];
      const reply = this.#replyTo(request, modes);
      channel.send({ type: 'data', headers: [], records: [recordOf(reply)], indicator: 'end' });
      if (reply.service === SERVICE.refused) return;
      for (const mode of modes) {
        this.#accepted.set(mode, (this.#accepted.get(mode) ?? 0) + 1);
        owner.agreed(mode, agreementOf(reply, false));
      }
    } catch (error) {
      // Releasing the channel tells the partner, with an abend.
      owner.unreadable(messageOf(error));
    } finally {
      channel.release();
    }
  }

  #replyTo(request: Cnos, modes: readonly string[]): Cnos {
    const refusal = (reply: number): Cnos => ({ ...request, service: SERVICE.refused, reply });
    const accepted = { ...request, service: SERVICE.cnosAccepted, reply: CNOS_REPLY.asAsked };
    if (modes.some((mode) => this.#asking.has(mode)) && this.#winsRaces) return refusal(CNOS_REPLY.race);
    if (request.allModes) return accepted;
    const wish = this.owner.wishFor(request.mode);
    if (!wish) return refusal(CNOS_REPLY.unknownMode);
    if (request.limit === 0) return accepted;
    if (wish.limit === 0) return refusal(CNOS_REPLY.modeClosed);
    const counts = negotiate(request, wish);
    const same = (['limit', 'sourceWinners', 'targetWinners'] as const).every(
      (key) => counts[key] === request[key],
    );
    return same ? accepted : { ...accepted, ...counts, reply: CNOS_REPLY.negotiated };
  }

  /** Names are compared in EBCDIC, where digits come after letters. */
  get #winsRaces(): boolean {
    const bytes = (name: string): Buffer => encodeName(name, 'luname', MAX_QUALIFIED_NAME);
    return bytes(this.owner.name).compare(bytes(this.owner.partner)) > 0;
  }
}
