// Callers of one whole gateway, which has up to three of the simulator's systems.
import { KEY } from '../../../queues/keys.js';
import { pause } from '../../../src/core/waiting.js';
import type { Transport } from '../../../src/tools/over-ee.js';
import { SETTLE_MS, Stage, type Scenario } from '../stage.js';
import { call, converse, hostSends, start, transferInSteps, type Caller } from './callers.js';
import { check } from './checker.js';
import { Desk } from './desk.js';
import { holdsSteps, isLu61, Site, SYSTEMS, type Sysid } from './site.js';
import { unitOfWork } from './unit-caller.js';

/** Rewrites both sides' logs, as if the sessions had carried nearly 65,536 messages each way. */
function ageSessions({ redis, host }: Site, sent: number, received: number): void {
  for (const key of redis.data.keys(KEY.log(''))) {
    for (const name of ['numbers', 'numbers:independent'])
      if (redis.data.run('HGET', key, name))
        redis.data.run('HSET', key, name, JSON.stringify({ sent, received }));
  }
  const entries = host.entries();
  for (const name of entries.keys()) {
    if (name.startsWith('session/')) entries.set(name, JSON.stringify({ inbound: sent, outbound: received }));
  }
}

function callersOf(sysid: Sysid, units: boolean): Caller[] {
  const own = sysid === 'IMSA' ? [hostSends] : holdsSteps(sysid) ? [transferInSteps] : [];
  return units
    ? [unitOfWork, unitOfWork, unitOfWork, start]
    : [start, start, start, call, call, converse, ...own];
}

/** Copies Redis now, and later kills the gateway and puts the copy back. `marked` does so as `lu61 restore` does. */
async function goBack(
  { site: { redis, machine }, history, world, chance }: Desk,
  marked: boolean,
): Promise<void> {
  const copy = redis.data.snapshot();
  await pause(world, chance.between(10, 500));
  world.note(() => `the copy of Redis is put back${marked ? ', and marked' : ''}`);
  machine.crash(chance.between(0, 800));
  redis.restore(copy);
  if (marked) redis.data.run('SET', KEY.restored, 'a restore');
  history.wentBack++;
}

function faultsOf(desk: Desk, units: boolean): Record<string, () => void> {
  const { site, history, chance } = desk;
  const { host, machine, redis, sysids } = site;
  const coldStart = (): void => {
    if (!host.machine.running) return;
    history.coldStarts++;
    host.machine.running.coldStartNext();
    host.machine.running.dropLinks();
  };
  // Only STSN shows a plain copy, and only while the host has its numbers.
  const plain = !units && sysids.join() === 'IMSA' && chance.oneIn(2);
  return {
    'gateway is stopped': () => machine.stop(({ gateway }) => gateway.close(), chance.between(0, 800)),
    ...(site.transport === 'ee' && { 'the host sends DISC': () => host.machine.running?.ee.dropLinks() }),
    'Redis stalls': () => redis.storage.stall(chance.between(500, 2500)),
    ...(chance.oneIn(2) && { 'Redis is copied': () => desk.keepBusy(goBack(desk, !plain)) }),
    ...(sysids.some(isLu61) && !plain && { 'the host is cold-started': coldStart }),
  };
}

/** Lets callers finish, and then has them ask about all that they began until it is at rest. */
async function settle(desk: Desk): Promise<string[]> {
  const { world, site } = desk;
  const end = world.now() + SETTLE_MS;
  const quiet = (): boolean => !desk.busy && site.ready;
  for (let wait = 0; ; wait = Math.max(250, wait * 2)) {
    await world.runFor(wait);
    await world.runUntil(quiet, end - world.now());
    let answers: boolean[] | undefined;
    void Promise.all(desk.enquiries.map((enquire) => enquire())).then((all) => (answers = all));
    await world.runUntil(() => answers !== undefined, SETTLE_MS, 25);
    const links = (): unknown => site.machine.running?.gateway.systems.all.map(({ link }) => link.status());
    const objections = [
      ...check(desk.history, desk),
      ...(desk.busy ? ['a caller was never answered'] : []),
      ...(answers?.every(Boolean) ? [] : ['a unit of work is still open or in doubt']),
      ...(site.ready ? [] : [`sessions are not back: ${JSON.stringify(links())}`]),
    ];
    if (objections.length === 0 || world.now() >= end) return objections;
  }
}

/** With `units` most callers work in a unit of work. Over `ee`, datagrams are lost, repeated and delayed throughout. */
export const wholeGateway =
  (units: boolean, transport: Transport = 'dlsw'): Scenario =>
  async (world) => {
    const { chance } = world;
    const stage = new Stage(world);
    const choices: Sysid[] = transport === 'ee' ? ['IMSA', 'IMSA', 'CICA', 'CICB'] : [...SYSTEMS, 'IMSA'];
    if (transport === 'ee') {
      const share = chance.pick([0.01, 0.05, 0.15]);
      stage.network.datagrams.faults = { lost: share, repeated: share, delayed: share, longestDelay: 300 };
    }
    const drawn = Array.from({ length: units ? chance.pick([1, 2, 2, 2, 3]) : 1 }, () =>
      chance.pick(choices),
    );
    const site = new Site(stage, [...new Set(drawn)], transport);
    const desk = new Desk(world, site);
    const ready = (): boolean => site.ready;

    await world.runUntil(ready, SETTLE_MS);
    if (site.sysids.some(isLu61) && chance.oneIn(5)) {
      await world.runFor(1000);
      for (const machine of stage.machines) machine.crash(1000);
      await world.runFor(900);
      ageSessions(site, chance.between(0xfffa, 0xffff), chance.between(0xfffa, 0xffff));
      await world.runUntil(ready, SETTLE_MS);
    }

    const work = (): void => {
      const sysid = chance.pick(site.sysids);
      desk.keepBusy(chance.pick(callersOf(sysid, units))(desk, sysid));
    };
    const burst = units ? { pieces: 3, spread: 150 } : { pieces: 6, spread: 70 };
    await stage.play(work, { ...stage.faults(), ...faultsOf(desk, units) }, ready, burst);
    let objections = await settle(desk);
    if (objections.length === 0 && chance.oneIn(4)) {
      // A duplicate would still be on its way.
      await world.runFor(2000);
      objections = await settle(desk);
    }
    return [...objections, ...site.redis.unknown, ...site.host.violations()];
  };
