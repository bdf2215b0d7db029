// CICS's rules for one bracket of an LU6.1 session: starts, or a conversation.
import { findHeader, type Names } from '../../../codecs/fmh/headers.js';
import { ChannelWrapper } from '../../core/channel.js';
import type { DataFlow } from '../../core/flow.js';
import type { Cics } from '../cics/cics.js';
import type { QueuedInput } from '../ims/input-queue.js';
import { syncNumberOf, type Bracket, type Turn } from './bracket.js';

export async function serveCicsBracket(cics: Cics, bracket: Bracket, turn: Turn): Promise<void> {
  if (turn !== 'receive') return;
  const first = await bracket.nextRequest();
  if (first.type !== 'data') return;
  const process = findHeader(first.headers, 'attach')?.process;
  const startable =
    first.indicator === 'end' && typeof cics.checkStart(process, undefined, first.records) === 'string';
  const oneWay = startable || findHeader(first.headers, 'scheduler');
  return oneWay ? takeStarts(cics, bracket, first) : converse(cics, bracket, first);
}

/** A protected start is scheduled by the sync point that follows it, and is discarded without one. */
async function takeStarts(cics: Cics, bracket: Bracket, first: DataFlow): Promise<void> {
  const { sessionLog, queue } = bracket.terminal;
  const held: QueuedInput[] = [];
  for (let flow = first; ;) {
    const scheduler = findHeader(flow.headers, 'scheduler');
    const due: QueuedInput[] = [];
    if (flow.headers.length > 0 || flow.records.length > 0) {
      const names: Names = scheduler ?? findHeader(flow.headers, 'attach') ?? {};
      const destination = cics.checkStart(names.process, scheduler?.resource, flow.records);
      if (typeof destination === 'string') {
        const envelope = {
          scheduler: !!scheduler,
          component: 0,
          process: names.rprocess,
          resource: names.rresource,
        };
        const replyTo = names.rprocess === undefined ? undefined : { queue: queue.name, envelope };
        (scheduler?.protect ? held : due).push({ input: { destination, segments: flow.records }, replyTo });
      } else if (scheduler?.replyWanted ?? true) {
        bracket.refuse(destination.sense, destination.text);
        return;
      } else {
        bracket.terminal.host.logger.warn({ sense: destination.sense }, 'a START with NOCHECK was discarded');
      }
    }
    const recoverable = flow.ask === 'commit';
    if (recoverable && bracket.struckBy('drop-before-commit')) return;
    await cics.schedule(
      recoverable ? [...held.splice(0), ...due] : due,
      recoverable ? sessionLog.received(flow.sequence) : [],
    );
    if (recoverable && bracket.struckBy('drop-after-commit')) return;
    bracket.acknowledge(flow);
    const next = flow.indicator === 'more' ? await bracket.nextRequest() : undefined;
    if (next?.type !== 'data') return;
    flow = next;
  }
}

function converse(cics: Cics, bracket: Bracket, first: DataFlow): Promise<void> {
  const { channel, terminal } = bracket;
  let syncNumber = syncNumberOf(first);
  const lent = new ChannelWrapper(channel, {
    maxMessage: undefined, // the session refuses what is over it
    onFlow: (handle) =>
      bracket.follow((flow) => {
        if (flow.type === 'data') syncNumber = syncNumberOf(flow) ?? syncNumber;
        handle(flow);
      }),
    release: () => undefined, // the terminal does, once the task has ended
  });
  const alongside = () => {
    const entries = syncNumber === undefined ? [] : terminal.sessionLog.received(syncNumber);
    syncNumber = undefined;
    return entries;
  };
  return cics.converse(lent, { alongside, struckBy: (fault) => bracket.struckBy(fault) }, first);
}
