// The phone book behind a route and field rules, beside the same transaction as a plain service.
import { inTurns } from '../load.js';
import type { Line } from '../report.js';
import { lookup, Site } from '../site.js';

const CONNECTIONS = 64;

const SHAPED = {
  camelCase: true,
  fix: { 'IN-COMMAND': 'DISPLAY' },
  fields: {
    'IN-LAST-NAME': { name: 'lastName', required: true, pattern: '^[A-Z0-9]+$' },
    'IN-FIRST-NAME': { from: 'caller' },
    'OUT-COMMAND': { codes: { DISPLAY: 'shown' } },
    'OUT-FIRST-NAME': { name: 'name.first' },
    'OUT-LAST-NAME': { name: 'name.last' },
  },
  errors: { field: 'OUT-MESSAGE', when: { 'SPECIFIED PERSON WAS NOT FOUND': 404 } },
};

export function measure(): Promise<Line[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const gateway = await site.gateway((sample) => {
      const shaped = (route: string): object => ({ ...sample.services.phonebook, ...SHAPED, route });
      const own = { read: shaped('GET /bench/{lastName}'), search: shaped('POST /bench') };
      return { ...sample, services: { ...sample.services, ...own } };
    });
    const url = `${gateway.ready.url}/bench`;
    const { plain, get, post } = await inTurns(
      {
        plain: lookup(gateway),
        get: { url: `${url}/LAST1`, expect: 'FIRST1' },
        post: { url, body: { lastName: 'LAST1' }, expect: 'FIRST1' },
      },
      CONNECTIONS,
    );
    const line = { unit: 'calls', baseline: { ...plain, name: 'the plain service' }, target: 0.9 };
    return [
      { work: 'Shaped route, GET', ours: get, ...line },
      { work: 'Shaped route, POST', ours: post, ...line },
    ];
  });
}
