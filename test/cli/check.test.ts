// lu61 check --connect, against partners that each fail at one layer.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { stringify } from 'yaml';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { classOfService } from '../../codecs/hpr/index.js';
import { formatAddress } from '../../src/core/address.js';
import { bind } from '../../src/core/bind.js';
import { GatewayError } from '../../src/core/errors.js';
import { loadConfig } from '../../src/gateway/config/load.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { Dlsw } from '../../src/sna/dlsw/index.js';
import { SnaHost } from '../../src/sna/index.js';
import { startSimulator, type Simulator } from '../../src/simulator/index.js';
import { testLink } from '../../src/tools/check/link.js';
import { checkSettings } from '../../src/tools/check/settings.js';
import { openNode } from '../sna/hpr/support.js';
import { until } from '../support/waiting.js';
import { certificateAuthority } from '../support/certificates.js';
import { LU61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { HOST, LOOPBACK } from '../support/dlsw-router.js';
import { closedAddress } from '../support/gateway.js';
import { echo } from '../support/sna.js';

const scratch = scratchDirectory();
let simulator: Simulator;
beforeAll(async () => {
  simulator = await startSimulator({ dataDirectory: scratch.path, port: 0 });
});
afterAll(async () => {
  await simulator.close();
  scratch.remove();
});

const check = (...args: string[]) =>
  new Promise<{ status: unknown; stdout: string; stderr: string }>((resolve) =>
    execFile(process.execPath, [LU61, 'check', '--connect', ...args], (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    ),
  );

/** The layers that passed, and what is said of the one that failed. */
async function layers(system: object, options = {}) {
  const config = await loadConfig({ systems: { IMSA: { sessions: 2, ...system } } });
  const systems = await checkSettings(config);
  const steps = await testLink(systems.get('IMSA'), config.settings.systems.IMSA!, {
    timeout: 40_000,
    ...options,
  });
  const failed = steps.find(({ result }) => result === 'failed');
  return {
    ok: steps
      .filter(({ result }) => result === 'ok')
      .map(({ layer }) => layer)
      .join(' '),
    failed: failed && `${failed.layer}: ${failed.detail} ${failed.fix}`,
  };
}

async function hangingUp() {
  const server = net.createServer((socket) => socket.on('error', () => {}).once('data', () => socket.end()));
  onTestFinished(() => void server.close());
  return formatAddress(await bind(server, LOOPBACK));
}

/** A router whose host takes the XID or not, and then says nothing. */
async function silentHost(admit: boolean) {
  const dlsw = new Dlsw(nodeEnv);
  onTestFinished(() => dlsw.close());
  dlsw.answer({ local: HOST, role: 'host', admit: () => admit }, () => {});
  return formatAddress(await dlsw.listen(LOOPBACK));
}

test('every system of the simulator passes, and output that waits for the gateway stays there', async () => {
  const control = async (route: string, body?: object) =>
    (
      await fetch(simulator.url + route, {
        method: body ? 'POST' : 'GET',
        body: JSON.stringify(body),
        headers: { 'content-type': 'application/json' },
      })
    ).json() as any;
  const { status, stdout } = await check('--config', simulator.configFile);
  expect(stdout).toMatch(/IMSA\n +TCP +ok\n +DLSw +ok\n +XID +ok\n +ACTLU +ok\n +BIND +ok\n +attach +ok/);
  expect(stdout).toMatch(/IMSC\n +TCP +ok\n +ping +ok\n +attach +ok/);
  expect(status).toBe(0);

  await control('/starts', { transid: 'KEPT', sysid: 'CICB', records: ['FOR THE GATEWAY'] });
  const waiting = (await control('/status')).queues;
  expect(JSON.stringify(waiting)).toContain('CICB');
  await layers({ address: simulator.dlsw, kind: 'cics', netname: 'CICB' }, { transaction: 'ECHO' });
  expect((await control('/status')).queues).toEqual(waiting);
});

test('--system ends by itself, although other systems share the connection', async () => {
  const { status, stdout } = await check('--config', simulator.configFile, '--system', 'IMSA');
  expect(stdout).toMatch(/attach +ok/);
  expect(stdout).not.toMatch(/^CICA$/m);
  expect(status).toBe(0);
});

test('a failure is status 1, with one line that names each system and layer', async () => {
  const file = path.join(scratch.path, 'failing.yaml');
  const systems = { IMSB: { address: simulator.dlsw } };
  writeFileSync(file, stringify({ systems, redis: `redis://${await closedAddress()}` }));
  const { status, stdout, stderr } = await check(file);
  expect(stdout).toMatch(/ACTLU +ok\n +BIND +failed .*\n +Check that netname .*\n +attach +not tried/);
  expect(stderr).toMatch(
    /^lu61: IMSB fails at BIND: .*sense 08570000 \(the other LU is not active\); .* fails at Redis: .*\n$/,
  );
  expect(status).toBe(1);
});

test.each(['lu61', 'imsconnect'])('TCP and TLS, on %s', async (protocol) => {
  expect(await layers({ protocol, address: await closedAddress(), tls: {} })).toEqual({
    ok: '',
    failed: expect.stringMatching(/^TCP: .*ECONNREFUSED.* Nothing listens there/),
  });
  expect(await layers({ protocol, address: await hangingUp(), tls: {} })).toEqual({
    ok: 'TCP',
    failed: expect.stringMatching(/^TLS: .* Check that the port speaks TLS/),
  });
});

test('TLS says which of its keys to set', async () => {
  const authority = certificateAuthority();
  const ca = path.join(scratch.path, 'ca.pem');
  writeFileSync(ca, authority.ca);
  const host = new SnaHost(nodeEnv);
  onTestFinished(() => host.close());
  host.application({ name: 'IMSA', protocol: 'lu61' }).onAttach(echo);
  const address = formatAddress(await host.listen(LOOPBACK, authority.issue('router')));
  expect((await layers({ address, tls: {} })).failed).toMatch(/^TLS: .* Set tls.ca/);
  expect((await layers({ address, tls: { ca, servername: 'other.test' } })).failed).toMatch(
    /^TLS: .* Set tls.servername/,
  );
  expect(await layers({ address, tls: { ca } })).toEqual({ ok: 'TCP TLS DLSw XID ACTLU BIND attach' });
});

test('DLSw', async () => {
  expect(await layers({ address: await hangingUp() })).toEqual({
    ok: 'TCP',
    failed: expect.stringMatching(/^DLSw: .*capabilities exchange.*dlsw remote-peer/),
  });
});

test('XID', async () => {
  expect(await layers({ address: await silentHost(false) })).toEqual({
    ok: 'TCP DLSw',
    failed: expect.stringMatching(/^XID: .* Set idblk and idnum/),
  });
});

test('a later try that fails sooner does not hide the furthest layer', async () => {
  const failures = ['tcp', 'xid', 'tcp'].map((layer) => ({
    layer,
    error: new GatewayError('unavailable', layer),
  }));
  let failure;
  let changed = () => {};
  const link = {
    status: () => ({ sessions: [], failure }),
    onChange: (handle) => (changed = handle),
    start() {
      for (failure of failures) changed();
      return Promise.resolve();
    },
    close: () => Promise.resolve(),
  };
  const { settings } = await loadConfig({ systems: { IMSA: { address: simulator.dlsw } } });
  const system: any = { link, settings: {}, rules: {} };
  const steps = await testLink(system, settings.systems.IMSA!, { timeout: 40_000 });
  expect(steps.map(({ result }) => result).slice(0, 4)).toEqual(['ok', 'ok', 'failed', 'not tried']);
  expect(steps[2]).toMatchObject({ layer: 'XID', detail: 'xid' });
});

const overEe = (more = {}) => ({ transport: 'ee', address: simulator.ee, ...more });

test('each layer of Enterprise Extender', async () => {
  expect(await layers(overEe())).toEqual({ ok: 'UDP LDLC XID route RTP BIND attach' });
  const five = { count: 5, usualPort: 12_000, mask: (bytes) => bytes };
  const silent = await nodeEnv.bindPorts(LOOPBACK, five, () => {});
  onTestFinished(() => silent.close());
  const failures = await Promise.all(
    [
      { ee: { listen: simulator.ee } },
      { address: formatAddress(silent.address), ee: { retryInterval: 10 } },
      { hostCpname: 'NETA.OTHER' },
      { netname: 'NOBODY' },
      { netname: 'CICA' },
    ].map((more) => layers(overEe(more))),
  );
  expect(failures.map(({ ok, failed }) => `${ok}|${failed}`)).toEqual(
    [
      /^\|UDP: .*the port is in use.*five free UDP ports/,
      /^UDP\|LDLC: nothing has answered XID.*static VIPA/,
      /^UDP LDLC\|XID: .*NETA.VTAM1.*Set hostCpname/,
      /^UDP LDLC XID\|route: .*08550002.*Check that netname/,
      /^UDP LDLC XID route RTP\|BIND: .*check protocol/,
    ].map((pattern) => expect.stringMatching(pattern)),
  );
});

test("a host's Locate and DLUR are explained", async () => {
  const accept = (link) =>
    link.onChange(async () => {
      if (link.state !== 'up') return;
      const route = await link.findRoute(link.partnerCpName, classOfService('#CONNECT'));
      const connection = link.connect({ ...route, cos: 'CPSVCMG' });
      for (const variable of ['000412C4', '00041500']) connection.send(Buffer.from(variable, 'hex'));
    });
  const host = await openNode({
    cpName: 'NETA.VTAM1',
    tuning: { role: 'primary' },
    accept,
    refuseRoute: () => '08550002',
  });
  const config = await loadConfig({ systems: { IMSA: overEe({ address: formatAddress(host.address) }) } });
  const system = (await checkSettings(config)).get('IMSA');
  void system.link.start();
  await until(() => expect(system.link.status().unsupported).toHaveLength(2));
  const steps = await testLink(system, config.settings.systems.IMSA!, { timeout: 40_000 });
  expect(steps.filter(({ result }) => result === 'warning')).toMatchObject([
    { layer: 'Locate', fix: expect.stringContaining('Let the gateway start the sessions') },
    { layer: 'DLUR', fix: expect.stringContaining('DLURNAME') },
  ]);
});

test('ACTLU', async () => {
  expect(await layers({ address: await silentHost(true) })).toEqual({
    ok: 'TCP DLSw XID',
    failed: expect.stringMatching(/^ACTLU: the host has not activated the LU .*V NET,ACT/),
  });
});

test('BIND, of another protocol', async () => {
  expect(await layers({ address: simulator.dlsw, netname: 'CICA' })).toEqual({
    ok: 'TCP DLSw XID ACTLU',
    failed: expect.stringMatching(
      /^BIND: .*sense 08210000 \(session parameters refused\).* check protocol and modename/,
    ),
  });
});

test('attach', async () => {
  const cics = { address: simulator.dlsw, protocol: 'appc', netname: 'CICA' };
  const below = 'TCP DLSw XID ACTLU BIND';
  expect(await layers(cics)).toEqual({ ok: below });
  expect(await layers(cics, { transaction: 'ECHO' })).toEqual({ ok: `${below} attach` });
  expect(await layers(cics, { transaction: 'NONE' })).toEqual({
    ok: below,
    failed: expect.stringMatching(
      /^attach: the partner does not know the transaction \(sense 10086021\).* check its name/,
    ),
  });
  expect((await layers({ address: simulator.dlsw }, { transaction: 'NONE' })).failed).toMatch(
    /^attach: DFS064/,
  );
});

test("IMS Connect's ping and datastore", async () => {
  expect(await layers({ protocol: 'imsconnect', address: await hangingUp() })).toEqual({
    ok: 'TCP',
    failed: expect.stringMatching(/^ping: .*has the exit/),
  });
  expect(await layers({ protocol: 'imsconnect', address: simulator.imsconnect, datastore: 'OTHER' })).toEqual(
    {
      ok: 'TCP ping',
      failed: expect.stringMatching(/^attach: .*the datastore was not found.* Set datastore/),
    },
  );
});
