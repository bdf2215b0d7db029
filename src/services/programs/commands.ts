// The bodies of `link` and `ship`, and the commands and results that they stand for.
import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { codePage, type CodePage } from '../../../codecs/ebcdic/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { hostName, milliseconds } from '../../config/fields.js';
import { encodeData, encodingField, unreadableReply, type Encoding } from '../../config/records.js';
import { invreq } from '../../core/errors.js';
import { recordsOf, type Command, type CommandResult, type LinkCommand } from '../../core/shipping.js';
import { containerType, longName, shortName } from './names.js';

const UTF8 = 1208;
const MAX_ITEM = 32_767;
const MAX_DELAY_SECONDS = 359_999;

const timeout = milliseconds.min(1).optional();
const data = z.string();
const item = z.int().min(1).max(MAX_ITEM);
const record = { file: hostName, ridfld: z.string().min(1).describe("The record's whole key") };

const named = z.record(longName, z.union([data, z.strictObject({ data, type: containerType })]));

/** Zod would drop this one key without a word. */
const containersByName = z.preprocess((given: z.input<typeof named>, context) => {
  if (Object.hasOwn(Object(given) as object, '__proto__'))
    context.addIssue({ code: 'custom', message: 'a container cannot be named __proto__' });
  return given;
}, named);

const linkFields = {
  program: hostName,
  commarea: data.optional(),
  length: z
    .int()
    .min(0)
    .optional()
    .describe("The length that the program sees. What commarea does not fill is X'00'"),
  channel: longName.optional().describe('In place of a COMMAREA'),
  containers: containersByName
    .optional()
    .describe('By name. Without a type, text is a CHAR container and base64 a BIT one'),
};

const command = <Name extends string, Fields extends z.ZodRawShape>(
  name: Name,
  fields: Fields,
): z.ZodObject<{ command: z.ZodLiteral<Name>; encoding: typeof encodingField } & Fields, z.core.$strict> =>
  z.strictObject({ command: z.literal(name), encoding: encodingField, ...fields });

const anyCommand = z.discriminatedUnion('command', [
  command('link', linkFields),
  command('read', record),
  command('write', { ...record, data }),
  command('rewrite', { ...record, data }),
  command('delete', record),
  command('browse', {
    file: hostName,
    ridfld: data.optional().describe('It begins at this key or the next; by default at the first'),
    generic: z.int().min(1).optional().describe('It ends where this many leading bytes of the key change'),
    limit: item.default(100).describe('The most records to read'),
  }),
  command('writeq-ts', { queue: longName, data, item: item.optional().describe('The item to rewrite') }),
  command('readq-ts', { queue: longName, item: item.default(1) }),
  command('deleteq-ts', { queue: longName }),
  command('writeq-td', { queue: shortName, data }),
  command('readq-td', { queue: shortName }),
  command('start', {
    transid: shortName,
    data: data.optional(),
    after: z.int().min(0).max(MAX_DELAY_SECONDS).optional().describe('A delay in seconds'),
  }),
]);

export const linkRequest = z.strictObject({ ...linkFields, encoding: encodingField, timeout });

export const shipRequest = z.strictObject({
  commands: z.array(anyCommand).min(1).describe('One unit of work: all are committed, or none'),
  encoding: encodingField,
  timeout,
});

export const linkReply = z.strictObject({
  commarea: data.optional(),
  containers: z.record(z.string(), data).optional(),
  ownSyncpoint: z.literal(true).optional().describe('The program took a syncpoint or a rollback of its own'),
});

const result = linkReply.extend({
  data: data.optional().describe('What was read'),
  records: z.array(data).optional().describe('Of a browse'),
  next: data.optional().describe('The ridfld from which a browse goes on, if it stopped at its limit'),
  item: z.int().optional().describe('The item that was written'),
  numitems: z.int().optional(),
});

export const shipReply = z.strictObject({ results: z.array(result).describe('One for each command') });

export type LinkRequest = z.input<typeof linkRequest>;
export type LinkReply = z.output<typeof linkReply>;
export type ShipRequest = z.input<typeof shipRequest>;
export type ShipReply = z.output<typeof shipReply>;
export type CommandRequest = z.output<typeof anyCommand>;

type Encode = (text: string, field: string) => Buffer;

function linkOf(request: CommandRequest & { command: 'link' }, encode: Encode, at: string): LinkCommand {
  const { program, commarea, length, channel, containers, encoding } = request;
  if (channel === undefined) {
    if (containers) throw invreq(`${at}channel`, 'containers need the name of their channel');
    const area = commarea === undefined ? undefined : encode(commarea, 'commarea');
    return { command: 'link', program, commarea: area, length: length ?? area?.length };
  }
  if (commarea !== undefined || length !== undefined)
    throw invreq(`${at}channel`, 'a link has a COMMAREA or a channel, not both');
  const usual = encoding === 'base64' ? 'bit' : 'char';
  return {
    command: 'link',
    program,
    channel,
    containers: Object.entries(containers ?? {}).map(([name, given]) => {
      const { data, type } = typeof given === 'string' ? ({ data: given, type: usual } as const) : given;
      return { name, type, data: encode(data, `containers.${name}`) };
    }),
  };
}

/** `at` goes in front of a field's name in an error. */
export function commandOf(request: CommandRequest, page: CodePage, at: string): Command {
  const encode: Encode = (text, field) => encodeData(text, request.encoding, page, at + field);
  if (request.command === 'link') return linkOf(request, encode, at);
  const { encoding, ...fields } = request;
  const { data, ridfld } = fields as { data?: string; ridfld?: string };
  return {
    ...fields,
    ...(data !== undefined && { data: encode(data, 'data') }),
    ...(ridfld !== undefined && { ridfld: encode(ridfld, 'ridfld') }),
  } as Command;
}

/** A program can put a CHAR container in any code page. */
function textOf(bytes: Buffer, page: CodePage, ccsid = page.ccsid): string {
  if (ccsid === page.ccsid) return page.decode(bytes);
  if (ccsid !== UTF8) return codePage(ccsid).decode(bytes);
  if (isUtf8(bytes)) return bytes.toString();
  throw new CodecError('a container is not the UTF-8 that it claims to be');
}

function resultOf(
  { data, containers, records, next, item, numitems, ownSyncpoint }: CommandResult,
  isLink: boolean,
  decode: (bytes: Buffer, ccsid?: number) => string,
): ShipReply['results'][number] {
  return {
    ...(data && { [isLink ? 'commarea' : 'data']: decode(data) }),
    ...(containers && {
      containers: Object.fromEntries(containers.map((c) => [c.name, decode(c.data, c.ccsid)])),
    }),
    ...(records && { records: records.map((each) => decode(each)) }),
    ...(next && { next: decode(next) }),
    ...(item !== undefined && { item }),
    ...(numitems !== undefined && { numitems }),
    ...(ownSyncpoint && { ownSyncpoint }),
  };
}

/** Bytes that are not text fail with all the data attached, since the work is committed. */
export function resultsOf(
  requests: readonly CommandRequest[],
  results: readonly CommandResult[],
  page: CodePage,
): ShipReply['results'] {
  const decoder = (encoding: Encoding) => (bytes: Buffer, ccsid?: number) =>
    encoding === 'base64' ? bytes.toString('base64') : textOf(bytes, page, ccsid);
  try {
    return requests.map(({ command, encoding }, index) =>
      resultOf(results[index] ?? {}, command === 'link', decoder(encoding)),
    );
  } catch (cause) {
    throw unreadableReply(cause, results.flatMap(recordsOf));
  }
}
