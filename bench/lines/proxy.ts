// A whole service call, beside one proxy hop to a server that does no work.
import { startNginx } from '../nginx.js';
import { startChild } from '../processes.js';
import type { Line } from '../report.js';
import { LOOKUP, lookup, phoneBookOnly, Site } from '../site.js';
import { CONNECTIONS, wrkInTurns } from '../wrk.js';

export function measure(): Promise<Line[]> {
  return Site.run(async (site) => {
    const { address = '' } = (await site.keep(startChild('http-echo.js'))).ready;
    const { url = '' } = (await site.keep(startNginx(site.directory, address))).ready;
    await site.simulator();
    const { usual, matched, proxy } = await wrkInTurns(site, {
      usual: lookup(await site.gateway(phoneBookOnly())),
      // nginx opens a connection to the echo for each client.
      matched: lookup(await site.gateway(phoneBookOnly({ sessions: CONNECTIONS }))),
      proxy: { url, body: LOOKUP, expect: 'LAST1' },
    });
    const baseline = { ...proxy, name: 'nginx in front of a node:http JSON echo' };
    const work = 'LU6.1 service call, beside a proxy hop';
    return [
      {
        work: `${work}, with a session for each client`,
        unit: 'calls',
        ours: matched,
        baseline,
        target: 0.6,
      },
      { work: `${work}, with the default sessions`, unit: 'calls', ours: usual, baseline, target: 0.6 },
    ];
  });
}
