import { buildHeaders, findHeader, RECFM } from '../../../codecs/fmh/index.js';
import type { PartnerKind } from '../../core/link.js';
import type { PartnerRules } from '../../core/rules.js';
import type { RecordFormat } from '../../core/system.js';
import { attachByHeader } from '../attach-header.js';
import { HOSTS } from '../hosts.js';

const VLVB_PREFIX = 2;
/** A start, or the partner system's own report. */
const OUTPUT_HEADERS = ['scheduler', 'syserror', 'sysstat'] as const;

export function lu61Rules(kind: PartnerKind, settings?: { recordformat?: RecordFormat }): PartnerRules {
  const host = HOSTS[kind];
  return {
    ...host,
    syncpoint: 'last-agent',
    errorBacksOut: true,
    commitsEachMessage: host.queuesMessages,
    outputIsCommitted: host.queuesMessages,
    holdsWorkAfterTurn: !host.queuesMessages,
    attachBy: 'header',
    transfer: 'chains',
    repliesLate: true,
    settlesStarts: 'stsn',
    attach: (options) => attachByHeader(host, options, settings?.recordformat),
    classify({ headers, indicator }) {
      if (OUTPUT_HEADERS.some((header) => findHeader(headers, header))) return 'output';
      return indicator === 'end' ? 'message' : 'conversation';
    },
    sizeOf({ headers, records }) {
      const prefix = findHeader(headers, 'attach')?.recfm === RECFM.vlvb ? VLVB_PREFIX : 0;
      return records.reduce((sum, { length }) => sum + prefix + length, buildHeaders(headers).length);
    },
  };
}
