import type { PartnerKind } from '../../core/link.js';
import type { PartnerRules } from '../../core/rules.js';
import { HOSTS } from '../hosts.js';

export function appcRules(kind: PartnerKind): PartnerRules {
  return {
    ...HOSTS[kind],
    syncpoint: 'by-synclevel',
    errorBacksOut: false,
    commitsEachMessage: false,
    outputIsCommitted: false,
    holdsWorkAfterTurn: false,
    attachBy: 'connect',
    transfer: 'stream',
    repliesLate: true,
    settlesStarts: 'resend',
  };
}
