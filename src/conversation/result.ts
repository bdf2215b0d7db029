import type { AttachHeader, Header } from '../../codecs/fmh/headers.js';
import { GatewayError } from '../core/errors.js';
import type { SyncLevel } from '../core/flow.js';
import { conversationData, RETCODE } from './basic.js';
import type { Flag, State } from './states.js';

export type AttachFields = Omit<AttachHeader, 'kind'>;

export interface CommandResult {
  state: State;
  /** The indicators that are set, such as EIBRECV, or CDBRECV after a GDS command. */
  eib: string[];
  records: Buffer[];
  /** With EIBERR: the reason, as eight hex digits. */
  eiberrcd?: string;
  /** What went wrong, with EIBERR or EIBRLDBK. */
  error?: GatewayError;
  /** With EIBATT, and from EXTRACT ATTACH. */
  attach?: AttachFields;
  /** With EIBFMH: the headers other than the attach header. */
  headers?: Header[];
  /** The last record goes on in the next RECEIVE. */
  partial?: true;
  procname?: string;
  synclevel?: SyncLevel;
  piplist?: Buffer[];
  /** Basic conversations: the 6-byte RETCODE, in hex. */
  retcode?: string;
  /** Basic conversations: the 24-byte conversation data block, in hex. */
  convdata?: string;
}

/** What a command found. The state follows from it. */
export interface Report extends Partial<Omit<CommandResult, 'state' | 'eib' | 'retcode' | 'convdata'>> {
  flags?: Flag[];
  /** CICS would raise `error` as a condition or an abend, not only set EIBERR. */
  raise?: boolean;
}

/** A command ran into a CICS condition or abend. `result` has the state that it left. */
export class ConditionError extends GatewayError {
  override readonly name: string = 'ConditionError';

  constructor(
    error: GatewayError,
    readonly result: CommandResult,
  ) {
    const { state, eib, eiberrcd } = result;
    const { outcome, condition, field, sense, cause } = error;
    const extra = { ...error.extra, state, eib, ...(eiberrcd && { eiberrcd }) };
    super(error.kind, error.message, { outcome, condition, field, sense, cause, extra });
  }
}

/** Throws what the report says to raise, except after a GDS command, which raises no conditions. */
export function toResult(state: State, { flags = [], raise, ...rest }: Report, gds: boolean): CommandResult {
  const eib = flags.map((flag) => (gds ? 'CDB' : 'EIB') + flag);
  const result: CommandResult = { state, eib, records: [], ...rest };
  if (gds) return { ...result, retcode: RETCODE.normal, convdata: conversationData(flags, rest.eiberrcd) };
  if (raise && rest.error) throw new ConditionError(rest.error, result);
  return result;
}
