// The resynchronisation conversation: one message each way, with the log names (GDS 1211) and then the state of
// each unit of work to compare (GDS 1213). Their layouts are unconfirmed, so only gateways and the simulator answer.
// The end that began the syncpoint attaches 06F2 on APPC, or CLS2 on MRO. Log names are also exchanged before a
// link's first conversation in a unit, and again after the link has been down.
import { attachHeader, findHeader } from '../../codecs/fmh/index.js';
import {
  buildCompareStates,
  buildLogNames,
  buildVariable,
  GDS,
  parseCompareStates,
  parseLogNames,
  parseVariable,
  SERVICE,
  SERVICE_PROGRAM,
  type CompareStates,
} from '../../codecs/gds/index.js';
import type { Clock } from '../core/env.js';
import { GatewayError } from '../core/errors.js';
import { FlowReader } from '../core/flow-reader.js';
import type { DataFlow } from '../core/flow.js';
import type { Channel } from '../core/link.js';
import type { PartnerRules } from '../core/rules.js';

/** MRO has no service programs, so it goes by the name of the CICS transaction. */
const MRO_TRANSACTION = 'CLS2';
const PATIENCE_MS = 10_000;
const MOST_BYTES = 1 << 20;
const INSTANCE_DIGITS = 12;
const NO_BYTES = Buffer.alloc(0);

export type WireState = CompareStates['state'];

export interface Comparison {
  branch: string;
  state: WireState;
}

export interface ResyncMessage {
  logName: string;
  /** In a request: the log that the states are meant for. */
  partnerLogName?: string;
  /** In a reply: that log is not here. */
  refused?: boolean;
  states: Comparison[];
}

export function isResync({ connect, headers }: DataFlow): boolean {
  if (connect) return connect.procname === SERVICE_PROGRAM.resync;
  return findHeader(headers, 'attach')?.process === MRO_TRANSACTION;
}

function build({ logName, partnerLogName, states }: ResyncMessage, service: number): Buffer[] {
  const names = buildLogNames({ service, warm: true, lu: logName, logName, partnerLogName });
  const compared = states.map(({ branch, state }) => {
    const dot = branch.lastIndexOf('.');
    const [lu, number] = [branch.slice(0, dot), branch.slice(dot + 1)];
    const sequence = parseInt(number.slice(INSTANCE_DIGITS), 16);
    const uow = { lu, instance: number.slice(0, INSTANCE_DIGITS), sequence };
    return buildCompareStates({ service, state, uow, correlator: NO_BYTES, sessionInstance: NO_BYTES });
  });
  return [
    buildVariable(GDS.logNames, names),
    ...compared.map((data) => buildVariable(GDS.compareStates, data)),
  ];
}

function parse(bytes: Buffer): ResyncMessage {
  let rest = bytes;
  const take = (id: number): Buffer => {
    const variable = parseVariable(rest);
    if (variable?.id !== id) throw new GatewayError('host', 'the partner sent no valid resynchronisation');
    rest = rest.subarray(variable.length);
    return variable.data;
  };
  const { service, logName, partnerLogName } = parseLogNames(take(GDS.logNames));
  const states: Comparison[] = [];
  while (rest.length > 0) {
    const { uow, state } = parseCompareStates(take(GDS.compareStates));
    const number = uow.instance + uow.sequence.toString(16).padStart(4, '0');
    states.push({ branch: `${uow.lu}.${number.toUpperCase()}`, state });
  }
  return { logName, partnerLogName, refused: service === SERVICE.refused, states };
}

async function receive(flows: FlowReader, first?: DataFlow): Promise<ResyncMessage> {
  const pieces: Buffer[] = [];
  for (
    let size = 0, flow = first ?? (await flows.nextWithin(PATIENCE_MS));
    ;
    flow = await flows.nextWithin(PATIENCE_MS)
  ) {
    if (flow?.type === 'lost' || flow?.type === 'error') throw flow.error;
    if (flow?.type !== 'data') throw new GatewayError('timeout', 'the partner did not resynchronise');
    for (const record of flow.records) {
      pieces.push(record);
      size += record.length;
    }
    if (size > MOST_BYTES) throw new GatewayError('host', 'the resynchronisation message is too long');
    if (flow.indicator !== 'more') return parse(Buffer.concat(pieces));
  }
}

export interface Dialled {
  channel: Channel;
  rules: PartnerRules;
}

/** It releases the channel. */
export async function ask(
  { channel, rules }: Dialled,
  clock: Clock,
  request: ResyncMessage,
): Promise<ResyncMessage> {
  try {
    const flows = new FlowReader(clock, channel);
    const attach: Pick<DataFlow, 'headers' | 'connect'> =
      rules.attachBy === 'connect'
        ? { headers: [], connect: { procname: SERVICE_PROGRAM.resync, synclevel: 0, basic: true } }
        : { headers: [attachHeader({ process: MRO_TRANSACTION })] };
    channel.send({ type: 'data', ...attach, records: build(request, SERVICE.request), indicator: 'turn' });
    return await receive(flows);
  } finally {
    channel.release();
  }
}

/** Serves a conversation for whose first flow `isResync` holds. It releases the channel. */
export async function answerResync(
  channel: Channel,
  first: DataFlow,
  clock: Clock,
  answer: (request: ResyncMessage) => Promise<ResyncMessage>,
): Promise<void> {
  try {
    const reply = await answer(await receive(new FlowReader(clock, channel), first));
    const records = build(reply, reply.refused ? SERVICE.refused : SERVICE.accepted);
    channel.send({ type: 'data', headers: [], records, indicator: 'end' });
  } finally {
    channel.release();
  }
}
