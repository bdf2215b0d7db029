import type { PartnerKind } from '../../core/link.js';
import type { PartnerRules } from '../../core/rules.js';
import { lu61Rules } from '../lu61/rules.js';
import { checkEditor } from './messages.js';

/** The channel takes the flows of LU6.1. */
export function imsconnectRules(kind: PartnerKind): PartnerRules {
  const lu61 = lu61Rules(kind);
  return {
    ...lu61,
    // In commit mode 1 the output comes first.
    outputIsCommitted: false,
    // A socket cannot be trusted after a time-out, and IMS keeps or backs out what it could not deliver.
    repliesLate: false,
    editsInput: false,
    settlesStarts: 'operator',
    attach(options, page) {
      const open = lu61.attach(options, page);
      checkEditor(options.process?.replace(/ +$/, '') || undefined);
      return open;
    },
    sizeOf: () => undefined,
  };
}
