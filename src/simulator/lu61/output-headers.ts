import {
  IUTYPE,
  PROCESS,
  RECFM,
  type AttachHeader,
  type Header,
  type Names,
} from '../../../codecs/fmh/headers.js';
import { LINK_LTERM } from '../ims/lterms.js';
import type { Envelope, Output } from '../ims/message.js';
import type { Delivery } from '../ims/output-queues.js';

const FIXED_FIELDS = 0x40;
const NO_ENVELOPE: Envelope = { scheduler: true, component: 0 };

export function envelopeOf(message: Delivery): Envelope {
  return message.envelope ?? NO_ENVELOPE;
}

export function attachFor(names: Names, datastr: number, iutype: number = IUTYPE.singleChain): AttachHeader {
  return { kind: 'attach', iutype, datastr, recfm: RECFM.vlvb, ...names };
}

/** The headers of a message's first chain. */
export function headersOf(message: Delivery): Header[] {
  const { output } = message;
  const envelope = envelopeOf(message);
  const { process, resource, component } = envelope;
  if (output.system && !envelope.synchronous) {
    const about: Header = envelope.broadcast ? { kind: 'sysstat' } : { kind: 'syserror', process, resource };
    return [attachFor({ process: PROCESS.sysmsg }, component), about];
  }
  const iutype = iutypeOf(output);
  const names: Names = {
    process,
    resource,
    rprocess: envelope.formatted ? output.mid : envelope.rprocess,
    rresource: envelope.rresource,
    queue: iutype === IUTYPE.demandPaged ? LINK_LTERM : undefined,
  };
  const headers: Header[] = envelope.scheduler
    ? [
        attachFor({ process: PROCESS.scheduler }, component, iutype),
        { kind: 'scheduler', replyWanted: false, protect: !output.unrecoverable, ...names },
      ]
    : [attachFor(names, component, iutype)];
  if (envelope.formatted && output.modname !== undefined && iutype !== IUTYPE.demandPaged) {
    headers.push({
      kind: 'descriptor',
      dataType: FIXED_FIELDS,
      separator: 0,
      name: output.modname,
      version: 0,
    });
  }
  return headers;
}

function iutypeOf({ paging }: Output): number {
  if (paging === undefined) return IUTYPE.singleChain;
  return paging === 'auto' ? IUTYPE.multiChain : IUTYPE.demandPaged;
}
