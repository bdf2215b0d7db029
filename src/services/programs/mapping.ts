// A program's COMMAREA or containers as the records of a message, so that they are shaped as any message is.
import { GatewayError } from '../../core/errors.js';
import { checkWork, type CommandResult, type LinkCommand } from '../../core/shipping.js';
import type { System } from '../../core/system.js';
import { loadMapping, type MessageMapping } from '../mapping/index.js';
import { ABSENT } from '../mapping/message.js';
import type { SegmentSettings } from '../mapping/settings.js';
import type { ServiceSettings } from '../settings.js';

/** Between a service's records and its program. */
export interface ProgramMapping {
  mapping: MessageMapping;
  /** `records` are as `mapping` encodes them. */
  linkOf(records: readonly Buffer[]): LinkCommand;
  /** For `mapping` to decode. */
  recordsOf(result: CommandResult): Buffer[];
}

type Context = Parameters<typeof loadMapping>[1];

function commareaMapping(settings: ServiceSettings, program: string, context: Context): ProgramMapping {
  const { commarea } = settings;
  const layouts = commarea === undefined ? settings : { ...settings, request: commarea, reply: commarea };
  const mapping = loadMapping(layouts, { ...context, carrier: 'commarea' });
  const { length = mapping.longestRecord } = settings;
  if (length < mapping.longestRecord)
    throw new Error(`length: it is ${length}, and a layout has ${mapping.longestRecord} bytes`);
  return {
    mapping,
    linkOf([area, ...more]) {
      if (more.length > 0)
        throw new GatewayError('bad-input', 'records: a COMMAREA is one record', { field: 'records' });
      const whole = settings.length ?? Math.max(length, area?.length ?? 0);
      return { command: 'link', program, commarea: area, length: whole };
    },
    recordsOf: ({ data }) => (data ? [data] : []),
  };
}

function channelMapping(settings: ServiceSettings, program: string, context: Context): ProgramMapping {
  const { channel, containers = {} } = settings;
  const going = (way: 'request' | 'reply'): (SegmentSettings & { key: string })[] =>
    Object.entries(containers).flatMap(([key, { [way]: layout, optional }]) =>
      layout === undefined
        ? []
        : { ...(typeof layout === 'string' ? { copybook: layout } : layout), key, optional },
    );
  const [request, reply] = [going('request'), going('reply')];
  return {
    mapping: loadMapping({ ...settings, request, reply }, { ...context, carrier: 'containers' }),
    linkOf: (records) => ({
      command: 'link',
      program,
      channel,
      containers: request.flatMap(({ key: name }, index) => {
        const data = records[index] ?? ABSENT;
        return data === ABSENT ? [] : { name, type: containers[name]?.type ?? 'bit', data };
      }),
    }),
    recordsOf: (result) =>
      reply.map(({ key }) => result.containers?.find(({ name }) => name === key)?.data ?? ABSENT),
  };
}

/** Refuses a service whose every call the route would refuse. */
export function loadProgram(
  settings: ServiceSettings,
  program: string,
  system: System,
  baseDirectory: string,
): ProgramMapping {
  const context = { baseDirectory, page: system.page, transaction: program, rules: system.programRules };
  const loaded = (settings.channel === undefined ? commareaMapping : channelMapping)(
    settings,
    program,
    context,
  );
  if (!system.shipping)
    throw new Error(`program: ${system.name}, over ${system.link.protocol}, cannot link to a CICS program`);
  checkWork(system, { commands: [loaded.linkOf([])] });
  return loaded;
}
