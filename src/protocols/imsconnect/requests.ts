// The messages that the gateway sends, by what they are for.
import {
  encodeText,
  F1,
  F2,
  F3,
  F5,
  PING,
  SOCKET,
  TIMER,
  timerCode,
  type MessageType,
  type RequestFields,
} from '../../../codecs/imsconnect/index.js';
import type { Signature } from '../../net/sign-on/index.js';
import { hashedName } from './client-ids.js';
import type { ImsConnectSettings } from './settings.js';

/** Holds output that belongs to no return transaction: late replies, those after a program switch, and those of starts that name none. */
const UNROUTED_QUEUE = 'LU61$DEF';
const QUEUE_NAME = /^(?!HWS)[A-Z0-9@#$]{1,8}$/;
/** Above the shortest timer, by which the notice after an ACK is told from a real time-out. */
const LEAST_TIMER_MS = 20;
/** The longest timer that has an end. */
const MOST_TIMER_MS = 3_600_000;

/** IMS acknowledges a send-only message without running a program. */
const RECEIPT_MS = 30_000;

/** A return transaction whose name IMS would not take for a queue gets one made from it. */
export function queueOf(rtransid: string | undefined): string {
  if (rtransid === undefined) return UNROUTED_QUEUE;
  return QUEUE_NAME.test(rtransid) ? rtransid : `$${hashedName(rtransid, 7)}`;
}

/** Every request has the same members, which keeps building them fast. */
export function request(settings: ImsConnectSettings, type: MessageType, waitMs: number): RequestFields {
  const { exit, encoding, datastore, lterm } = settings;
  const racf = settings.signOn?.credentials;
  return {
    exit,
    encoding,
    type,
    // The MOD name tells IMS's own messages from a program's reply.
    f1: F1.modName,
    f2: F2.commitMode1,
    f3: settings.syncLevel === 'confirm' ? F3.confirm : 0,
    f5: encoding === 'ebcdic' ? F5.noTranslation : 0,
    timer: timerCode(Math.min(Math.max(waitMs, LEAST_TIMER_MS), MOST_TIMER_MS)),
    socket: SOCKET.persistent,
    clientId: '',
    transaction: '',
    datastore,
    lterm,
    user: racf?.user,
    group: racf?.group,
    password: racf?.password,
    application: racf?.application,
    queue: undefined,
    segments: [],
  };
}

/** Nothing of the system's own user stays in the request. */
export function signed(
  fields: RequestFields,
  { user, group, password, application }: Signature,
): RequestFields {
  return Object.assign(fields, { user, group, password, application });
}

export interface Message {
  /** For the header alone: IMS routes by the first segment. */
  transaction: string;
  segments: readonly Buffer[];
}

export function sendReceive(settings: ImsConnectSettings, message: Message, waitMs: number): RequestFields {
  const fields = Object.assign(request(settings, 'send-receive', waitMs), message);
  // In commit mode 1 the reroute is for the output of programs that this one switches to.
  if (settings.commitMode === 1)
    return Object.assign(fields, { f3: (fields.f3 ?? 0) | F3.reroute, queue: UNROUTED_QUEUE });
  const f3 = F3.confirm | F3.reroute | F3.ignorePurge | F3.dfs2082;
  return { ...fields, f2: F2.commitMode0, f3, queue: UNROUTED_QUEUE };
}

export function sendOnly(settings: ImsConnectSettings, message: Message, rtransid?: string): RequestFields {
  return {
    ...request(settings, 'send-only-ack', Math.min(settings.timer, RECEIPT_MS)),
    ...message,
    f1: settings.modNames ? F1.modName : 0,
    f2: F2.commitMode0,
    f3: F3.confirm | F3.reroute,
    queue: queueOf(rtransid),
  };
}

export function resumeTpipe(
  settings: ImsConnectSettings,
  rtransid: string | undefined,
  waitMs: number,
): RequestFields {
  const fields = request(settings, 'resume-tpipe', waitMs);
  return {
    ...fields,
    f2: F2.commitMode0,
    f3: F3.confirm,
    f5: (fields.f5 ?? 0) | F5.auto,
    queue: queueOf(rtransid),
  };
}

/** Fetches only what waits now for another client id. */
export function drainTpipe(settings: ImsConnectSettings, clientId: string): RequestFields {
  const fields = resumeTpipe(settings, undefined, LEAST_TIMER_MS);
  return { ...fields, f5: ((fields.f5 ?? 0) & ~F5.auto) | F5.noAuto, queue: clientId };
}

/** It has no credentials: repeated every few seconds, a wrong password would get the user revoked. */
export function ping({ exit, encoding, datastore }: ImsConnectSettings): RequestFields {
  const segments = [encodeText(PING, encoding)];
  const { persistent: socket } = SOCKET;
  return { exit, encoding, type: 'send-receive', f2: F2.commitMode1, socket, datastore, segments };
}

/** An ACK, a NAK or a deallocation repeats the settings of the request that it follows. */
export function following(earlier: RequestFields, type: MessageType, timer?: number): RequestFields {
  return { ...earlier, type, timer: timer ?? earlier.timer, segments: [] };
}

export function withoutWaiting(answer: RequestFields): RequestFields {
  return { ...answer, f1: F1.noWait, timer: TIMER.noWait };
}
