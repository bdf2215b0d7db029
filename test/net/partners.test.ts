// Every listener here is on 127.0.0.1. A stranger is a socket of ours from 127.0.0.2.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { afterAll, expect, onTestFinished, test } from 'vitest';
import { formatAddress, parseAddress } from '../../src/core/address.js';
import { wallTime } from '../../src/core/env.js';
import { silentLogger } from '../../src/core/logger.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { Systems } from '../../src/systems/systems.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { onlyFrom, onlyFromDialled } from '../../src/net/partners.js';
import { certificateAuthority } from '../support/certificates.js';
import { scratchDirectory } from '../support/files.js';
import { ACCEPTED, request, startRouter, TYPE, Wire } from '../support/dlsw-router.js';
import { closedAddress } from '../support/gateway.js';
import { startLink } from '../support/sna.js';
import { untilTruthy } from '../support/waiting.js';

const scratch = scratchDirectory();
afterAll(scratch.remove);

async function linkOf(IMSA: object) {
  const warnings: object[] = [];
  const logger = { ...silentLogger, warn: (facts: object) => void warnings.push(facts) };
  const { link } = new Systems(await loadConfig({ systems: { IMSA } }), {
    env: nodeEnv,
    logger,
    node: 'n',
  }).get('IMSA');
  onTestFinished(() => link.close());
  return { link, warnings };
}

async function offerCapabilities(listen: string, localAddress: string) {
  const socket = net.connect({ ...parseAddress(listen)!, localAddress });
  await once(socket, 'connect');
  const wire = new Wire(socket);
  wire.send(request());
  return wire;
}

test('a listening system answers only its partners', async () => {
  const listen = await closedAddress();
  const { link, warnings } = await linkOf({ listen, partners: ['127.0.0.0/31'] });
  await link.start();
  const stranger = await offerCapabilities(listen, '127.0.0.2');
  await untilTruthy(() => stranger.closed);
  expect([stranger.seen, warnings]).toEqual([[], [{ from: '127.0.0.2', listen }]]);
  expect((await startLink(parseAddress(listen))).status().up).toBe(true);
});

test('with tls.ca it wants a certificate from that authority', async () => {
  const authority = certificateAuthority();
  const { ca } = authority;
  const tls: any = {};
  for (const [name, pem] of Object.entries({ ...authority.issue('host'), ca }))
    writeFileSync((tls[name] = path.join(scratch.path, name)), pem);
  const listen = await closedAddress();
  await (await linkOf({ listen, tls })).link.start();
  const upWith = async (client: object) =>
    (await startLink(parseAddress(listen), { dlsw: { tls: { ca, ...client } } })).status().up;
  expect([
    await upWith({}),
    await upWith(certificateAuthority('Other').issue('x')),
    await upWith(authority.issue('x')),
  ]).toEqual([false, false, true]);
});

test('only the router may connect back', async () => {
  const router = await startRouter();
  const listen = await closedAddress();
  const { link } = await linkOf({ address: formatAddress(router.address), dlsw: { listen } });
  void link.start();
  const dialled = await router.accept();
  const stranger = await offerCapabilities(listen, '127.0.0.2');
  await untilTruthy(() => stranger.closed);
  expect(stranger.seen).toEqual([]);

  const back = await offerCapabilities(listen, '127.0.0.1');
  back.send(ACCEPTED);
  await untilTruthy(() => [...dialled.all(TYPE.canureach), ...back.all(TYPE.canureach)].length);
});

test.each([
  [{ A: { listen: '0.0.0.0:2065' } }, 'systems.A.listen: beyond loopback, name the addresses'],
  [
    { A: { listen: '0.0.0.0:2065', partners: ['router.test'] } },
    'systems.A.partners[0]: expected an IP address',
  ],
  [{ A: { address: '127.0.0.1:2065', partners: ['192.0.2.1'] } }, 'systems.A.partners: this needs listen'],
  [
    {
      A: { listen: '0.0.0.0:2065', partners: ['192.0.2.1'] },
      B: { listen: '0.0.0.0:2065', partners: ['192.0.2.2'] },
    },
    'systems.B.listen: A listens here too',
  ],
])('the configuration %j is refused', async (systems, message) => {
  await expect(loadConfig({ systems })).rejects.toThrow(message);
});

test('a guarded Env has the wall time of its clock, and not the monotonic one', () => {
  const env = { ...nodeEnv, now: () => 5, wall: () => 1_700_000_000_000 };
  expect(wallTime(onlyFrom(env, undefined, silentLogger))).toBe(1_700_000_000_000);
  expect(wallTime(onlyFromDialled(env, silentLogger))).toBe(1_700_000_000_000);
});
