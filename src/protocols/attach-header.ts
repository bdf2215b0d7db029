import { attachHeader, RECFM, type AttachHeader } from '../../codecs/fmh/index.js';
import type { AttachOptions, HostRules, Opener } from '../core/rules.js';
import type { RecordFormat } from '../core/system.js';

/** Unless the connection says otherwise, a message queue takes segments and a program bare data. Only one record can be bare. */
export function usualRecfm(
  { queuesMessages }: HostRules,
  count: number,
  recordformat?: RecordFormat,
): number {
  const blocks = recordformat ? recordformat === 'vb' : queuesMessages;
  return blocks || count > 1 ? RECFM.vlvb : RECFM.chain;
}

export function attachByHeader(host: HostRules, options: AttachOptions, recordformat?: RecordFormat): Opener {
  const headersFor = (count: number): AttachHeader[] => [
    attachHeader({ ...options, recfm: options.recfm ?? usualRecfm(host, count, recordformat) }),
  ];
  const single = headersFor(1);
  let several: AttachHeader[] | undefined;
  const ask = host.queuesMessages ? 'commit' : undefined;
  return (records) => {
    const headers = records.length > 1 ? (several ??= headersFor(records.length)) : single;
    return { type: 'data', headers, records, indicator: 'turn', ask };
  };
}
