// The exchanges that follow output. Each leaves its socket clean for the next caller, or closed.
import {
  F3,
  hasReason,
  NO_WAIT_LEVEL,
  REASON,
  REPLY_FLAG,
  RETURN_CODE,
  TIMER,
  timerCode,
  translate,
  type Output,
  type RequestFields,
} from '../../../codecs/imsconnect/index.js';
import { dfsErrorInOutput } from '../../core/dfs-messages.js';
import { GatewayError } from '../../core/errors.js';
import { allowForSwitch } from '../../core/program-switch.js';
import type { Answer, Connection } from './connection.js';
import { hostError, statusError } from './failures.js';
import { following, withoutWaiting } from './requests.js';

/** IMS answers a NAK or a deallocation without running a program. */
const PROMPT = timerCode(2000);

/** The MFS formats of IMS's own messages, of one segment and of several. A program's default is DFSMO2. */
const SYSTEM_MODS = new Set<string | undefined>(['DFSMO1', 'DFSMO5']);

function answers(answer: Answer, reason: number): boolean {
  return !(answer instanceof GatewayError) && answer.kind === 'status' && hasReason(answer, reason);
}

/** Whether IMS wrote this output itself. With sync level confirm, a program's output always asks for an ACK. */
function isOwn({ modName, flags }: Output, { f3 = 0 }: RequestFields): boolean {
  return SYSTEM_MODS.has(modName) || ((f3 & F3.confirm) !== 0 && !(flags & REPLY_FLAG.ackDue));
}

/** The failure that output reports in a DFS message. */
export function refusalIn(output: Output, request: RequestFields): GatewayError | undefined {
  const texts = output.segments.map((segment) =>
    (request.encoding === 'ascii' ? segment : translate(segment, 'ascii')).toString('latin1'),
  );
  const error = dfsErrorInOutput(texts.join(' '), isOwn(output, request));
  return error && allowForSwitch(error, [request.transaction?.split('(')[0]]);
}

/** IMS itself says in this output that it refused the work or backed it out. */
export function provesRefusal(output: Output, request: RequestFields): boolean {
  return isOwn(output, request) && refusalIn(output, request)?.safeToRepeat === true;
}

/** Commit mode 1: our ACK lets IMS commit, and only its answer says that it has. */
export function commit(
  connection: Connection,
  request: RequestFields,
  system: string,
  done: (error?: GatewayError) => void,
): void {
  connection.exchange(following(request, 'ack'), (answer) => {
    if (answers(answer, REASON.committed)) return done();
    connection.close();
    if (answer instanceof GatewayError) return done(answer);
    if (answer.kind === 'output') {
      return done(refusalIn(answer, request) ?? hostError(`${system} did not confirm its commit`, 'unknown'));
    }
    // Any other status is about the ACK, and says nothing of the transaction.
    const error = statusError(system, answer);
    done(hasReason(answer, REASON.backedOut) ? error : error.with({ outcome: 'unknown' }));
  });
}

/** Commit mode 1: a NAK backs the work out. What follows it differs among hosts, so the socket goes too. */
export function refuse(connection: Connection, request: RequestFields, done: () => void): void {
  connection.exchange(following(request, 'nak', PROMPT), () => {
    connection.close();
    done();
  });
}

export function deallocate(connection: Connection, request: RequestFields, done: () => void): void {
  connection.exchange(following(request, 'deallocate', PROMPT), (answer) => {
    if (!answers(answer, REASON.committed)) connection.close();
    done();
  });
}

/** Commit mode 0: an ACK takes the output off its queue, and a NAK reroutes it. */
export function answerQueued(
  connection: Connection,
  request: RequestFields,
  output: Output,
  type: 'ack' | 'nak',
  done: () => void,
): void {
  const verdict = following(request, type, TIMER.shortest);
  if ((output.level ?? 0) >= NO_WAIT_LEVEL) {
    connection.tell(withoutWaiting(verdict));
    return done();
  }
  connection.exchange(verdict, (answer) => {
    if (answer instanceof GatewayError) return done();
    // Nobody waits for further output, so it goes to the reroute queue.
    if (answer.kind === 'output' && answer.flags & REPLY_FLAG.ackDue)
      return answerQueued(connection, request, answer, 'nak', done);
    if (answer.kind === 'output' || answer.returnCode !== RETURN_CODE.timerSocketKept) connection.close();
    done();
  });
}
