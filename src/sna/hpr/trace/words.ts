// Link control, RTP headers and route setup in words.
import { hexOf } from '../../../../codecs/hex.js';
import {
  OUT_OF_BAND,
  parseRouteSetup,
  parseXid3,
  parseXidDone,
  RTP,
  type ClassOfService,
  type LlcFrame,
  type Packet,
  type RouteVector,
} from '../../../../codecs/hpr/index.js';
import { describeXid } from '../../../trace/command-words.js';
import { count, fields, noting, senseInWords, type Description } from '../../../trace/description.js';

const PRIORITIES = ['low', 'medium', 'high', 'network'];
const CLOSING: Readonly<Record<number, string>> = {
  [OUT_OF_BAND.askToEnd]: 'asks to end the connection',
  [OUT_OF_BAND.agreed]: 'agrees to end the connection',
  [OUT_OF_BAND.refused]: 'refuses to end the connection',
};

export const cosFields = (cos?: ClassOfService): Record<string, string | undefined> => ({
  cos: cos?.name,
  priority: cos && PRIORITIES[cos.priority],
});

const routeInWords = (route?: RouteVector): string | undefined =>
  route?.hops.map(({ tg, cpName }) => `TG${tg}>${cpName}`).join(',');

/** Any frame but an RTP packet. */
export function describeLinkControl({ kind, response, payload }: LlcFrame, bytes: Buffer): Description {
  const name = kind === 'ui' ? 'XID-done' : kind.toUpperCase();
  const title = response && kind !== 'dm' ? `${name} response` : name;
  const details: string[] = [];
  const description = { layer: 'ldlc', title, details, routine: kind === 'test', bytes };
  return noting(description, () => {
    if (kind === 'ui' && parseXidDone(payload) === 'response') description.title = 'XID-done response';
    if (kind === 'test' && payload.length > 0) details.push(count(payload.length, 'byte'));
    if (kind !== 'xid') return;
    details.push(describeXid(payload));
    if ((payload[0] ?? 0) >> 4 !== 3) return;
    const { tg, complete, capabilities, error } = parseXid3(payload);
    const sap = capabilities?.sap === undefined ? undefined : hexOf(capabilities.sap, 2);
    details.push(fields({ tg, complete, hpr: capabilities !== undefined, sap }));
    if (error) details.push(`refused with sense ${senseInWords(error)}`);
  });
}

function titleOf({ segments, flags, data }: Packet): string {
  if (segments.fault) return 'RTP fault';
  if (segments.setup) return 'RTP setup';
  if (segments.switching) return 'RTP path switch';
  if (segments.outOfBand !== undefined || flags & RTP.last) return 'RTP close';
  if (segments.status?.gap) return 'RTP gap';
  return data.length > 0 ? 'RTP data' : 'RTP status';
}

/** `header` is the datagram without its data, which may hold a password. */
export function describePacket(packet: Packet, header: Buffer, repeated: boolean): Description {
  const { tcid, sequence, flags, qualifier, data } = packet;
  const { setup, status, idExchange, outOfBand, fault, switching, rate } = packet.segments;
  const spans = status?.spans.map((span) => span.join('-')).join(',');
  const topic = setup && (typeof setup.topic === 'string' ? { topic: setup.topic } : cosFields(setup.topic));
  const details = [
    setup && fields({ ...topic, from: qualifier?.cpName, to: setup.target?.cpName }),
    fields({ tcid, bsn: sequence, bytes: data.length || undefined, 'receives-at': idExchange }),
    switching && fields({ 'max-packet': switching.maxPacket, alive: `${switching.aliveSeconds}s` }),
    status && fields({ expects: status.received, holds: spans, sync: status.sync, echo: status.echo }),
    rate && `rate ${rate.kind}${rate.kind === 'reply' || rate.kind === 'both' ? `: ${rate.verdict}` : ''}`,
    outOfBand !== undefined && (CLOSING[outOfBand] ?? `out of band ${hexOf(outOfBand, 4)}`),
    fault && `sense ${senseInWords(fault)}`,
  ].filter((line) => typeof line === 'string');
  const { start, end, last, statusWanted, atOnce } = RTP;
  const named = Object.entries({ start, end, last, 'status-wanted': statusWanted, 'at-once': atOnce });
  const indicators = [
    ...named.flatMap(([name, bit]) => (flags & bit ? name : [])),
    ...(repeated ? ['again'] : []),
  ];
  const title = titleOf(packet);
  const routine = title === 'RTP data' || title === 'RTP status';
  return { layer: 'rtp', title, indicators, details, routine, bytes: header };
}

export function describeRouteSetup(bytes: Buffer): Description {
  const description: Description = { layer: 'rtp', title: 'route setup', details: [], bytes };
  return noting(description, () => {
    const { reply, lu, cpName, cos, route, nce, procedure, sense } = parseRouteSetup(bytes);
    if (reply) description.title = 'route setup reply';
    const facts = { lu, cp: cpName, ...cosFields(cos), route: routeInWords(route), nce: nce?.label };
    description.details.push(fields({ ...facts, pcid: procedure.pcid }));
    if (sense) description.details.push(`refused with sense ${senseInWords(sense)}`);
  });
}
