// The keys of a service that links to a CICS program.
import { z } from 'zod';
import { flag, hostName, refuser } from '../../config/fields.js';
import { layoutSetting } from '../mapping/settings.js';
import { containerType, longName } from './names.js';

const container = z
  .strictObject({
    request: layoutSetting.optional().describe('Its layout on the way to the program'),
    reply: layoutSetting.optional().describe('Its layout on the way back'),
    type: containerType.default('bit').describe('How it is put. CICS can convert a char container'),
    optional: flag.default(false).describe('The caller or the program may leave it out'),
  })
  .refine(({ request, reply }) => request ?? reply, 'a container needs request, reply or both');

export const programSettings = {
  program: hostName.optional().describe('In place of transaction: the CICS program to link to'),
  commarea: layoutSetting
    .optional()
    .describe("In place of request and reply: the layout of the program's COMMAREA, both ways"),
  length: z.int().min(1).optional().describe("The COMMAREA's length; by default that of its longest layout"),
  channel: longName.optional().describe('In place of a COMMAREA: the channel that the program is given'),
  containers: z
    .record(longName, container)
    .optional()
    .describe("The channel's containers. Each name is a key of the JSON"),
};

type Given = Partial<Record<string, unknown>>;

const EXCLUDES: Readonly<Record<string, readonly string[]>> = {
  program: ['transaction', 'editor', 'component', 'correlate'],
  commarea: ['request', 'reply', 'replies', 'dfhcnv'],
  channel: ['commarea', 'length', 'request', 'reply', 'replies', 'dfhcnv'],
};

const NEEDS: Readonly<Record<string, string>> = {
  commarea: 'program',
  length: 'program',
  channel: 'program',
  containers: 'channel',
};

export function checkProgramKeys(service: Given, context: z.RefinementCtx): void {
  const has = (key: string): boolean => service[key] !== undefined;
  const refuse = refuser(context);
  if (!has('program') && !has('transaction'))
    refuse('transaction', 'this is required, unless the service names a CICS program');
  for (const [key, needed] of Object.entries(NEEDS))
    if (has(key) && !has(needed)) refuse(key, `this needs ${needed}`);
  if (has('channel') && !has('containers')) refuse('channel', 'this needs containers');
  for (const [key, others] of Object.entries(EXCLUDES))
    for (const other of has(key) ? others.filter(has) : []) refuse(other, `this cannot be used with ${key}`);
  if (!has('program')) return;
  for (const key of ['request', 'reply', 'replies']) {
    const messages = key === 'replies' ? [service[key] ?? []].flat() : [service[key]];
    if (messages.some(Array.isArray)) refuse(key, 'a COMMAREA is one record, so it has no list of segments');
  }
}
