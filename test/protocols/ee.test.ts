// What stands around Enterprise Extender: its settings, its metrics and the console's recording.
import { expect, onTestFinished, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { startTestGateway } from '../support/gateway.js';
import { until } from '../support/waiting.js';

test.each([
  [{ maxPacket: 767 }, 'maxPacket'],
  [{ maxPacket: 32_768 }, 'maxPacket'],
  [{ tg: 240 }, 'tg'],
  [{ sap: '05' }, 'sap'],
  [{ partnerSap: '00' }, 'partnerSap'],
  [{ xidOptions: '0080' }, 'xidOptions'],
  [{ liveness: 0 }, 'liveness'],
  [{ alive: 2 ** 40 }, 'alive'],
  [{ statusTries: 0 }, 'statusTries'],
  [{ capacity: 0 }, 'capacity'],
  [{ leastStatusWait: 1001 }, 'leastStatusWait'],
  [{ firstStatusWait: 249 }, 'firstStatusWait'],
  [{ firstSequence: 1 }, 'firstSequence'],
])('the setting %j is refused', async (ee, key) => {
  const IMSE = { transport: 'ee', address: '127.0.0.1', ee };
  await expect(loadConfig({ systems: { IMSE } })).rejects.toThrow(new RegExp(`IMSE\\.ee.*${key}`));
});

test('the recording shows the flows of both protocols, and the metrics count what is dropped', async () => {
  const five = { count: 5, usualPort: 12_000, mask: (bytes) => bytes };
  let ours;
  const bindPorts: typeof nodeEnv.bindPorts = async (...given) => {
    const ports = await nodeEnv.bindPorts(...given);
    ours = ports.address;
    return ports;
  };
  const site = await startTestGateway({}, { env: { ...nodeEnv, bindPorts } });
  onTestFinished(() => site.close());
  await site.request('put', '/v1/recording', { on: true });
  await site.post('/v1/services/phonebook-ee', { 'IN-COMMAND': 'DISPLAY', 'IN-LAST-NAME': 'LAST1' });
  await site.post('/v1/systems/CICP/converse', { attach: { process: 'ECHO' }, records: ['HI'] });
  const { conversations } = (await site.get('/v1/recording')).body;
  expect(conversations.toReversed()).toMatchObject([
    { sysid: 'IMSE', subject: 'IVTNO', troubled: false },
    { sysid: 'CICP', subject: 'ECHO', troubled: false },
  ]);
  const { messages } = (await site.get(`/v1/recording/${conversations[1].id}`)).body;
  expect(JSON.stringify(messages)).toMatch(/"from":"gateway".*"BB".*"from":"partner".*ENTRY WAS DISPLAYED/);

  const sender = await nodeEnv.bindPorts({ host: '127.0.0.1', port: 0 }, five, () => {});
  onTestFinished(() => sender.close());
  sender.send(0, ours, Buffer.of(4));
  await until(async () => {
    const { body } = await site.get('/metrics');
    expect(body).toContain('lu61_datagrams_dropped_total{reason="malformed"} 1');
    expect(body).toMatch(/lu61_datagrams_total\{event="received"\} [1-9]/);
  });
});
