// Program links over cics-web, with the gateway, the simulator and the load each in a process of its own.
import { applyLoad, inTurns } from '../load.js';
import { residentMegabytes } from '../processes.js';
import { percentile, type Cost, type Line } from '../report.js';
import { lookup, Site } from '../site.js';

const CONNECTIONS = 64;
const ROUNDS = 20;
const CALLS_PER_ROUND = 50;
const SAMPLED_ROUNDS = 5;

export function measure(): Promise<(Line | Cost)[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const gateway = await site.gateway();
    const { url } = gateway.ready;
    const body = { ACTION: 'INQUIRE', ACCOUNT: '10000001' };
    const account = { url: `${url}/v1/services/account`, body, expect: 'LOVELACE' };
    const { link, lu61 } = await inTurns({ link: account, lu61: lookup(gateway) }, CONNECTIONS);

    const large = {
      url: `${url}/v1/systems/CICW/link`,
      body: { program: 'REVERSE', channel: 'BENCH', containers: { DATA: 'AB'.padEnd(2 ** 20, '-') } },
      expect: '-BA"',
      connections: 4,
      milliseconds: Infinity,
      calls: CALLS_PER_ROUND,
    };
    const megabytes: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      await applyLoad(large);
      megabytes.push(residentMegabytes(gateway));
    }
    return [
      {
        work: 'Program link over cics-web',
        unit: 'calls',
        ours: link,
        baseline: { ...lu61, name: 'our LU6.1 call' },
        target: 0.8,
      },
      {
        cost: `Memory after ${ROUNDS * CALLS_PER_ROUND} links with a 1 MB container each way`,
        unit: 'MB',
        ours: percentile(megabytes.slice(-SAMPLED_ROUNDS), 0.5),
        baseline: {
          name: `during the first ${SAMPLED_ROUNDS * CALLS_PER_ROUND}`,
          value: percentile(megabytes.slice(0, SAMPLED_ROUNDS), 0.5),
        },
      },
    ];
  });
}
