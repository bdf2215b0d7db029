import type { PartnerKind } from '../core/link.js';
import type { HostRules } from '../core/rules.js';

export const HOSTS: Readonly<Record<PartnerKind, HostRules>> = {
  ims: {
    queuesMessages: true,
    commandsInData: true,
    editsInput: true,
    schedulesStarts: false,
    // With the transaction in RESOURCE, IMS does not read the caller's data for a destination or a password.
    address: ({ transaction, editor, component }) => ({
      process: editor,
      resource: transaction,
      ...(component !== undefined && { datastr: component - 1 }),
    }),
  },
  cics: {
    queuesMessages: false,
    commandsInData: false,
    editsInput: false,
    schedulesStarts: true,
    address: ({ transaction }) => ({ process: transaction }),
  },
};
