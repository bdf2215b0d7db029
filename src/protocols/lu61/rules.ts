import type { PartnerKind } from '../../core/link.js';
import type { PartnerRules } from '../../core/rules.js';
import { HOSTS } from '../hosts.js';

export function lu61Rules(kind: PartnerKind): PartnerRules {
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
  };
}
