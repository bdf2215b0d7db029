// The conversation commands with JSON for their options and results.
import { z } from 'zod';
import {
  COMMANDS,
  ConditionError,
  STATES,
  type CommandName,
  type CommandResult,
} from '../../conversation/index.js';
import type { Caller } from '../../core/caller.js';
import { GatewayError } from '../../core/errors.js';
import {
  attachFields,
  decodeRecords,
  encodeRecords,
  encodingField,
  headersAsJson,
  headersField,
  recordsField,
  type Encoding,
} from '../../config/records.js';
import { requireRawAccess } from '../../security/raw-access.js';
import type { System } from '../../core/system.js';
import type { Allocated } from './index.js';

interface CommandRequest {
  records?: string[];
  piplist?: string[];
  encoding?: Encoding;
  resource?: string;
  partner?: string;
  fmh?: boolean;
}

export const stateField = z.enum([...STATES, 'ended']);

export const commandReply = z.strictObject({
  state: stateField,
  eib: z.array(z.string()).describe('The flags that are set, such as EIBRECV'),
  records: recordsField,
  partial: z.literal(true).optional().describe('The last record goes on in the next RECEIVE'),
  attach: attachFields.optional(),
  headers: headersField.optional().describe('With EIBFMH'),
  eiberrcd: z.string().optional(),
  error: z.string().optional().describe('With EIBERR or EIBRLDBK: what went wrong'),
  procname: z.string().optional(),
  synclevel: z.int().optional(),
  piplist: recordsField.optional(),
  retcode: z.string().optional().describe('Basic conversations: RETCODE in hex'),
  convdata: z.string().optional().describe('Basic conversations: the conversation data block in hex'),
});

type CommandReply = z.output<typeof commandReply>;

/** Each command with the schema of its options. */
export const jsonCommands = Object.entries(COMMANDS).map(([name, { summary, options }]) => {
  const texts = ['records', 'piplist']
    .filter((key) => key in options.shape)
    .map((key) => [key, recordsField.optional()]);
  const body = z.strictObject({
    ...options.shape,
    ...Object.fromEntries(texts),
    encoding: encodingField,
  } as z.ZodRawShape);
  return { name: name as CommandName, summary, body };
});

/** The command has moved the conversation on, so a failure to read its data must still say where to. */
function readRecords({ records, state, eib }: CommandResult, encoding: Encoding, { page }: System): string[] {
  try {
    return decodeRecords(records, encoding, page);
  } catch (error) {
    throw error instanceof GatewayError ? error.with({ extra: { ...error.extra, state, eib } }) : error;
  }
}

function toJson(result: CommandResult, encoding: Encoding, system: System): CommandReply {
  const { piplist, headers, error, ...rest } = result;
  return {
    ...rest,
    records: readRecords(result, encoding, system),
    piplist: piplist && decodeRecords(piplist, encoding, system.page),
    headers: headers && headersAsJson(headers),
    error: error?.message,
  };
}

export async function runCommand(
  { system, conversation, procnameOf }: Allocated,
  name: CommandName,
  request: CommandRequest,
  caller: Caller,
): Promise<CommandReply> {
  // A basic conversation's records start with their LL, which is not text.
  const { encoding = conversation.basic ? 'base64' : 'text', records, piplist, ...rest } = request;
  const options = {
    ...rest,
    ...(records && { records: encodeRecords(records, encoding, system.page) }),
    ...(piplist && { piplist: encodeRecords(piplist, encoding, system.page, 'piplist') }),
  };
  // Only where a name can be a command. Elsewhere the conversation looks the partner up, with its RETCODE.
  const named = request.partner !== undefined &&
    system.rules.commandsInData && { process: procnameOf?.(request.partner) };
  requireRawAccess(caller, system, { ...request, ...named }, options.records ?? []);
  try {
    return toJson(await COMMANDS[name].run(conversation, options), encoding, system);
  } catch (error) {
    if (!(error instanceof ConditionError) || error.result.records.length === 0) throw error;
    throw error.with({ extra: { ...error.extra, records: toJson(error.result, encoding, system).records } });
  }
}
