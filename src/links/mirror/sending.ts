import { findHeader, PROCESS, type Header } from '../../../codecs/fmh/index.js';
import type { DataFlow } from '../../core/flow.js';
import type { Channel, Link } from '../../core/link.js';
import { labelHeader, MIRROR } from './format.js';

/** SEND LAST is a way to reach IMS. Here the same message is a protected START. */
function asStart(headers: readonly Header[]): readonly Header[] {
  const [attach, ...others] = headers;
  if (attach?.kind !== 'attach' || findHeader(headers, 'scheduler')) return headers;
  const { iutype, datastr, recfm, ...names } = attach;
  return [
    { kind: 'attach', process: PROCESS.scheduler, iutype, datastr, recfm },
    { ...names, kind: 'scheduler', replyWanted: false, protect: true },
    ...others,
  ];
}

/** A start as it travels to the mirror. `attach` says that it begins an APPC conversation. */
export function shipped(
  { headers, records, then, ask, startId }: DataFlow,
  synclevel: 1 | 2,
  attach: boolean,
): DataFlow {
  return {
    type: 'data',
    headers: startId
      ? [...asStart(headers), labelHeader({ id: startId.replaceAll('-', ''), records: records.length })]
      : headers,
    records,
    then,
    // The end of the conversation is the sync point, so sync level 1 can ask about it too.
    ask: ask === 'commit' && synclevel === 1 ? 'confirm' : ask,
    connect: attach ? { ...MIRROR, synclevel } : undefined,
  };
}

/** Takes starts as they would go on LU6.1, each with its `startId`. */
export function toMirror(channel: Channel): Channel {
  const { protocol, session, can } = channel;
  const synclevel = can.has('prepare') ? 2 : 1;
  let attached = protocol !== 'appc';
  return {
    protocol,
    session,
    can,
    send(flow) {
      channel.send(flow.type === 'data' ? shipped(flow, synclevel, !attached) : flow);
      attached ||= flow.type === 'data';
    },
    onFlow: (handle) => channel.onFlow(handle),
    release: () => channel.release(),
  };
}

export function usesMirror({ protocol }: Pick<Link, 'protocol'>): boolean {
  return protocol === 'appc' || protocol === 'mro';
}

/** The link as a courier of starts sees it. */
export function carryingStarts(link: Link): Link {
  if (!usesMirror(link)) return link;
  return {
    protocol: link.protocol,
    start: () => link.start(),
    allocate: async (options) => toMirror(await link.allocate(options)),
    onAttach: (handle) => link.onAttach(handle),
    status: () => link.status(),
    onChange: (handle) => link.onChange(handle),
    close: () => link.close(),
  };
}
