// A whole service call, beside one proxy hop to a server that does no work.
import { startNginx } from '../nginx.js';
import { startChild } from '../processes.js';
import type { Line } from '../report.js';
import { LOOKUP, lookup, phoneBookOnly, Site } from '../site.js';
import { wrkInTurns } from '../wrk.js';

export function measure(): Promise<Line[]> {
  return Site.run(async (site) => {
    const { address = '' } = (await site.keep(startChild('http-echo.js'))).ready;
    const { url = '' } = (await site.keep(startNginx(site.directory, address))).ready;
    await site.simulator();
    const { ours, proxy } = await wrkInTurns(site, {
      ours: lookup(await site.gateway(phoneBookOnly())),
      proxy: { url, body: LOOKUP, expect: 'LAST1' },
    });
    const baseline = { ...proxy, name: 'nginx in front of a node:http JSON echo' };
    return [{ work: 'LU6.1 service call, beside a proxy hop', unit: 'calls', ours, baseline, target: 0.6 }];
  });
}
