// Work that a partner brings has no credential, so it runs as localUser.
import { expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';
import { linkedSystems, startFrontEnd } from '../support/front-end.js';
import { startTestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';
import { mapped, transactions } from './site.js';

const TARGETS = ['IMSC', 'CICA', 'CICP'];

test('bridged conversations and starts run as localUser, and never as the user of the system', async () => {
  const { listening, dialling } = await linkedSystems();
  const racf = { ...mapped, user: 'GATEWAY', localUser: 'BATCH' };
  const bridge = await startTestGateway(
    {
      systems: { ...listening, ...Object.fromEntries(TARGETS.map((to) => [to, { racf }])) },
      bridges: Object.fromEntries(
        TARGETS.map((to) => [to, { from: 'APPC', transaction: to, to, remotename: 'WHO' }]),
      ),
    },
    { transactions },
  );
  onTestFinished(() => bridge.close());
  const front = await startFrontEnd(dialling);
  onTestFinished(() => front.close());
  for (const to of TARGETS) {
    const { conversation } = await front.open('APPC', to, { synclevel: 0 });
    const { texts } = await front.rest(
      conversation,
      await conversation.converse({ records: front.bytes('CALL') }),
    );
    expect(texts, to).toEqual(['BATCH   ']);
    await front.library.start({ sysid: 'APPC', transid: to, records: ['START'] });
  }
  await until(async () =>
    expect((await bridge.control('/tally')).body.messages.sort()).toEqual([
      ...Array(3).fill('CALL by BATCH'),
      ...Array(3).fill('START by BATCH'),
    ]),
  );
}, 60_000);

test.each([
  [{ from: 'PLAIN', to: 'MAPPED' }, 'bridges.b.to'],
  [{ from: 'MAPPED', to: 'PLAIN', replies: 'BACK' }, 'bridges.b.replies'],
])('the bridge %j is refused at load without localUser', async (ends, key) => {
  const appc = { protocol: 'appc', address: '127.0.0.1:1' };
  const systems = { PLAIN: appc, MAPPED: { ...appc, racf: mapped } };
  await expect(loadConfig({ systems, bridges: { b: { ...ends, transaction: 'WHO' } } })).rejects.toThrow(
    `${key}: MAPPED has racf.userFrom, so it needs racf.localUser`,
  );
});
