// Each callout is counted with the whole call that causes it: HTTP, the transaction, its ICAL and the back end.
import { inTurns, type Target } from '../load.js';
import { startChild } from '../processes.js';
import type { Line } from '../report.js';
import { Site } from '../site.js';

const CONNECTIONS = 64;

export function measure(): Promise<Line[]> {
  return Site.run(async (site) => {
    await site.simulator();
    const [, , config = '', , dataDirectory = ''] = await site.configure(({ systems }) => ({
      systems: { IMSC: { ...systems.IMSC, callout: ['SAME'] } },
    }));
    const { ready } = await site.keep(startChild('callout-gateway.js', [config, dataDirectory]));
    const converse = (text: string): Target => ({
      url: `${ready.url}/v1/systems/IMSC/converse`,
      body: { records: [`${text} HELLO`] },
      expect: '["HELLO"]',
    });
    const { call, callout } = await inTurns(
      { call: converse('ECHO'), callout: converse('CALLOUT SAME') },
      CONNECTIONS,
    );
    const baseline = { ...call, name: 'our IMS Connect call' };
    return [{ work: 'IMS callout to a function', unit: 'calls', ours: callout, baseline, target: 0.4 }];
  });
}
