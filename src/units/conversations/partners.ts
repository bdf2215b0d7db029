// What ALLOCATE may name in place of a system and its usual sessions: a PARTNER and a mode.
import { z } from 'zod';
import { codePage } from '../../../codecs/ebcdic/index.js';
import { hostName } from '../../config/fields.js';
import { GatewayError } from '../../core/errors.js';
import { DEFAULT_MODE, RESERVED_MODES } from '../../core/link.js';
import { modesOf, type System } from '../../core/system.js';

/** The code page in which an attach has its program's name. It has a character for every byte. */
const NAME_PAGE = 37;

export const partnerSettings = z
  .strictObject({
    netname: hostName.describe("The partner's LU: the netname of an APPC system, or else its name"),
    profile: hostName.optional().describe('The profile, which may name a mode; DFHCICSA by default'),
    tpname: z
      .string()
      .regex(/^[!-~]{1,64}$/, 'expected 1 to 64 characters without blanks')
      .optional()
      .describe('The partner transaction'),
    xtpname: z
      .string()
      .regex(/^((?!40)[0-9A-Fa-f]{2}){1,64}$/, 'expected 1 to 64 bytes in hex and in quotes, none of them 40')
      .optional()
      .describe('In place of tpname, the bytes of the name in hex'),
  })
  .refine(({ tpname, xtpname }) => (tpname === undefined) !== (xtpname === undefined), {
    path: ['tpname'],
    error: 'give tpname or xtpname, but not both',
  });

export type Partners = Record<string, z.output<typeof partnerSettings>>;

export function findPartner(partners: Partners, name: string): Partners[string] & { procname: string } {
  const partner = new Map(Object.entries(partners)).get(name.toUpperCase());
  if (!partner) {
    const facts = { condition: 'PARTNERIDERR', field: 'partner' };
    throw new GatewayError('not-found', `no partner ${name} is defined`, facts);
  }
  const { tpname, xtpname = '' } = partner;
  return { ...partner, procname: tpname ?? codePage(NAME_PAGE).decode(Buffer.from(xtpname, 'hex')) };
}

/** Several systems may reach one LU, so a system of that very name comes first. */
export function systemAt(systems: readonly System[], netname: string): System {
  const appc = systems.filter(({ rules }) => rules.attachBy === 'connect');
  const [system, another] = appc.filter(({ name, settings }) => (settings.netname ?? name) === netname);
  const found = (system && !another ? system : undefined) ?? appc.find(({ name }) => name === netname);
  if (found) return found;
  const message = another
    ? `several systems have the netname ${netname}; give the partner the name of one`
    : `no APPC system has the netname ${netname}`;
  throw new GatewayError('not-found', message, { condition: 'NETNAMEIDERR', field: 'partner' });
}

/** The link's group for a mode. A system with one mode has no groups. */
export function groupOf(system: System, modename: string): string | undefined {
  const { name, settings } = system;
  const mode = modename.toUpperCase();
  const facts = { condition: 'SYSIDERR', field: 'modename' };
  if (RESERVED_MODES.includes(mode))
    throw new GatewayError('bad-input', `SNA keeps mode ${mode} for itself`, {
      ...facts,
      extra: { mode: 'reserved' },
    });
  const modes = modesOf(system);
  const names = modes ? Object.keys(modes) : [settings.modename ?? DEFAULT_MODE];
  if (names.includes(mode)) return modes && mode;
  const message = `${name} has no mode ${modename}, only ${names.join(', ')}`;
  throw new GatewayError('not-found', message, { ...facts, extra: { mode: 'unknown' } });
}
