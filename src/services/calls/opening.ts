import { attachHeader, RECFM, type AttachHeader } from '../../../codecs/fmh/index.js';
import { GatewayError } from '../../core/errors.js';
import type { DataFlow } from '../../core/flow.js';
import type { System } from '../../core/system.js';

export type AttachOptions = Partial<Omit<AttachHeader, 'kind'>>;

/** With no name given, CICS takes the transaction from this much of the data. */
const CICS_NAME_BYTES = 4;

function appcOpening(system: System, options: AttachOptions, records: readonly Buffer[]): DataFlow {
  const { process, resource, rprocess, rresource, queue, iutype, datastr, recfm } = options;
  const dropped = Object.entries({ resource: process && resource, rprocess, rresource, queue }).find(
    ([, name]) => name,
  );
  if (dropped) {
    const field = `attach.${dropped[0]}`;
    throw new GatewayError('bad-input', `${field}: APPC carries only the process name`, {
      field,
      condition: 'INVREQ',
    });
  }
  // APPC has no use for the numbers, but a bad one is refused on every protocol.
  attachHeader({ iutype, datastr, recfm });
  const procname =
    process ??
    resource ??
    system.page.decode(records[0]?.subarray(0, CICS_NAME_BYTES) ?? Buffer.alloc(0)).trim();
  return {
    type: 'data',
    headers: [],
    records,
    indicator: 'turn',
    connect: { procname, synclevel: 1, basic: false },
  };
}

/** The first message of a call. Throws for options that cannot be sent. */
export function opening(system: System, options: AttachOptions, records: readonly Buffer[]): DataFlow {
  if (system.link.protocol === 'appc') return appcOpening(system, options, records);
  const ims = system.kind === 'ims';
  // A CICS program expects its data bare, which only one record can be.
  const recfm = options.recfm ?? (ims || records.length > 1 ? RECFM.vlvb : RECFM.chain);
  const headers = [attachHeader({ ...options, recfm })];
  return { type: 'data', headers, records, indicator: 'turn', ask: ims ? 'commit' : undefined };
}

/** As `opening`, for a service: its names never change, so they are checked and laid out once. */
export function opener(system: System, options: AttachOptions): (records: readonly Buffer[]) => DataFlow {
  const first: { single?: DataFlow; several?: DataFlow } = {};
  return (records) => {
    const flow = (first[records.length > 1 ? 'several' : 'single'] ??= {
      ...opening(system, options, records),
      records: [],
    });
    return { ...flow, records };
  };
}

/** A later message of the conversation that `first` opened. */
export function nextStep(first: DataFlow, records: readonly Buffer[]): DataFlow {
  return { type: 'data', headers: [], records, indicator: 'turn', ask: first.ask };
}
