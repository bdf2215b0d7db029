import type { PartnerKind } from '../../core/link.js';
import type { PartnerRules } from '../../core/rules.js';
import { attachByHeader } from '../attach-header.js';
import { HOSTS } from '../hosts.js';
import { classifyWithPrivateStarts } from '../private-starts/index.js';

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
    attach: (options) => attachByHeader(HOSTS[kind], options),
    classify: classifyWithPrivateStarts,
    sizeOf: () => undefined,
  };
}
