import { z } from 'zod';
import { messagingSettings } from '../../messaging/settings.js';
import { instanceSettings } from '../../instances/settings.js';
import { checkInbound, inboundSettings } from '../../inbound/settings.js';
import { HOSTS } from '../../protocols/hosts.js';
import { systemSettings, type SystemConfig } from '../../protocols/index.js';
import { MODE_NAMES, MODE_SETTINGS, MODES } from '../../services/modes.js';
import { partnerSettings } from '../../units/conversations/partners.js';
import { syncpointSettings } from '../../units/settings.js';
import { suggestion } from '../../config/validate.js';
import { choice, flag, hostName, milliseconds, ownName } from '../../config/fields.js';
import type { ByName, Written } from '../../config/written.js';
import { apiSettings } from '../../config/api-settings.js';
import { httpSettings } from '../../config/http-settings.js';
import { limits } from '../../config/limits.js';
import { securitySettings } from '../../security/settings.js';
import { checkProgramKeys } from '../../services/programs/settings.js';
import { serviceSettings } from '../../services/settings.js';

const profile = z.strictObject({
  inbfmh: flag.default(true).describe('Pass inbound function management headers to the program'),
  timeout: milliseconds.min(1).optional().describe('RTIMOUT: how long a command waits for the partner'),
  modename: hostName.optional().describe('The APPC mode, for an ALLOCATE that names none'),
});

export type ProfileConfig = Written<z.input<typeof profile>>;

/** A key with nothing after it is an empty section. */
const section = <Schema extends z.ZodType>(
  schema: Schema,
): z.ZodType<z.output<Schema>, z.input<Schema> | undefined> =>
  z.preprocess((value: z.input<Schema> | undefined) => value ?? {}, schema);

/** Names are upper-cased, so two keys that differ only in case would silently become one. */
const byHostName = <Schema extends z.ZodType>(schema: Schema): z.ZodType<Record<string, z.output<Schema>>> =>
  z.preprocess(
    (value, context) => {
      const names = Object.keys(value ?? {});
      const twin = names.find(
        (name, index) => names.findIndex((other) => other.toUpperCase() === name.toUpperCase()) < index,
      );
      if (twin !== undefined)
        context.addIssue({ code: 'custom', path: [twin], message: 'this name is defined twice' });
      return value ?? {};
    },
    z.record(hostName, schema),
  );

const settings = z.strictObject({
  systems: byHostName(systemSettings)
    .prefault({})
    .describe('The hosts and other partners, each under its SYSID of up to eight characters'),
  services: section(z.record(ownName, serviceSettings.superRefine(checkProgramKeys)))
    .prefault({})
    .describe('What callers can run, each under the name in /v1/services/NAME'),
  profiles: byHostName(profile).prefault({}).describe('By name, the profiles that ALLOCATE can ask for'),
  partners: byHostName(partnerSettings)
    .prefault({})
    .describe('By name, an APPC system and a transaction for ALLOCATE and CONNECT PROCESS'),
  api: section(apiSettings).prefault({}).describe('What OpenAPI says of the API as a whole'),
  http: section(httpSettings).prefault({}).describe('The HTTP listener'),
  security: section(securitySettings).prefault({}).describe('Who may call, and what is recorded'),
  limits: section(limits).prefault({}).describe('Time-outs and limits of the whole gateway'),
  instances: section(instanceSettings).prefault({}).describe('For several gateways on one Redis'),
  syncpoint: section(syncpointSettings)
    .prefault({})
    .describe('What becomes of a unit of work that is in doubt'),
  dataDirectory: z
    .string()
    .optional()
    .describe("Holds the gateway's identity and private Redis, so keep it; by default .lu61 beside the file"),
  logLevel: choice(['debug', 'info', 'warn', 'error', 'silent'])
    .default('info')
    .describe('At debug, every request is logged'),
  ...messagingSettings,
  ...inboundSettings,
});

export type Settings = z.output<typeof settings>;

function checkServices({ systems, services }: Settings, context: z.RefinementCtx): void {
  for (const [name, service] of Object.entries(services)) {
    const refuse = (key: string, message: string): void =>
      context.addIssue({ code: 'custom', path: ['services', name, key], message });
    for (const sysid of service.system) {
      const system = systems[sysid];
      if (!system)
        refuse('system', `no system ${sysid} is defined${suggestion(sysid, Object.keys(systems))}`);
      for (const key of ['editor', 'component'] as const) {
        if (service[key] && system && !HOSTS[system.kind].queuesMessages)
          refuse(key, `this is for IMS, and ${sysid} is CICS`);
      }
    }
    if (MODES[service.mode].asynchronous && service.system.length > 1) {
      refuse(
        'system',
        'an asynchronous service has one system: its starts wait in the queue while that is down',
      );
    }
    if (service.program !== undefined && !MODES[service.mode].linksPrograms)
      refuse(
        'mode',
        `a program takes mode ${MODE_NAMES.filter((mode) => MODES[mode].linksPrograms).join(' or ')}`,
      );
    for (const key of MODE_SETTINGS) {
      const takers = MODE_NAMES.filter((mode) => MODES[mode].takes.includes(key));
      if (service[key] && !takers.includes(service.mode))
        refuse(key, `this needs mode ${takers.join(' or ')}`);
    }
  }
}

export const configSchema = settings.superRefine(checkServices).superRefine(checkInbound);

type ServiceConfig = z.input<typeof serviceSettings> & ({ transaction: string } | { program: string });

/** A configuration as it is written, for a program that makes one. */
export type ConfigInput = Omit<
  z.input<typeof configSchema>,
  'systems' | 'profiles' | 'partners' | 'services'
> & {
  services?: Record<string, ServiceConfig> | undefined;
  partners?: ByName<Written<z.input<typeof partnerSettings>>> | undefined;
  systems?: ByName<SystemConfig> | undefined;
  profiles?: ByName<ProfileConfig> | undefined;
};
