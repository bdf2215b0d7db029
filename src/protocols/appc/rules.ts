import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { attachHeader } from '../../../codecs/fmh/index.js';
import { GatewayError } from '../../core/errors.js';
import type { PartnerKind } from '../../core/link.js';
import type { AttachOptions, Opener, PartnerRules } from '../../core/rules.js';
import { buildData } from '../../sna/session/appc-stream.js';
import { HOSTS } from '../hosts.js';
import { classifyWithPrivateStarts } from '../private-starts/index.js';

/** With no name given, CICS takes the transaction from this much of the data. */
const CICS_NAME_BYTES = 4;

function attachByConnect(options: AttachOptions, page: CodePage): Opener {
  const { process, resource, rprocess, rresource, queue, iutype, datastr, recfm } = options;
  const others = { resource: process && resource, rprocess, rresource, queue };
  const dropped = Object.entries(others).find(([, name]) => name);
  if (dropped) {
    const field = `attach.${dropped[0]}`;
    throw new GatewayError('bad-input', `${field}: APPC carries only the process name`, {
      field,
      condition: 'INVREQ',
    });
  }
  // APPC has no use for the numbers, but a bad one is refused on every protocol.
  attachHeader({ iutype, datastr, recfm });
  return (records) => {
    const procname =
      process ?? resource ?? page.decode(records[0]?.subarray(0, CICS_NAME_BYTES) ?? Buffer.alloc(0)).trim();
    const connect = { procname, synclevel: 1, basic: false } as const;
    return { type: 'data', headers: [], records, indicator: 'turn', connect };
  };
}

export function appcRules(kind: PartnerKind): PartnerRules {
  return {
    ...HOSTS[kind],
    editsInput: false,
    syncpoint: 'by-synclevel',
    errorBacksOut: false,
    commitsEachMessage: false,
    outputIsCommitted: false,
    holdsWorkAfterTurn: false,
    attachBy: 'connect',
    transfer: 'stream',
    repliesLate: true,
    settlesStarts: 'resend',
    attach: attachByConnect,
    classify: classifyWithPrivateStarts,
    sizeOf: (message) => buildData(message, message.connect?.basic ?? false).length,
  };
}
