// A gateway and two simulators, each a process of its own. Money moves from EAST, which is asked to prepare, to
// WEST, the last agent. A relay on each link sees the commit go by, and holds one flow while a node is killed.
import { writeFileSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import path from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { bind } from '../../src/core/bind.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { teller } from '../support/bank.js';
import { startLu61 } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { httpClient } from '../support/gateway.js';
import { onTransport, TRANSPORT } from '../support/transport.js';
import { until } from '../support/waiting.js';

const BANKS = ['EAST', 'WEST'];
const TOTAL = 1000;
/** The PS headers, from their LL to their command. */
const PREPARE = '0001060a0005';
const REQUEST_COMMIT = '0001060a0006';
const VOTE = '0001040a0006';
const COMMITTED = '0001040a0007';
const FORGET = '0001040a0008';
const STEPS = [
  { step: 'prepare', from: 'gateway', to: 'EAST', header: PREPARE },
  { step: 'the vote', from: 'EAST', to: 'gateway', header: VOTE },
  { step: 'request commit', from: 'gateway', to: 'WEST', header: REQUEST_COMMIT },
  { step: "the last agent's committed", from: 'WEST', to: 'gateway', header: COMMITTED },
  { step: 'committed', from: 'gateway', to: 'EAST', header: COMMITTED },
  { step: 'forget', from: 'EAST', to: 'gateway', header: FORGET },
];
/** The first step at which a node's death no longer stops the commit. */
const TOO_LATE = { gateway: 3, EAST: 2, WEST: 3 };

const scratch = scratchDirectory();
const config = path.join(scratch.path, 'lu61.yaml');
const nodes: Record<string, Awaited<ReturnType<typeof startLu61>>> = {};
const relays: { close(): unknown }[] = [];
let gateway: Awaited<ReturnType<typeof httpClient>>;
let trap: ((typeof STEPS)[number] & { victim: string; sprung: () => void }) | undefined;
let linksOpen = true;
/** Over Enterprise Extender: what each relay does when a node has died. */
const onDeath: ((victim: string) => void)[] = [];

async function start(name: string) {
  const data = ['--data-dir', path.join(scratch.path, name)];
  nodes[name] = await startLu61(
    name === 'gateway' ? ['serve', '--config', config, ...data] : ['simulate', ...data],
  );
  if (name === 'gateway') gateway = await httpClient(nodes.gateway!.ready.url);
}

async function forward(bytes: Buffer, from: string, to: string, send: () => void) {
  if (trap?.from !== from || trap.to !== to || !bytes.includes(trap.header, 0, 'hex')) return send();
  const { victim, sprung } = trap;
  trap = undefined;
  linksOpen = false;
  await nodes[victim]!.stop('SIGKILL');
  // What a dead node sent is lost with it.
  if (victim !== from) send();
  for (const tell of onDeath) tell(victim);
  sprung();
}

/** A closed UDP port tells nobody, so the relay sends the dead node's DISC, to spare the test the timers. */
async function datagramRelayTo(bank: string) {
  const host = '127.0.0.1';
  const [XID, DISC] = [0xbf, Buffer.of(4, 4, 0x53)];
  const firstPorts = { gateway: 0, [bank]: 0 };
  const send = (to: string, index: number, bytes: Buffer) =>
    ports.send(index, { host, port: firstPorts[to] }, bytes);
  let turn = Promise.resolve();
  let deaths = 0;
  const five = { count: 5, usualPort: 12_000, mask: (bytes) => bytes };
  const ports = await nodeEnv.bindPorts({ host, port: 0 }, five, (index, { port }, bytes) => {
    firstPorts[bank] = Number(nodes[bank]!.ready.ee.split(':')[1]);
    const [from, to] = port - index === firstPorts[bank] ? [bank, 'gateway'] : ['gateway', bank];
    firstPorts[from] = port - index;
    if (!linksOpen && bytes[2] === XID) return;
    const before = deaths;
    turn = turn.then(() =>
      deaths > before ? undefined : forward(bytes, from, to, () => send(to, index, bytes)),
    );
  });
  onDeath.push((victim) => {
    if (!(victim in firstPorts)) return;
    deaths++;
    setTimeout(() => send(victim === bank ? 'gateway' : bank, 0, DISC), 50);
  });
  relays.push(ports);
  return `${host}:${ports.address.port}`;
}

function pass(source: Socket, sink: Socket, from: string, to: string) {
  let turn = Promise.resolve();
  source.on(
    'data',
    (bytes) => void (turn = turn.then(() => forward(bytes, from, to, () => void sink.write(bytes)))),
  );
  source.on('error', () => undefined).on('close', () => void turn.then(() => sink.destroy()));
}

async function relayTo(bank: string) {
  const server = createServer({ noDelay: true }, (near) => {
    if (!linksOpen) return void near.destroy();
    const far = connect({
      host: '127.0.0.1',
      port: Number(nodes[bank]!.ready.dlsw.split(':')[1]),
      noDelay: true,
    });
    pass(near, far, 'gateway', bank);
    pass(far, near, bank, 'gateway');
  });
  relays.push(server);
  return `127.0.0.1:${(await bind(server, { host: '127.0.0.1', port: 0 })).port}`;
}

const ask = async (bank: string, route: string): Promise<any> =>
  (await fetch(nodes[bank]!.ready.simulator + route, { headers: { connection: 'close' } })).json();
const balances = () =>
  Promise.all(BANKS.map(async (bank) => (await ask(bank, '/accounts')).accounts.ANN ?? 0));
const linksUp = () => {
  linksOpen = true;
  return until(async () => {
    const { systems } = (await gateway.get('/v1/systems')).body;
    expect(systems.flatMap(({ sessions }) => sessions.map(({ state }) => state))).toEqual(
      Array(4).fill('free'),
    );
  });
};

/** Returns once the victim is dead and the caller has had whatever answer it will get. */
async function transferAndKill(victim: string, step: (typeof STEPS)[number]) {
  const bank = teller(gateway);
  const uow = await bank.begin();
  for (const [sysid, request] of Object.entries({ EAST: 'DEBIT ANN 10', WEST: 'CREDIT ANN 10' })) {
    const conversation = await bank.open(sysid, uow);
    expect(await conversation.ask(request)).toMatch(/^OK/);
    await conversation.run('free');
  }
  const killed = new Promise<void>((sprung) => (trap = { ...step, victim, sprung }));
  const answer = await gateway.post(`/v1/uows/${uow}/syncpoint`).catch(() => undefined);
  await killed;
  return { uow, told: answer?.body.outcome };
}

beforeAll(async () => {
  await Promise.all(BANKS.map(start));
  const systems = {};
  for (const bank of BANKS) {
    const address = await (TRANSPORT ? datagramRelayTo : relayTo)(bank);
    const system = { protocol: 'appc', netname: 'CICA', synclevel: 2, sessions: 2, address };
    systems[bank] = onTransport(bank, system, { dlsw: address, ee: address });
  }
  writeFileSync(config, JSON.stringify({ systems }));
  await start('gateway');
  await gateway.post('/v1/systems/EAST/converse', {
    attach: { process: 'BANK' },
    records: [`CREDIT ANN ${TOTAL}`],
  });
  await until(async () => expect(await balances()).toEqual([TOTAL, 0]));
});

afterAll(async () => {
  await Promise.all(Object.values(nodes).map((node) => node.stop()));
  for (const relay of relays) relay.close();
  scratch.remove();
});

const cases = Object.keys(TOO_LATE)
  .flatMap(
    (victim) => STEPS.map((step, index) => ({ ...step, victim, index })),
    // The second run keeps to the steps on either side of the decision.
  )
  .filter(({ victim, index }) => !TRANSPORT || [0, 1].includes(TOO_LATE[victim] - index));

test.each(cases)('$victim is killed at $step', async ({ victim, index, ...step }) => {
  await linksUp();
  const [east, west] = await balances();
  const status = index >= TOO_LATE[victim] ? 'committed' : 'backed-out';
  const { uow, told } = await transferAndKill(victim, step);
  expect(victim === 'gateway' ? [undefined] : [status, 'indoubt']).toContain(told);

  await start(victim);
  if (victim === 'EAST' && index >= 1 && index <= 4) {
    expect((await ask('EAST', '/uows')).uows).toMatchObject([{ status: 'indoubt' }]);
    expect((await balances())[0]).toBe(east);
  }
  await linksUp();
  const moved = status === 'committed' ? 10 : 0;
  await until(async () => {
    expect((await gateway.get(`/v1/uows/${uow}`)).body).toMatchObject({ status });
    expect((await gateway.get('/v1/uows')).body.uows).toEqual([]);
    for (const bank of BANKS) expect((await ask(bank, '/uows')).uows).toEqual([]);
    expect(await balances()).toEqual([east - moved, west + moved]);
  });
  expect(east + west).toBe(TOTAL);
  for (const bank of BANKS) expect((await ask(bank, '/violations')).violations).toEqual([]);
});

test('the start of a unit that was open when the gateway died is cancelled', async () => {
  const uow = await teller(gateway).begin();
  const request = { sysid: 'EAST', transid: 'TALLY', protect: true, nocheck: true, records: ['NEVER'], uow };
  const { id } = (await gateway.post('/v1/starts', request)).body;
  const status = async () => (await gateway.get(`/v1/starts/${id}`)).body.status;
  expect(await status()).toBe('held');
  await nodes.gateway!.stop('SIGKILL');
  await start('gateway');
  await until(async () => expect(await status()).toBe('cancelled'));
});

test('a last agent that comes back without its log is not taken to have backed out', async () => {
  await linksUp();
  const [east] = await balances();
  const { uow } = await transferAndKill('WEST', STEPS[3]!);
  nodes.WEST = await startLu61(['simulate', '--data-dir', path.join(scratch.path, 'empty')]);
  linksOpen = true;
  await until(async () => {
    const reason = expect.stringMatching(/^WEST has log \S+, and the log of this work is/);
    expect((await gateway.get(`/v1/uows/${uow}`)).body).toMatchObject({ status: 'indoubt', reason });
  });
  await gateway.post(`/v1/uows/${uow}/resolve`, { action: 'commit' });
  await until(async () => expect((await balances())[0]).toBe(east - 10));
  await gateway.post(`/v1/uows/${uow}/resolve`, { action: 'forget' });
  expect((await gateway.get('/v1/uows')).body.uows).toEqual([]);
});
