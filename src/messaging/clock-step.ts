// Redis holds wall times, so what was stored before the clock was set back would wait as long as the step.
import { KEY } from '../../queues/keys.js';
import { latestDue } from '../../queues/start-moves.js';
import { at, type StartGroup, type Start, type State } from '../../queues/start-record.js';
import { wallTime } from '../core/env.js';
import { noteFailure } from '../core/retry.js';
import { Timer } from '../core/timer.js';
import type { MessagingContext } from './context.js';
import { VERDICT_GRACE_MS } from './starts/outbox.js';
import { LONGEST_BACKOFF_MS } from './starts/verdicts.js';

const CHECK_MS = 500;
/** Less than this may be a pause between the readings of the two clocks. */
const STEP_MS = 1000;
const PAGE = 200;

interface Waiting {
  start: Start;
  state: State;
  /** The state as Redis holds it. */
  text: string;
}

/** The starts of an index whose time is later than `after`, without their data. */
async function* later({ store }: MessagingContext, index: string, after: number): AsyncGenerator<Waiting[]> {
  const ids = await store.call((redis) => redis.zrangebyscore(index, `(${after}`, '+inf'));
  for (let first = 0; first < ids.length; first += PAGE) {
    const page = ids.slice(first, first + PAGE);
    const found = await store.call((redis) =>
      Promise.all(page.map((id) => redis.hmget(KEY.start(id), 'start', 'state'))),
    );
    yield found.flatMap(([start, text]) =>
      start && text ? { start: JSON.parse(start) as Start, state: JSON.parse(text) as State, text } : [],
    );
  }
}

async function advanceQueued(context: MessagingContext, sysid: string, now: number): Promise<void> {
  const index = KEY.ready(sysid);
  const advance = async ({ start, state: { stage }, text }: Waiting): Promise<void> => {
    if (stage.status !== 'queued') return;
    // Ahead of the starts that were accepted since the step.
    const before = now - 2 * CHECK_MS;
    const backoffStale = start.acceptedAt > now || stage.due > now + LONGEST_BACKOFF_MS;
    const isBackoff = stage.due !== start.due;
    if (isBackoff ? !backoffStale : latestDue(start, now) === start.due) return;
    const due = isBackoff || start.due <= start.acceptedAt ? before : latestDue(start, now);
    await context.store.write({
      guards: [[text, 'HGET', KEY.start(start.id), 'state']],
      commands: [['ZADD', index, 'XX', due, start.id]],
    });
  };
  for await (const page of later(context, index, now)) await Promise.all(page.map(advance));
}

/** A start that was in doubt stays so, and one on the wire waits no longer than a new one would. */
async function advanceDoubts(context: MessagingContext, now: number): Promise<void> {
  const { timeout, waittime } = context.settings.starts;
  const advanced = ({ state }: Pick<StartGroup, 'state'>): State | undefined => {
    const doubtAt = state.error?.outcome === 'unknown' ? now : now + timeout + waittime + VERDICT_GRACE_MS;
    const { stage } = state;
    return stage.status === 'sending' && stage.doubtAt > doubtAt
      ? at(state, { ...stage, doubtAt })
      : undefined;
  };
  for await (const page of later(context, KEY.sending, now)) {
    for (const waiting of page)
      if (advanced(waiting)) await context.starts.change(waiting.start.id, advanced);
  }
}

/**
 * Brings stored times forward after a step back, and once at the start, since there may have been one while no
 * gateway ran. Doing it twice, or on several instances, does no harm. Returns the function that stops it.
 */
export function watchClock(context: MessagingContext, sysids: () => Iterable<string>): () => void {
  const { clock, logger, store } = context;
  const offsetNow = (): number => wallTime(clock) - clock.now();
  let offset = offsetNow();
  let owed = true;
  let stopped = false;

  const check = async (): Promise<void> => {
    const step = offsetNow() - offset;
    offset += step;
    if (Math.abs(step) >= STEP_MS) logger.warn({ ms: step }, "the system's clock has been stepped");
    owed ||= step <= -STEP_MS;
    if (owed && store.health().up) {
      try {
        const now = wallTime(clock);
        for (const sysid of sysids()) await advanceQueued(context, sysid, now);
        await advanceDoubts(context, now);
        owed = false;
      } catch (error) {
        owed = !stopped && noteFailure(context, 'check stored times against the clock', error);
      }
    }
    if (!stopped) timer.after(CHECK_MS, () => void check());
  };
  const timer = new Timer(clock).after(0, () => void check());
  return () => {
    stopped = true;
    timer.clear();
  };
}
