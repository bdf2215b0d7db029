// CSMI: the mirror, which links to programs for an APPC partner and commits when the conversation ends normally.
import {
  buildLinkReply,
  EIBRCODE,
  parseLink,
  syncsOnReturn,
  type LinkReply,
} from '../../../codecs/mirror/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import type { Clock } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { FlowReader } from '../../core/flow-reader.js';
import { OK, type DataFlow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import type { Logger } from '../../core/logger.js';
import { Condition } from '../link/condition.js';
import type { LinkRegion } from '../link/region.js';
import type { LinkTask } from '../link/task.js';
import { Abend } from '../programs/abend.js';
import type { TaskLink } from './task.js';

const RECEIVE_MS = 600_000;

interface MirrorOptions extends TaskLink {
  links: LinkRegion;
  clock: Clock;
  logger: Logger;
}

export function attachesMirror({ connect }: DataFlow): boolean {
  return connect?.procname === 'CSMI';
}

/** What the partner sends until it gives the turn or ends. Undefined after an error or the loss of the session. */
async function nextTurn(
  channel: Channel,
  flows: FlowReader,
): Promise<{ records: Buffer[]; ended: boolean } | undefined> {
  const records: Buffer[] = [];
  for (;;) {
    const flow = await flows.nextWithin(RECEIVE_MS);
    if (flow?.type !== 'data') return undefined;
    records.push(...flow.records);
    if (flow.ask) channel.send(OK);
    if (flow.indicator !== 'more') return { records, ended: flow.indicator === 'end' };
  }
}

/** With `mayRerun`, a collision with another task is thrown, so that the region runs the task again. */
async function link(task: LinkTask, record: Buffer, mayRerun: boolean): Promise<LinkReply> {
  const { program, length, data, options } = parseLink(record);
  const commarea = Buffer.concat([data], length);
  task.dplSubset = !syncsOnReturn(options);
  try {
    await task.link(program, { commarea });
    return { commarea: length > 0 ? commarea : undefined };
  } catch (error) {
    if (mayRerun && task.mustRerun) throw error;
    if (!task.dplSubset) task.rollback();
    if (error instanceof Abend) return { abcode: error.code };
    if (error instanceof Condition) return { eibrcode: Buffer.of(EIBRCODE.PGMIDERR, 0, 0, 0, 0, 0) };
    throw error;
  }
}

/** It releases the channel, and never rejects. */
export async function serveMirror(channel: Channel, first: DataFlow, options: MirrorOptions): Promise<void> {
  const { links, clock, logger } = options;
  const { userid: user, password, synclevel } = first.connect ?? {};
  const refuse = (sense: string): void =>
    channel.send({ type: 'error', error: new GatewayError('host', 'refused', { sense }), indicator: 'end' });
  const flows = new FlowReader(clock);
  flows.arrive(first);
  channel.onFlow((flow) => flows.arrive(flow));
  try {
    const opening = await nextTurn(channel, flows);
    if (!opening || opening.ended) return;
    if (synclevel !== 0) return refuse(SENSE.syncLevel);
    if (options.signOn === 'refused' || (password !== undefined && !options.signOn))
      return refuse(SENSE.security);
    await links.run({ user }, async (task) => {
      let turn: typeof opening | undefined = opening;
      for (; turn && !turn.ended; turn = await nextTurn(channel, flows)) {
        const reply = await link(task, turn.records[0] ?? Buffer.alloc(0), turn === opening);
        // Both faults strike before the reply, so that each leaves the partner in doubt.
        const ran = reply.abcode === undefined && !reply.eibrcode;
        if (ran && options.struckBy('drop-before-commit')) return;
        if (ran && options.struckBy('drop-after-commit')) return task.syncpoint();
        if (!task.dplSubset) await task.syncpoint();
        const records = [buildLinkReply(reply)];
        channel.send({ type: 'data', headers: [], records, userControl: true, indicator: 'turn' });
      }
      if (turn) await task.syncpoint();
    });
  } catch (error) {
    logger.debug({ session: channel.session }, `the mirror ended: ${messageOf(error)}`);
  } finally {
    channel.release();
  }
}
