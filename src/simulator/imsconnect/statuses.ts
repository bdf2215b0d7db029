// The status that answers each event. Most pairs of return and reason code are unconfirmed.
import type { CodecError } from '../../../codecs/errors.js';
import {
  OTMA_REASON,
  OTMA_SENSE,
  REASON,
  RETURN_CODE,
  SOCKET,
  TIMER,
  timerCode,
  timerMilliseconds,
  type Request,
  type Status,
} from '../../../codecs/imsconnect/index.js';

function status(returnCode: number, reason: number, detail = 0): Status {
  return { kind: 'status', flags: 0, detail, returnCode, reason };
}

const { exit, imsConnect, otmaSense } = RETURN_CODE;

export const STATUS = {
  committed: status(exit, REASON.committed),
  backedOut: status(exit, REASON.backedOut),
  noData: status(exit, REASON.noData),
  contents: status(exit, REASON.contents),
  unicode: status(exit, REASON.unicode),
  protocol: status(imsConnect, REASON.protocol),
  duplicateClientId: status(imsConnect, REASON.duplicateClientId),
  unknownClient: status(imsConnect, REASON.unknownClient),
  unknownDatastore: status(imsConnect, REASON.unknownDatastore),
  resumeInCommitMode1: status(imsConnect, REASON.resumeInCommitMode1),
  timerCancelled: status(imsConnect, REASON.timerCancelled),
  waitCancelled: status(RETURN_CODE.waitEnded, REASON.timerCancelled),
  queueNotAuthorised: status(otmaSense, OTMA_SENSE.notAuthorised),
  unknownTransaction: status(otmaSense, OTMA_SENSE.refused, OTMA_REASON.unknownTransaction),
  stoppedTransaction: status(otmaSense, OTMA_SENSE.refused, OTMA_REASON.stopped),
  refused: status(otmaSense, OTMA_SENSE.refused),
} as const;

export function signOnRefused(racfCode: number): Status {
  return status(imsConnect, REASON.security, racfCode);
}

export function malformed({ field }: CodecError): Status {
  if (field === 'IRM_LEN') return status(exit, REASON.irmLength);
  return status(exit, field === 'EOM' ? REASON.incomplete : REASON.totalLength);
}

const RESUME_DEFAULT_MS = 2000;
const NO_WAIT_BECOMES_MS = 2000;
const ANSWER_DEFAULT_MS = 250;

/** How long the host waits for IMS after this request, and what it then says. */
export function timerOf(
  { timer, type, socket }: Request,
  hostTimeout: number,
): { wait: number; expiry: Status } {
  const given = timerMilliseconds(timer);
  const noWait = timer === TIMER.noWait;
  const byDefault = type === 'resume-tpipe' ? RESUME_DEFAULT_MS : noWait ? NO_WAIT_BECOMES_MS : hostTimeout;
  const wait = given ?? (type === 'ack' || type === 'nak' ? ANSWER_DEFAULT_MS : byDefault);
  const closing = given === undefined && !noWait ? RETURN_CODE.defaultTimer : RETURN_CODE.timer;
  return {
    wait,
    expiry: status(socket === SOCKET.persistent ? RETURN_CODE.timerSocketKept : closing, timerCode(wait)),
  };
}
