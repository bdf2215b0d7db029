// The commands that take a group of starts from one state to another, and keep every index in step with it.
import type { Command } from './batch-script.js';
import { KEY } from './keys.js';
import { leaderOf, type StartGroup, type Stage, type Start, type State } from './start-record.js';

export interface Retention {
  /** How long a finished start can still be asked about. */
  retention: number;
  deadLetterRetention: number;
  /** A finished start keeps its records. */
  keepData?: boolean;
}

/** Whether a start at this stage has a place in the list of its ordering key, behind the earlier starts. */
function inLine(stage: Stage | undefined): boolean {
  return stage?.status === 'queued' || stage?.status === 'sending';
}

/** When Redis may forget a start at this stage. */
export function expiryOf(stage: Stage | undefined, keep: Retention, now: number): number | undefined {
  if (!stage || inLine(stage)) return undefined;
  if (stage.status === 'held')
    return stage.expires === undefined ? undefined : stage.expires + keep.retention;
  return now + (stage.status === 'failed' && stage.deadLetter ? keep.deadLetterRetention : keep.retention);
}

/** A start never has more than its interval left to wait, even if the clock was set back since it was accepted. */
export function latestDue({ due, acceptedAt, timed }: Start, now: number): number {
  return timed || acceptedAt <= now ? due : Math.min(due, now + Math.max(0, due - acceptedAt));
}

function queueCommands(start: Start, from: Stage | undefined, to: Stage, now: number): Command[] {
  const { id, order } = start;
  const ready = KEY.ready(start.sysid);
  const commands: Command[] = [];
  if (from?.status === 'queued') commands.push(['ZREM', ready, id]);
  if (from?.status === 'sending') commands.push(['ZREM', KEY.sending, id]);
  if (from?.status === 'failed') commands.push(['ZREM', KEY.deadLetters, id]);
  if (to.status === 'sending') commands.push(['ZADD', KEY.sending, to.doubtAt, id]);

  // After a restore any start of an ordering key can be in doubt, not only the first.
  const place = order === undefined ? undefined : [KEY.line(order), `${start.due} ${id}`, ready];
  if (place && inLine(from) !== inLine(to)) {
    commands.push([inLine(to) ? 'join' : 'leave', ...place, KEY.sending, now]);
  } else if (to.status === 'queued') {
    const due = to.due === start.due ? latestDue(start, now) : to.due;
    commands.push(place ? ['rejoin', ...place, due] : ['ZADD', ready, due, id]);
  }
  if (to.status === 'failed' && to.deadLetter) commands.push(['ZADD', KEY.deadLetters, now, id]);
  return commands;
}

/** A correlation value identifies a start only if no other start that the host may have seen has the same value. */
function correlationCommands(key: string, id: string, to: State, now: number, expiry?: number): Command[] {
  if (expiry === undefined) {
    return [
      ['ZREMRANGEBYSCORE', key, 0, now],
      ['ZADD', key, '+inf', id],
      ['PERSIST', key],
    ];
  }
  if (to.stage.status !== 'delivered' && !to.forced) return [['ZREM', key, id]];
  return [
    ['ZADD', key, expiry, id],
    ['PEXPIRE', key, expiry - now],
  ];
}

/** `from` is undefined for a new group. `event` is a field and its value, for the history of each start. */
export function moveCommands(
  startGroup: StartGroup,
  from: Stage | undefined,
  state: State,
  keep: Retention,
  now: number,
  event: readonly string[] = [],
): Command[] {
  const to = state.stage;
  const text = JSON.stringify(state);
  const expiry = expiryOf(to, keep, now);
  const expired = expiryOf(from, keep, now) !== undefined;
  const commands = queueCommands(leaderOf(startGroup), from, to, now);

  for (const { start, records } of startGroup.messages) {
    const { id, sysid, rtermid, reqid, correlation } = start;
    const key = KEY.start(id);
    const terminal = start.madeUpTerminal && rtermid ? KEY.terminal(sysid, rtermid) : undefined;
    if (from) {
      commands.push(['HSET', key, 'state', text, ...event]);
    } else {
      commands.push([
        'HSET',
        key,
        'state',
        text,
        'start',
        JSON.stringify(start),
        'records',
        JSON.stringify(records),
        ...event,
      ]);
      if (terminal) commands.push(['SET', terminal, id]);
    }
    // An operator's decision can turn out wrong, and then the data is needed again.
    const done = (to.status === 'delivered' || to.status === 'cancelled') && !state.forced;
    if (done && !keep.keepData) commands.push(['HDEL', key, 'records']);
    if (start !== leaderOf(startGroup)) {
      if (to.status === 'sending') commands.push(['ZADD', KEY.sendingWith, to.doubtAt, id]);
      else if (from?.status === 'sending') commands.push(['ZREM', KEY.sendingWith, id]);
    }
    for (const own of terminal ? [key, terminal] : [key]) {
      if (expiry !== undefined) commands.push(['PEXPIRE', own, expiry - now]);
      else if (expired) commands.push(['PERSIST', own]);
    }
    if (inLine(from) === inLine(to)) continue;
    if (reqid) commands.push([inLine(to) ? 'SADD' : 'SREM', KEY.reqid(reqid), id]);
    if (correlation)
      commands.push(...correlationCommands(KEY.correlation(correlation), id, state, now, expiry));
  }
  return commands;
}
