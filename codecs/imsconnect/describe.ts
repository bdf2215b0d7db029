// Messages in words, for traces. Passwords and data stay out.
import { hexOf } from '../hex.js';
import { readToken } from './callout.js';
import { explain, formatCodes } from './codes.js';
import { F0, F1, F2, F3, F5, REPLY_FLAG, SOCKET } from './flags.js';
import type { Reply } from './reply.js';
import { isCalloutResponse, type Request } from './request.js';
import { TIMER, timerMilliseconds } from './timer.js';

function flagNames(byte: number, flags: Readonly<Record<string, number>>): string[] {
  return Object.entries(flags)
    .filter(([, bit]) => byte & bit)
    .map(([name]) => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`));
}

function pairs(values: Readonly<Record<string, string | number | undefined>>): string[] {
  return Object.entries(values)
    .filter(([, value]) => value !== undefined && value !== '')
    .map(([name, value]) => `${name}=${String(value).replace(/\p{Cc}/gu, '.')}`);
}

function timerWords(code: number): string {
  if (code === TIMER.noWait) return 'no-wait';
  if (code === TIMER.forever) return 'for-ever';
  const milliseconds = timerMilliseconds(code);
  return milliseconds === undefined ? 'default' : `${milliseconds}ms`;
}

function tokenWords(token: Buffer): string[] {
  const { id, tpipe, user } = readToken(token);
  return pairs({ tpipe, issuer: user, token: id });
}

export function describeRequest(request: Request): string {
  const { transaction, datastore, clientId, lterm, user, group, application, queue, modName } = request;
  const socket = Object.entries(SOCKET).find(([, code]) => code === request.socket)?.[0];
  return [
    request.type ?? 'unknown-type',
    `*${request.exit}*`,
    request.encoding,
    ...pairs({ transaction, datastore, clientId, lterm, user, group, application, queue, modName }),
    ...pairs({ timer: timerWords(request.timer), socket: socket ?? hexOf(request.socket, 2) }),
    ...(request.token && isCalloutResponse(request) ? tokenWords(request.token) : []),
    ...pairs({ reason: request.f0 & F0.nakReason ? request.nakReason : undefined }),
    ...flagNames(request.f0, F0),
    ...flagNames(request.f1, F1),
    ...flagNames(request.f2, F2),
    ...flagNames(request.f3, F3),
    ...flagNames(request.f5, F5),
  ].join(' ');
}

export function describeReply(reply: Reply): string {
  if (reply.kind === 'status') return `status ${formatCodes(reply)}: ${explain(reply).meaning}`;
  const { modName, clientId, level, token, unreadable } = reply;
  if (token)
    return ['callout', ...tokenWords(token), ...(unreadable ? [`unreadable: ${unreadable}`] : [])].join(' ');
  const facts = pairs({ segments: reply.segments.length, modName, clientId, level });
  return ['output', ...facts, ...flagNames(reply.flags, REPLY_FLAG)].join(' ');
}
