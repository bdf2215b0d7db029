import type { PartnerKind } from '../../core/link.js';
import type { PartnerRules } from '../../core/rules.js';
import { HOSTS } from '../hosts.js';

export function mroRules(kind: PartnerKind): PartnerRules {
  return {
    ...HOSTS[kind],
    syncpoint: 'two-phase',
    errorBacksOut: true,
    commitsEachMessage: false,
    outputIsCommitted: false,
    holdsWorkAfterTurn: true,
    attachBy: 'header',
    transfer: 'messages',
    repliesLate: true,
    settlesStarts: 'resend',
  };
}
