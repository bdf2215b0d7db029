// What has happened to a start or a keyed call. A start's events are fields of its hash, so they expire with it.
import type { StoredError } from '../src/core/stored-error.js';
import type { State } from './start-record.js';

export const EVENT_PREFIX = 'event:';

/** What only the maker of a change knows about it. */
export interface Note {
  sysid?: string;
  session?: string;
  /** The caller that made the change. */
  by?: string;
  /** An operator's decision. */
  action?: string;
  reason?: string;
  queue?: string;
  replyId?: string;
}

export const EVENTS = [
  'accepted',
  'committed',
  'sent',
  'delivered',
  'answered',
  'refused',
  'not-sent',
  'indoubt',
  'failed',
  'cancelled',
  'reply',
  'consumed',
  'repeated',
  'decision',
] as const;

export interface HistoryEvent extends Note {
  at: number;
  event: (typeof EVENTS)[number];
  attempt?: number;
  error?: StoredError;
}

function nameOf(from: State, to: State): HistoryEvent['event'] | undefined {
  const { status } = to.stage;
  if (status === 'held') return undefined;
  if (status === 'sending') return to.attempts > from.attempts ? 'sent' : 'indoubt';
  if (status !== 'queued') return status;
  if (from.stage.status === 'held') return 'committed';
  if (from.stage.status !== 'sending') return undefined;
  return (to.refusals ?? 0) > (from.refusals ?? 0) ? 'refused' : 'not-sent';
}

/** Undefined for a change that tells a reader nothing, such as a new due time. */
export function eventOf(from: State, to: State, at: number, note?: Note): HistoryEvent | undefined {
  if (note?.action) return { at, event: 'decision', ...note };
  const event = nameOf(from, to);
  if (event === 'sent') return { at, event, attempt: to.attempts, ...note };
  return event && { at, event, error: to.error, ...note };
}

/** The events among the fields of a start's hash, oldest first. */
export function eventsIn(fields: Readonly<Record<string, string>>): HistoryEvent[] {
  return Object.keys(fields)
    .filter((name) => name.startsWith(EVENT_PREFIX))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
    .map((name) => JSON.parse(fields[name] ?? '') as HistoryEvent)
    .sort((a, b) => a.at - b.at);
}
