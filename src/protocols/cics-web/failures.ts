// What each answer of CICS or of the host program proves.
import { conditionName, explain, type Reply } from '../../../codecs/cicsweb/index.js';
import { GatewayError } from '../../core/errors.js';
import { AnswerLost, BackedOut, type Work } from '../../core/shipping.js';

/** CICS, or a proxy, gives these in place of running the program, and would give them to any request. */
const ACCESS_FAULTS: Readonly<Record<number, string>> = {
  401: 'it wants a valid user id and password, in racf',
  403: 'the user may not run the host program, or the URIMAP wants TLS',
  404: 'no URIMAP has this path',
  405: 'this path is not that of the host program',
};
/** These refuse one request as it is read. */
const REFUSED = new Set([400, 408, 411, 414, 415, 417, 429, 431, 501, 505]);
/** A proxy may give these after it has passed the request on. */
const LOST_ON_THE_WAY = new Set([502, 503, 504]);
const TOO_LARGE = 413;

/** Asking again is worth one try, and not many: an abend that cannot be trapped would come each time. */
export function unclearAnswer(message: string, repeated: boolean): GatewayError {
  return repeated
    ? new GatewayError('host', message, { outcome: 'unknown' })
    : new AnswerLost('host', message);
}

export function httpFailure(system: string, status: number, repeated: boolean): GatewayError {
  const said = `${system} answered with HTTP status ${status}`;
  const why = ACCESS_FAULTS[status];
  if (why)
    return new GatewayError('unavailable', `${said}: ${why}`, { outcome: 'not-sent', condition: 'SYSIDERR' });
  if (status === TOO_LARGE) {
    const message = `${said}: the request is over the MAXDATALEN of its TCPIPSERVICE`;
    return new GatewayError('host', message, { outcome: 'rejected', condition: 'LENGERR' });
  }
  if (REFUSED.has(status)) return new GatewayError('host', said, { outcome: 'rejected' });
  return LOST_ON_THE_WAY.has(status) ? new AnswerLost('unavailable', said) : unclearAnswer(said, repeated);
}

export function userRefusal(system: string, user: string, status: number): GatewayError {
  const why = status === 401 ? `RACF did not sign ${user} on` : `${user} may not run the host program`;
  const message = `${system} answered with HTTP status ${status}: ${why}`;
  return new GatewayError('host', message, { outcome: 'rejected', condition: 'NOTAUTH' });
}

function inWords({ commands }: Work, index: number | undefined): string {
  const command = index === undefined ? undefined : commands[index];
  if (!command) return '';
  const { program, file, queue, transid } = command as Partial<Record<string, string>>;
  const place = commands.length > 1 ? `commands[${index}], ` : '';
  return `, ${place}${command.command} ${program ?? file ?? queue ?? transid}`;
}

/** For any status but `committed`. */
export function replyFailure(system: string, work: Work, reply: Reply): GatewayError {
  const { status, failure, applid, task } = reply;
  const { command, resp, resp2, abcode } = failure ?? {};
  const message = `${system}${inWords(work, command)}: ${explain(reply)}`;
  const facts = {
    condition: abcode ?? (resp ? conditionName(resp) : undefined),
    extra: { ...(resp && !abcode && { resp, resp2 }), abcode, command, applid, task },
  };
  switch (status) {
    case 'backed-out':
    case 'superseded':
      return new BackedOut('host', message, { ...facts, outcome: 'rejected' });
    // This request did nothing, which says nothing of an earlier one with its id.
    case 'id-unavailable':
    case 'malformed':
    case 'unsupported-version':
      return new GatewayError('host', message, { ...facts, outcome: 'rejected' });
    case 'not-kept':
    case 'committed':
      return new GatewayError('host', message, { ...facts, outcome: 'completed' });
    case 'partial':
    case 'started':
    case 'expired':
    case 'id-conflict':
      return new GatewayError('host', message, { ...facts, outcome: 'unknown' });
  }
}
