// Protected starts, calls, conversations and the host's own messages, all at once on one LU6.1 link.
import { toGatewayError } from '../../../src/core/errors.js';
import type { Transaction } from '../../../src/simulator/index.js';
import { PAGE, SETTLE_MS, Stage, type HostMachine, type Scenario } from '../stage.js';
import { Storage } from '../storage.js';
import { check, type CallRecord, type History } from './checker.js';
import { SimulatedGateway } from './gateway.js';
import { StartBook } from './start-book.js';

const paying = (code: string, delay: number): Transaction => ({
  code,
  async run({ text, records, tally, sleep }) {
    if (delay > 0) await sleep(delay);
    tally(text.join(''));
    return records;
  },
});
/** LATE answers just after its caller has given up. */
const TRANSACTIONS = [paying('PAY', 0), paying('SLOWPAY', 40), paying('LATE', 1500)];

/** Rewrites both sides' logs, as if the sessions had carried nearly 65,536 messages each way. */
function ageSessions(redis: Storage, host: HostMachine, sent: number, received: number): void {
  for (const { values } of redis.keys.values()) values.set('numbers', JSON.stringify({ sent, received }));
  const entries = host.entries();
  for (const name of entries.keys()) {
    if (name.startsWith('session/')) entries.set(name, JSON.stringify({ inbound: sent, outbound: received }));
  }
}

export const messages: Scenario = async (world, sabotage) => {
  const { chance } = world;
  const stage = new Stage(world);
  const bind = {
    ruSize: chance.pick([256, 1024]),
    pacing: chance.pick([0, 0, 1, 3]),
    bidFirst: chance.oneIn(4),
    sampleMode: chance.oneIn(5),
  };
  const link = {
    sessions: chance.between(1, 2),
    recoverableSessions: chance.between(1, 2),
    rtr: chance.oneIn(3),
    maxdata: chance.pick([265, 521]),
  };
  world.note(() => JSON.stringify({ bind, link }));
  let serial = 0;
  const newId = (): string => String(++serial).padStart(6, '0');
  const host = stage.host('host', bind, TRANSACTIONS);
  const redis = new Storage(world);
  stage.storages.push(redis);
  const book = new StartBook(redis);
  const setup = { address: host.dlsw, link, redis, book, sabotage, newId };
  const gateway = stage.machine('gateway', (life) => new SimulatedGateway(life, setup));
  const ready = (): boolean => Boolean(host.machine.running && gateway.running?.allSessionsFree);

  await world.runUntil(ready, SETTLE_MS);
  if (chance.oneIn(3)) {
    await world.runFor(1000);
    for (const machine of stage.machines) machine.crash(1000);
    await world.runFor(900);
    ageSessions(redis, host, chance.between(0xfffa, 0xffff), chance.between(0xfffa, 0xffff));
    await world.runUntil(ready, SETTLE_MS);
  }

  const calls: CallRecord[] = [];
  const unsolicited: string[] = [];
  let coldStarts = 0;
  const startOne = (text: string): void => {
    book.starts.set(text, { status: 'queued' });
    gateway.running?.courier.wake();
  };
  const callOne = (text: string): void => {
    const { running } = gateway;
    if (!running) return;
    const call: CallRecord = { text, orphaned: () => !running.life.alive };
    calls.push(call);
    const replied = (records: readonly Buffer[]): void =>
      void (call.reply = PAGE.decode(Buffer.concat(records)));
    const code = chance.pick(['PAY', 'PAY', 'PAY', 'SLOWPAY', 'SLOWPAY', 'LATE']);
    const asking = chance.oneIn(2)
      ? running.call(code, text).then(replied)
      : running.converse(code, text, replied);
    asking.catch((error: unknown) => {
      world.note(() => `${text.slice(0, 6)} fails: ${String(error)}`);
      if (call.reply === undefined) call.outcome = toGatewayError(error).outcome;
    });
  };
  const hostSendsOne = (text: string): void =>
    void host.machine.running?.frontEnd.IMSA.put(
      { segments: [PAGE.encode(text)] },
      { scheduler: true, component: chance.between(0, 3), process: 'NEWS' },
    ).then(() => unsolicited.push(text));
  const work = (): void => {
    // Some take several RUs.
    const text = `${newId()} ${'X'.repeat(chance.pick([1, 1, 300, 900]))}`;
    const act = chance.pick([startOne, startOne, startOne, callOne, callOne, hostSendsOne]);
    world.note(() => `${act.name} ${text.slice(0, 6)}`);
    act(text);
  };
  const coldStart = (): void => {
    if (!host.machine.running) return;
    coldStarts++;
    host.machine.running.coldStartNext();
    host.machine.running.dropLinks();
  };
  const history = (): History => ({
    starts: book.starts,
    calls,
    unsolicited,
    coldStarts,
    ran: host.tally(),
    stored: [...book.outputs.values()].map(({ records }) =>
      records.map((record) => PAGE.decode(Buffer.from(record, 'base64'))).join(''),
    ),
  });

  await stage.play(work, { ...stage.faults(), 'the host is cold-started': coldStart }, ready, {
    pieces: 7,
    spread: 70,
  });
  const settled = (): boolean => ready() && check(history()).length === 0;
  await world.runUntil(settled, SETTLE_MS);
  // A duplicate would still be on its way.
  await world.runFor(2500);
  await world.runUntil(settled, SETTLE_MS);
  const sessions = ready()
    ? []
    : [`sessions are not back: ${JSON.stringify(gateway.running?.system.link.status())}`];
  return [...check(history()), ...sessions, ...host.violations()];
};
