// Program links through the CICS mirror, on a mapped conversation at sync level none.
// The mirror holds its work until the conversation ends: a normal end commits it, and any other backs it out.
// With SYNCONRETURN it commits before it replies.
import { z } from 'zod';
import { codePage } from '../../../codecs/ebcdic/index.js';
import {
  buildLink,
  LINK_OPTIONS,
  linkOptions,
  MAX_COMMAREA,
  syncsOnReturn,
} from '../../../codecs/mirror/index.js';
import { SENSE } from '../../../codecs/sna/index.js';
import { flag } from '../../config/fields.js';
import { END } from '../../conversation/ending.js';
import { partnerError } from '../../conversation/index.js';
import { abortError, onAbort } from '../../core/abort.js';
import { GatewayError } from '../../core/errors.js';
import { FlowReader } from '../../core/flow-reader.js';
import { OK, type DataFlow, type ErrorFlow, type Flow } from '../../core/flow.js';
import type { Channel } from '../../core/link.js';
import { WorkRecord } from '../../core/outcome.js';
import {
  checkRequestLength,
  type CommandResult,
  type RunOptions,
  type Shipping,
} from '../../core/shipping.js';
import { buildData } from '../../sna/session/appc-stream.js';
import { checkLinks, LINKS_ONLY, linksOf, type AreaLink } from '../links-only.js';
import type { LinkContext } from '../protocol.js';
import { commareaIn } from './mirror-replies.js';
import { appcRules } from './rules.js';

const MAX_LINKS = 1000;
/** Far more than a COMMAREA and whatever comes with it. */
const MAX_REPLY = 256 * 1024;
const BACK_OUT: ErrorFlow = {
  type: 'error',
  error: new GatewayError('conflict', 'the link failed', { sense: SENSE.abend }),
  indicator: 'end',
};

const transid = z.string().regex(/^[A-Za-z0-9@#$]{1,4}$/, 'expected a transaction name of 1 to 4 characters');

export const mirrorSettings = z.strictObject({
  transaction: transid.default('CSMI').describe('The mirror transaction'),
  source: transid
    .optional()
    .describe('The mirror that CICS starts for a remote program; by default the same transaction'),
  syncOnReturn: flag
    .default(false)
    .describe('The mirror commits before it replies, so a reply proves the commit'),
  options: z
    .string()
    .regex(/^[\dA-Fa-f]{12}$/, 'expected 12 hex digits')
    .default(LINK_OPTIONS)
    .describe("The link's six option bytes"),
  wholeArea: flag.default(true).describe('Send the whole COMMAREA, and not only its data'),
});

interface MirrorCall extends RunOptions {
  channel: Channel;
  flows: FlowReader;
  work: WorkRecord;
}

interface MirrorReply {
  records: Buffer[];
  /** The mirror has ended, so its work can no longer be backed out. */
  ended: boolean;
}

export function mirrorShipping(
  settings: { mirror?: z.output<typeof mirrorSettings>; maxMessage?: number },
  { name, page }: Pick<LinkContext, 'name' | 'page'>,
): Shipping {
  const { mirror = mirrorSettings.parse({}), maxMessage = Infinity } = settings;
  const { transaction, source = transaction, wholeArea } = mirror;
  const options = linkOptions(mirror.options, mirror.syncOnReturn);
  const commitsEach = syncsOnReturn(options);
  const rules = appcRules('cics');
  const unknown = (what: string): GatewayError =>
    new GatewayError('host', `${name} ${what}`, { outcome: 'unknown' });

  function requestOf({ program, data, length }: AreaLink, index: number): DataFlow {
    const sent = wholeArea ? Buffer.concat([data], length) : data;
    const records = [buildLink({ mirror: transaction, source, options, program, length, data: sent })];
    const connect =
      index === 0 ? ({ procname: transaction, synclevel: 0, basic: false } as const) : undefined;
    return { type: 'data', headers: [], records, userControl: true, indicator: 'turn', connect };
  }

  function failureOf(flow: ErrorFlow, work: WorkRecord): GatewayError {
    const error = partnerError(flow, { rules, codePage: codePage(page.ccsid, { substitute: true }) }, work);
    if (error.sense === SENSE.unknownTransaction) return error.with({ condition: 'TRANSIDERR' });
    const [, abcode] = /DFHAC2206.* abend (\w{4})\b/.exec(error.message) ?? [];
    return abcode ? error.with({ condition: abcode, extra: { abcode } }) : error;
  }

  /** Throws for any flow but the `wanted` one. */
  async function next<Type extends 'data' | 'ok'>(
    { flows, work, clock, deadline }: MirrorCall,
    wanted: Type,
  ): Promise<Flow & { type: Type }> {
    const flow = await flows.nextWithin(deadline - clock.now());
    if (!flow) throw new GatewayError('timeout', `${name} has not replied in time`, { outcome: 'unknown' });
    if (flow.type === wanted) return flow as Flow & { type: Type };
    if (flow.type === 'error') throw failureOf(flow, work);
    throw flow.type === 'lost' ? work.judge(flow.error) : unknown(`sent an unexpected ${flow.type} flow`);
  }

  async function ask(call: MirrorCall, request: DataFlow): Promise<MirrorReply> {
    const records: Buffer[] = [];
    try {
      call.work.send(call.channel, request);
    } catch (cause) {
      throw call.work.judge(cause);
    }
    for (let bytes = 0; ;) {
      const flow = await next(call, 'data');
      if (flow.ask && flow.ask !== 'confirm') throw unknown('asked for a syncpoint at sync level none');
      for (const record of flow.records) bytes += record.length + 1;
      if (bytes > MAX_REPLY) throw unknown(`replied to a link with over ${MAX_REPLY} bytes`);
      for (const record of flow.records) records.push(record);
      if (flow.ask) call.channel.send(OK);
      if (flow.indicator !== 'more') return { records, ended: flow.indicator === 'end' };
    }
  }

  async function converse(call: MirrorCall, links: readonly AreaLink[]): Promise<CommandResult[]> {
    const { channel } = call;
    const results: CommandResult[] = [];
    for (const [index, link] of links.entries()) {
      const { records, ended } = await ask(call, requestOf(link, index));
      try {
        const backsOut = !ended && !commitsEach;
        results.push({ data: commareaIn(records, link, { system: name, index, backsOut }) });
      } catch (error) {
        if (!ended) channel.send(BACK_OUT);
        throw error;
      }
      if (ended && results.length < links.length)
        throw unknown(`ended its mirror after ${results.length} of ${links.length} links`);
      if (ended) return results;
    }
    // A session that failed before the end arrived would back out work that the caller was told is done.
    channel.send(commitsEach ? END : { ...END, receipt: true });
    if (!commitsEach) await next(call, 'ok');
    return results;
  }

  return {
    ...LINKS_ONLY,
    maxCommands: commitsEach ? 1 : MAX_LINKS,
    maxCommarea: MAX_COMMAREA,
    exclusive: false,

    check(work, listed) {
      checkLinks(work, listed);
      if (maxMessage > MAX_REPLY) return;
      for (const { length } of linksOf(work).map((link, index) => buildData(requestOf(link, index), false)))
        checkRequestLength(name, length, maxMessage);
    },

    run(channel, shipped, wait) {
      const { clock, signal } = wait;
      const flows = new FlowReader(clock, channel);
      const stop =
        signal && onAbort(signal, () => flows.arrive({ type: 'lost', error: abortError(signal, 'unknown') }));
      return converse({ ...wait, channel, flows, work: new WorkRecord(rules) }, linksOf(shipped)).finally(
        stop,
      );
    },
  };
}
