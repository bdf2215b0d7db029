import { attachHeader, RECFM, type AttachHeader } from '../../codecs/fmh/index.js';
import type { AttachOptions, HostRules, Opener } from '../core/rules.js';

/** A message queue takes segments. A program expects its data bare, which only one record can be. */
export function usualRecfm({ queuesMessages }: HostRules, count: number): number {
  return queuesMessages || count > 1 ? RECFM.vlvb : RECFM.chain;
}

export function attachByHeader(host: HostRules, options: AttachOptions): Opener {
  const headersFor = (count: number): AttachHeader[] => [
    attachHeader({ ...options, recfm: options.recfm ?? usualRecfm(host, count) }),
  ];
  const single = headersFor(1);
  let several: AttachHeader[] | undefined;
  const ask = host.queuesMessages ? 'commit' : undefined;
  return (records) => {
    const headers = records.length > 1 ? (several ??= headersFor(records.length)) : single;
    return { type: 'data', headers, records, indicator: 'turn', ask };
  };
}
