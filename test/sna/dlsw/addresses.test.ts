// Which addresses the two-connection start uses, and what is said when they do not fit.
import { once } from 'node:events';
import net from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { silentLogger } from '../../../src/core/logger.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { onlyFromDialled } from '../../../src/net/partners.js';
import { Router } from '../../../src/sna/dlsw/router.js';
import { GATEWAY, HOST, startRouter, TYPE } from '../../support/dlsw-router.js';

test('the gateway dials from where it listens, and names another address that calls back', async () => {
  const listen = { host: '127.0.0.9', port: 0 };
  const env = onlyFromDialled(nodeEnv, silentLogger);
  const ours = new Router(
    {
      ...env,
      async listen(address, options, accept) {
        const listener = await env.listen(address, options, accept);
        listen.port = listener.address.port;
        return listener;
      },
    },
    { listen },
  );
  onTestFinished(() => ours.close());
  const router = await startRouter();
  const failure = ours
    .circuit(router.address, {}, { local: GATEWAY, remote: HOST, role: 'peripheral' })
    .catch((error: unknown) => error);
  const wire = await router.accept();
  expect(wire.socket.remoteAddress).toBe('127.0.0.9');
  await wire.take(TYPE.capabilities);
  await once(net.connect({ ...listen, localAddress: '127.0.0.7' }).resume(), 'close');
  wire.socket.end();
  expect(await failure).toMatchObject({
    layer: 'dlsw',
    message: expect.stringContaining('127.0.0.7 called instead'),
  });
});
