// Linked programs whose replies are written out in a YAML or JSON file.
import { z } from 'zod';
import type { RecordCodec } from '../../../codecs/copybook/index.js';
import type { CodePage } from '../../../codecs/ebcdic/index.js';
import { sourceSettings } from '../../core/copybook-settings.js';
import { toRecords } from '../input.js';
import { whenSchema, type Matcher } from '../programs/matching.js';
import type { Program } from './program.js';
import { ABCODE, CONTAINER_NAME } from './task.js';

export const layoutFields = {
  copybook: z.string().optional(),
  record: z.string().optional(),
  ...sourceSettings,
};
const json = z.record(z.string(), z.unknown());

const replySchema = z
  .strictObject({
    when: whenSchema,
    commarea: z.string().optional(),
    json: json.optional(),
    containers: z
      .record(
        z.string().regex(CONTAINER_NAME),
        z.union(
          [z.string(), z.strictObject({ ...layoutFields, json })],
          'expected a text, or json and a copybook',
        ),
      )
      .default({}),
    encoding: z.enum(['text', 'base64']).default('text'),
    delay: z.int().min(0).optional(),
    abend: z.string().regex(ABCODE, 'expected an abend code such as ASRA').optional(),
  })
  .refine((reply) => !reply.json || reply.commarea === undefined, 'a reply has commarea or json, not both');

export const cannedProgramSchema = z.strictObject({ ...layoutFields, replies: z.array(replySchema).min(1) });

type CannedReply = z.output<typeof replySchema>;
export type Layout = Omit<z.output<typeof cannedProgramSchema>, 'replies'>;
type Reply = Pick<CannedReply, 'delay' | 'abend'> & {
  area?: Buffer;
  containers: [string, Buffer][];
};

export function encodeReply(
  reply: CannedReply,
  layout: Layout,
  page: CodePage,
  codecOf: (layout: Layout) => RecordCodec | undefined,
): Reply {
  const encode = (value: string | (Layout & { json: Record<string, unknown> })): Buffer => {
    if (typeof value === 'string')
      return Buffer.concat(toRecords({ ...reply, records: [value] }, page, Infinity));
    const codec = codecOf(value);
    if (!codec) throw new Error('json needs a copybook');
    return codec.encode(value.json);
  };
  const area = reply.json ? { ...layout, json: reply.json } : reply.commarea;
  const containers: Reply['containers'] = [];
  for (const [name, value] of Object.entries(reply.containers)) containers.push([name, encode(value)]);
  return { ...reply, area: area === undefined ? undefined : encode(area), containers };
}

/** The first reply whose `when` matches is given. The input's text is the COMMAREA, or the containers a line each. */
export function cannedProgram(replies: readonly { matches: Matcher; reply: () => Reply }[]): Program['run'] {
  return async ({ commarea, channel, containers, codePage, sleep, abend }) => {
    const areas = channel === undefined ? [commarea] : [...containers.values()].map(({ data }) => data);
    const text = (): string => areas.map((area) => codePage.decode(area)).join('\n');
    const reply = replies
      .find(({ matches }) => matches(channel === undefined ? areas : containers, text))
      ?.reply();
    if (!reply) throw new Error('no canned reply matches the input');
    if (reply.delay) await sleep(reply.delay);
    if (reply.abend !== undefined) abend(reply.abend);
    if (reply.area && reply.area.length > commarea.length) {
      throw new Error(
        `the canned reply has ${reply.area.length} bytes, and the COMMAREA only ${commarea.length}`,
      );
    }
    reply.area?.copy(commarea);
    // A later program may change a container in place.
    for (const [name, data] of reply.containers) containers.set(name, { data: Buffer.from(data) });
  };
}
