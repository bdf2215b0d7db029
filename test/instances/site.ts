// A simulator, and as many instances of one gateway as a test likes. All end with the test.
import { writeFileSync } from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { silentLogger } from '../../src/core/logger.js';
import { serve } from '../../src/http/serve.js';
import { startSimulator } from '../../src/simulator/index.js';
import { startLu61 } from '../support/cli.js';
import { eeWay, onTransport } from '../support/transport.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient } from '../support/gateway.js';
import { heldTransaction } from '../support/held-transaction.js';
import { PATIENT } from './redis-servers.js';

export const echo = (text: string) => ({ attach: { resource: 'ECHO' }, records: [text] });
export const tallied = (text: string, more = {}) => ({
  sysid: 'IMSA',
  termid: 'TALLY',
  records: [text],
  ...more,
});

/** `systems` says which of the simulator's systems to have, and what to add to each. */
export async function openSite({ systems = { IMSA: {} }, simulated, ee, ...shared }: any, headers = {}) {
  const directory = scratchDirectory();
  const held = heldTransaction();
  const simulator = await startSimulator({
    dataDirectory: directory.path,
    port: 0,
    logger: silentLogger,
    transactions: [held.transaction],
    ...simulated,
  });
  onTestFinished(() => simulator.close().finally(directory.remove));
  const sna = { address: simulator.dlsw, sessions: 2, recoverableSessions: 2 };
  const known = {
    IMSA: ee ? { ...sna, transport: 'ee', ...eeWay(simulator) } : sna,
    CICB: { ...sna, kind: 'cics' },
    CICA: { ...sna, protocol: 'appc', synclevel: 2, recoverableSessions: 0 },
    IMSC: { protocol: 'imsconnect', address: simulator.imsconnect, sessions: 1 },
  };
  const configFile = (name: string, { everySystem, ...own }: any) => {
    const entries = Object.entries<object>(systems).map(([sysid, more]) => [
      sysid,
      onTransport(sysid, { ...known[sysid], ...more, ...everySystem }, simulator),
    ]);
    const file = path.join(directory.path, `${name}.yaml`);
    const config = { systems: Object.fromEntries(entries), dataDirectory: name, ...shared, ...own };
    writeFileSync(file, JSON.stringify(config));
    return file;
  };
  const control = async (route: string, body?: object) => {
    const post = {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    return (await fetch(simulator.url + route, body && post)).json().catch(() => undefined) as Promise<any>;
  };
  const instanceAt = async (url: string) => {
    const client = await httpClient(url, headers);
    const all = async () => (await client.get('/v1/instances')).body.instances;
    return {
      ...client,
      url,
      all,
      pus: async (sysid = 'IMSA') => (await all())?.find(({ self }) => self)?.pus[sysid],
      /** The names of its sessions that are up. */
      async sessions(sysid = 'IMSA') {
        const { systems: views } = (await client.get('/v1/systems')).body;
        const { sessions } = views.find((view) => view.sysid === sysid);
        return sessions.flatMap(({ name, state }) => (['free', 'busy'].includes(state) ? name : [])).sort();
      },
    };
  };
  return {
    held,
    control,
    dlswPort: Number(simulator.dlsw.split(':')[1]),
    tally: async () => (await control('/tally')).messages as string[],
    /** In this process. The same name is the same data directory. */
    async instance(name: string, own = {}) {
      const { url, close } = await serve(configFile(name, own), { port: 0, logger: silentLogger });
      onTestFinished(close);
      return { ...(await instanceAt(url)), close };
    },
    /** As a process of its own. */
    async process(name: string, own = {}) {
      const running = await startLu61(['serve', '--config', configFile(name, own)]);
      onTestFinished(async () => void (await running.stop('SIGKILL')));
      return { ...(await instanceAt(running.ready.url)), ...running };
    },
  };
}

export type Site = Awaited<ReturnType<typeof openSite>>;

export const eventually = <Value>(look: () => Value) => expect.poll(look, PATIENT);
