import { z } from 'zod';
import type { Instances } from '../../instances/index.js';
import { route, type Route } from '../route.js';

const instance = z.strictObject({
  id: z.string(),
  self: z.boolean().describe('It is the one that answers'),
  url: z.string().optional(),
  since: z.int().describe('When it started'),
  silent: z.boolean().describe('Its lease has run out, and its PUs are about to be taken over'),
  pus: z
    .record(z.string(), z.array(z.string()))
    .describe('By system, the IDBLK and IDNUM of each PU that it holds'),
});

export function instancesRoute(instances: Instances): Route {
  return route({
    method: 'get',
    path: '/v1/instances',
    tag: 'Operations',
    summary: 'The instances that share this Redis, and their PUs',
    access: 'viewer',
    answers: { 200: z.strictObject({ instances: z.array(instance) }) },
    async handle() {
      const { members, lapsed, holders } = await instances.read();
      const views = members.map(({ id, url, since, systems }): z.input<typeof instance> => {
        const held = Object.entries(systems).map(([sysid, { leases }]): [string, string[]] => [
          sysid,
          leases.filter((lease) => holders.get(lease) === id),
        ]);
        return {
          id,
          self: id === instances.id,
          url,
          since,
          silent: lapsed.has(id),
          pus: Object.fromEntries(held),
        };
      });
      return { status: 200, body: { instances: views } };
    },
  });
}
