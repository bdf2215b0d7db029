import { findHeader, PROCESS, type Header } from '../../../codecs/fmh/index.js';
import { ChannelWrapper } from '../../core/channel.js';
import type { DataFlow } from '../../core/flow.js';
import type { Channel, Link } from '../../core/link.js';
import type { PartnerRules } from '../../core/rules.js';
import type { System } from '../../core/system.js';
import { labelHeader, START_RECEIVER } from './format.js';

/** IMS takes an asynchronous message as ATTACH with SEND LAST. On APPC and MRO that becomes a protected START. */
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

/** A start in the private format of format.ts. `attach` says that it begins an APPC conversation. */
export function shipped(
  { headers, records, indicator, ask, startId, user }: DataFlow,
  synclevel: 1 | 2,
  attach: boolean,
): DataFlow {
  return {
    type: 'data',
    headers: startId
      ? [...asStart(headers), labelHeader({ id: startId.replaceAll('-', ''), records: records.length })]
      : headers,
    records,
    indicator,
    user,
    // Sync level 1 has no sync point, so it asks for confirmation of the conversation's end instead.
    ask: ask === 'commit' && synclevel === 1 ? 'confirm' : ask,
    connect: attach ? { ...START_RECEIVER, synclevel } : undefined,
  };
}

/** Wraps a channel so that it takes starts in their LU6.1 form, each with its `startId`. */
export function withPrivateStarts(channel: Channel, { attachBy }: PartnerRules): Channel {
  const { can } = channel;
  const synclevel = can.has('prepare') ? 2 : 1;
  let attached = attachBy !== 'connect';
  let linking = false;
  return new ChannelWrapper(channel, {
    send(flow) {
      // A queued program link names the program that it attaches.
      linking ||= flow.type === 'data' && flow.connect !== undefined;
      channel.send(flow.type === 'data' && !linking ? shipped(flow, synclevel, !attached) : flow);
      attached ||= flow.type === 'data';
    },
  });
}

/** Wraps an APPC or MRO link so that `StartSender` can use it as it does an LU6.1 link. */
export function carryingStarts({ link, rules }: System): Link {
  if (rules.settlesStarts !== 'resend') return link;
  return {
    protocol: link.protocol,
    start: () => link.start(),
    allocate: async (options) => withPrivateStarts(await link.allocate(options), rules),
    onAttach: (handle) => link.onAttach(handle),
    status: () => link.status(),
    onChange: (handle) => link.onChange(handle),
    close: () => link.close(),
  };
}
