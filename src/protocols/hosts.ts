import type { PartnerKind } from '../core/link.js';
import type { HostRules } from '../core/rules.js';

export const HOSTS: Readonly<Record<PartnerKind, HostRules>> = {
  ims: { queuesMessages: true, commandsInData: true, schedulesStarts: false },
  cics: { queuesMessages: false, commandsInData: false, schedulesStarts: true },
};
