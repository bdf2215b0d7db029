import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { lu61, startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { connect } from '../support/imsconnect-wire.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

function simulateWith(settings: string) {
  const file = path.join(scratch.path, 'port.yaml');
  writeFileSync(file, settings);
  return ['simulate', '--imsconnect', file, '--data-dir', scratch.path];
}

test('--imsconnect gives the port its datastore and its users', async () => {
  const host = await startLu61(simulateWith('datastore: IMS2\nusers:\n  ANN: { password: PW1 }\n'));
  onTestFinished(async () => void (await host.stop()));
  const port = Number(host.ready.imsconnect.split(':')[1]);
  const good = { datastore: 'IMS2', user: 'ANN', password: 'PW1', data: 'ECHO HELLO' };
  const ask = async (changes = {}) => (await connect({ port })).ask({ ...good, ...changes });

  expect(await ask()).toMatchObject({ records: ['HELLO'], status: undefined });
  expect(await ask({ password: 'WRONG' })).toMatchObject({ status: '08/28' });
  expect(await ask({ datastore: 'IMS1' })).toMatchObject({ status: '08/48' });
});

test('a fault in its file is named with its line', () => {
  expect(lu61([...simulateWith('datastore: IMS2\nprotocolLevel: 7\n'), '--port', '0'])).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/port\.yaml:2\b.*protocolLevel/),
  });
});
