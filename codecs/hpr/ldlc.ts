// Logical data link control (RFC 2353): the three bytes in front of every datagram.
import { CodecError } from '../errors.js';
import { hexOf } from '../hex.js';

export const EE_PORT = 12_000;
export const EE_PORTS = 5;
export const LLC_HEADER = 3;
/** The index of the port for link control. The others are for the four priorities, from the highest. */
export const CONTROL_PORT = 0;
export const portOf = (priority: number): number => EE_PORTS - 1 - priority;

/** Without the poll or final bit. */
export const LLC_CONTROL = { ui: 0x03, xid: 0xaf, test: 0xe3, disc: 0x43, dm: 0x0f } as const;
export type LlcKind = keyof typeof LLC_CONTROL;
const KINDS = new Map(Object.entries(LLC_CONTROL).map(([kind, code]) => [code as number, kind as LlcKind]));
const POLL = 0x10;

export interface LlcFrame {
  kind: LlcKind;
  dsap: number;
  ssap: number;
  response: boolean;
  /** Poll in a command, final in a response. */
  poll: boolean;
  payload: Buffer;
}

export function parseLlc(datagram: Buffer): LlcFrame {
  if (datagram.length < LLC_HEADER) {
    throw new CodecError('the LLC header is cut short', { offset: datagram.length });
  }
  const source = datagram.readUInt8(1);
  const control = datagram.readUInt8(2);
  const kind = KINDS.get(control & ~POLL);
  if (!kind) throw new CodecError(`LDLC has no frame of type ${hexOf(control, 2)}`, { offset: 2 });
  return {
    kind,
    dsap: datagram.readUInt8(0),
    ssap: source & ~1,
    response: (source & 1) !== 0,
    poll: (control & POLL) !== 0,
    payload: datagram.subarray(LLC_HEADER),
  };
}

export function buildLlc({ kind, dsap, ssap, response, poll, payload }: LlcFrame): Buffer {
  const control = LLC_CONTROL[kind] | (poll ? POLL : 0);
  return Buffer.concat([Buffer.of(dsap, ssap | Number(response), control), payload]);
}

export function buildLlcResponse(command: LlcFrame, kind: LlcKind, payload: Buffer): Buffer {
  const { ssap: dsap, dsap: ssap, poll } = command;
  return buildLlc({ kind, dsap, ssap, response: true, poll, payload });
}

const XID_DONE = { request: 0x03, response: 0x04 } as const;
type XidDone = keyof typeof XID_DONE;

/** Whether a UI frame's packet is for the link itself, and not routed by labels. */
export const isFunctionRouted = (packet: Buffer): boolean => ((packet[0] ?? 0) & 0xe0) === 0xa0;

export const buildXidDone = (which: XidDone): Buffer => Buffer.of(0xa0, 0x10, 0, 1, 0xff, 0, XID_DONE[which]);

export function parseXidDone(packet: Buffer): XidDone {
  const code = packet.readUInt8(packet.length - 1);
  if (packet.length === 7 && packet[4] === 0xff) {
    if (code === XID_DONE.request) return 'request';
    if (code === XID_DONE.response) return 'response';
  }
  throw new CodecError('the function-routed packet is not XID-done', { offset: 0 });
}
