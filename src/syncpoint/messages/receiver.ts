import { findHeader, isDataHeader, IUTYPE, type Header } from '../../../codecs/fmh/headers.js';
import { SENSE } from '../../../codecs/sna/index.js';
import { GatewayError } from '../../core/errors.js';
import { FlowReader } from '../../core/flow-reader.js';
import { OK, type DataFlow, type ErrorFlow, type Flow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import { pause } from '../../core/waiting.js';
import type { Output } from './ports.js';
import type { SessionRecovery } from '../stsn/recovery.js';
import type { SessionLog } from '../stsn/session-log.js';

const END_BRACKET: DataFlow = { type: 'data', headers: [], records: [], indicator: 'end' };
/** A refused bid leaves the message on the host's queue, to be offered again. */
const NOT_NOW: ErrorFlow = {
  type: 'error',
  error: new GatewayError('unavailable', 'the gateway cannot store output now', { sense: SENSE.bidRefused }),
  indicator: 'end',
  bare: true,
};
/** The most that a partner may send without a sync point, in characters of base64. */
const UNCOMMITTED_LIMIT = 64 * 1024 * 1024;
/** Output waits a little for room, or the host would offer it again at once. Then starts need the session. */
const ROOM_TRIES = 6;
const ROOM_PAUSE_MS = 100;
/** Even an empty record takes memory. */
const BYTES_PER_RECORD = 32;
/** The longest header, as JSON. */
const BYTES_PER_HEADER = 1024;

interface ReceiveSettings {
  recovery: SessionRecovery;
  /** How long the host may keep the session without sending anything. */
  patience: number;
  newId(): string;
  /** Whether output of this size may be stored. Without it there is always room. */
  hasRoom?(size: number): boolean;
}

export interface Takeover {
  /** The channel's first holder has gone, and with it whoever the output was for. */
  stray?: boolean;
  /** A flow that the caller has already taken from the channel. */
  first?: DataFlow;
}

const NAMING: ReadonlySet<Header['kind']> = new Set(['attach', 'scheduler', 'syserror', 'sysstat']);

/** Gathers chains into messages. */
class Assembly {
  #messages: Output[] = [];
  /** A message without headers has those of the one before it. */
  #headers: Header[] = [];
  size = 0;

  constructor(
    private readonly newId: () => string,
    private readonly stray?: boolean,
  ) {}

  add({ headers, records }: DataFlow): void {
    const naming = headers.filter(({ kind }) => NAMING.has(kind));
    const further = headers.filter(isDataHeader);
    // An attach header stays in force, so a later START in the bracket need not repeat it.
    const inForce = naming[0]?.kind === 'scheduler' && findHeader(this.#headers, 'attach');
    if (naming.length > 0) this.#headers = inForce ? [inForce, ...naming] : naming;
    else if (records.length === 0 && further.length === 0) return;
    let message = naming.length === 0 && this.#multiChain ? this.#messages.at(-1) : undefined;
    if (!message) {
      message = { id: this.newId(), headers: [...this.#headers], records: [], stray: this.stray };
      this.#messages.push(message);
    }
    message.headers.push(...further);
    this.size += further.length * BYTES_PER_HEADER;
    for (const record of records) {
      const text = record.toString('base64');
      message.records.push(text);
      this.size += text.length + BYTES_PER_RECORD;
    }
  }

  /** Later chains belong to what has come, or must commit it. */
  get unfinished(): boolean {
    const isProtected = ({ headers }: Output): boolean => findHeader(headers, 'scheduler')?.protect ?? false;
    return this.#multiChain || this.#messages.some(isProtected);
  }

  take(): Output[] {
    this.size = 0;
    return this.#messages.splice(0);
  }

  get #multiChain(): boolean {
    return findHeader(this.#headers, 'attach')?.iutype === IUTYPE.multiChain;
  }
}

async function findRoom(size: number, settings: ReceiveSettings): Promise<boolean> {
  for (let tries = 1; settings.hasRoom?.(size) === false; tries++) {
    if (tries === ROOM_TRIES) return false;
    await pause(settings.recovery.context.clock, ROOM_PAUSE_MS);
  }
  return true;
}

/** True once the output is safe. A sync point on a logged session is saved with its number, in one write. */
async function keep(
  outputs: Output[],
  flow: DataFlow,
  recovery: SessionRecovery,
  log?: SessionLog,
): Promise<boolean> {
  if (log && flow.ask === 'commit' && flow.sequence !== undefined) return log.receive(outputs, flow.sequence);
  const { deliveries, logger, sysid } = recovery.context;
  try {
    for (const output of outputs) await deliveries.relay(output);
    return true;
  } catch (error) {
    const fate = flow.ask ? 'the host keeps it' : 'it is lost, since the host asked for no acknowledgement';
    logger[flow.ask ? 'warn' : 'error']({ sysid, err: error }, `cannot store output; ${fate}`);
    return false;
  }
}

/** Takes all that the host sends in one bracket, and acknowledges nothing before it is stored. */
export async function receiveOutput(
  channel: Channel,
  settings: ReceiveSettings,
  { stray, first }: Takeover = {},
): Promise<void> {
  const { recovery, patience } = settings;
  try {
    const log = recovery.logOf(channel);
    const flows = new FlowReader(recovery.context.clock, channel);
    const assembly = new Assembly(() => settings.newId(), stray);
    if (channel.resumed === 'sending') return channel.send(END_BRACKET);

    let flow: Flow | undefined = first ?? (await flows.nextWithin(patience));
    for (; flow; flow = await flows.nextWithin(patience)) {
      if (flow.type === 'ok' || flow.type === 'forget') continue;
      if (flow.type !== 'data' || flow.ask === 'prepare') return;
      assembly.add(flow);
      if (assembly.size > UNCOMMITTED_LIMIT) return;
      const whole = flow.ask === 'commit' || flow.indicator !== 'more' || !assembly.unfinished;
      // Output that asks for no answer is ours already, and is stored while Redis takes it at all.
      if (whole && flow.ask && !(await findRoom(assembly.size, settings))) return channel.send(NOT_NOW);
      if (whole && !(await keep(assembly.take(), flow, recovery, log))) {
        // A write that failed may yet have reached the log, and only STSN can square that with the host.
        if (log?.ended) channel.drop?.();
        else if (flow.ask) channel.send(NOT_NOW);
        return;
      }
      if (flow.ask) channel.send(OK);
      if (flow.indicator === 'turn') channel.send(END_BRACKET);
      if (flow.indicator !== 'more') return;
    }
  } finally {
    channel.release();
  }
}
