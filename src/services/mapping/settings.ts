import { z } from 'zod';
import { RESOURCE_TYPES } from '../../../codecs/dfhcnv/index.js';
import { choice, flag, hostName, oneOrMore } from '../../config/fields.js';
import { fieldSettings } from '../fields/settings.js';
import { errorRule } from './host-errors.js';
import { sourceSettings } from '../../core/copybook-settings.js';

const fieldName = z.string().min(1);
const fieldValue = z.union([z.string(), z.number()]);

const layoutFields = {
  copybook: z.string().min(1).describe('A copybook or a program, relative to the configuration'),
  record: z.string().optional().describe('The level 01 to use, if there are several'),
  replacing: z
    .record(z.string(), fieldValue.transform(String))
    .optional()
    .describe('Text to replace in the source, as COPY … REPLACING does'),
  ...sourceSettings,
  decimalComma: flag.optional().describe('DECIMAL-POINT IS COMMA'),
  prefix: z
    .literal([0, 4, 6])
    .optional()
    .describe('The bytes of LL and ZZ that the layout begins with; by default told from their names'),
  codeField: z
    .union([fieldName, z.literal(false)])
    .optional()
    .describe('The field for the IMS transaction code, or false for none; by default told from its name'),
  when: z
    .record(fieldName, oneOrMore(fieldValue.transform(String)))
    .optional()
    .describe('Replies: the layout applies only where these fields have these values'),
  component: oneOrMore(z.int().min(1).max(4))
    .optional()
    .describe('Replies: the layout applies only to output of these IMS components'),
  modname: oneOrMore(hostName)
    .optional()
    .describe('Replies: the layout applies only to output with these MFS MOD names'),
};

const segment = z.strictObject({
  ...layoutFields,
  key: z.string().min(1).optional().describe("The segment's key in the JSON; by default the record's name"),
  optional: flag.optional().describe('The segment may be absent'),
  repeat: flag.optional().describe('The segment may come any number of times, as an array'),
});

/** The layout of one record. */
export const layoutSetting = z.union([z.string().min(1), z.strictObject(layoutFields)]);

const message = z.union([...layoutSetting.options, z.array(segment).min(1)]);

/** Only these HTTP statuses carry a body. */
const httpStatus = z
  .int()
  .min(200)
  .max(599)
  .refine((status) => ![204, 205, 304].includes(status), 'this status cannot carry the reply');

function rule<Result>(result: z.ZodType<Result>): z.ZodType<Rule<Result>> {
  return z.strictObject({
    field: fieldName.describe('The field that decides'),
    when: z.record(z.string(), result).describe("By the field's value, or the name of one of its level 88s"),
    otherwise: result.optional().describe('For any other value'),
  });
}

export interface Rule<Result> {
  field: string;
  when: Record<string, Result>;
  otherwise?: Result;
}

export const mappingSettings = {
  request: message.optional().describe('A copybook, a layout with options, or a list of segments'),
  reply: message.optional().describe('A copybook, a layout with options, or a list of segments'),
  replies: z
    .array(message)
    .min(1)
    .optional()
    .describe('In place of reply: the first whose `when` holds is used'),
  ...fieldSettings,
  errors: oneOrMore(errorRule).optional().describe("Makes a problem document of a reply's return code"),
  camelCase: flag.optional().describe('Use keys such as lastName in place of LAST-NAME'),
  rename: z.record(fieldName, z.string().min(1)).optional().describe('A JSON key for each COBOL name'),
  hide: oneOrMore(fieldName).optional().describe('Fields to leave out of the JSON'),
  fix: z.record(fieldName, fieldValue).optional().describe('Request fields that always have these values'),
  views: oneOrMore(rule(fieldName)).optional().describe("Picks a view of a REDEFINES by a field's value"),
  status: oneOrMore(rule(httpStatus)).optional().describe("Picks the HTTP status by a reply field's value"),
  shortReplies: choice(['refuse', 'pad'])
    .optional()
    .describe('With pad, what the host left off a record is read as blanks'),
  unsetNumbers: choice(['refuse', 'null', 'zero'])
    .optional()
    .describe('How a number that is all blanks, low-values or high-values is read; refuse by default'),
  lowValues: choice(['keep', 'trim'])
    .optional()
    .describe('What becomes of low-values at the end of text; keep by default'),
  extraDecimals: choice(['refuse', 'round'])
    .optional()
    .describe('What becomes of more decimal places than the picture has; refuse by default'),
  binaryRange: choice(['picture', 'storage'])
    .optional()
    .describe('What limits a COMP value; picture by default, and storage for TRUNC(BIN)'),
  leadingBlanks: choice(['refuse', 'zero'])
    .optional()
    .describe('How blanks before the digits of a zoned number are read; refuse by default'),
  nullValues: choice(['refuse', 'default'])
    .optional()
    .describe('With default, a null in a request counts as left out; otherwise it is refused'),
  tables: choice(['present', 'full'])
    .optional()
    .describe('With full, a table with DEPENDING ON always takes its greatest size'),
  dfhcnv: z
    .strictObject({
      table: z.string().min(1).describe('The source of the conversion table'),
      name: z.string().optional().describe('The resource, if the table has several entries'),
      type: z.enum(RESOURCE_TYPES).optional().describe('The resource type, if the name is not enough'),
      client: fieldValue.transform(String).optional().describe("The client's code page, in place of CLINTCP"),
      substitute: flag.optional().describe('Put a substitute for what cannot be converted'),
      keepUserData: flag.optional().describe('Leave USERDATA fields as they are'),
    })
    .optional()
    .describe("In place of copybooks: records are base64 of a client's bytes, converted by a DFHCNV table"),
};

export type MappingSettings = z.output<z.ZodObject<typeof mappingSettings>>;
export type MessageSettings = z.output<typeof message>;
export type SegmentSettings = z.output<typeof segment>;
