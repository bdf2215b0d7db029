// Units of work over a random tree of APPC and MRO links. Every node makes an entry for every transfer.
import type { CommitOutcome } from '../../../src/core/participant.js';
import { SETTLE_MS, Stage, type Scenario } from '../stage.js';
import { Storage } from '../storage.js';
import { Books } from './books.js';
import { TreeNode, type Place } from './node.js';

interface Transfer {
  name: string;
  /** What its initiator was told. */
  outcome?: CommitOutcome;
  /** Its initiator crashed under it. */
  orphaned(): boolean;
}

function* check(transfers: readonly Transfer[], places: readonly Place[]): Generator<string> {
  for (const transfer of transfers) {
    const { name, outcome } = transfer;
    const parties = new Map(
      places.map((place) => [place.name, place.books.entries.get(name) ?? 'backed-out']),
    );
    const states = [...parties.values()];
    const found = [...parties].map((party) => party.join(' ')).join(', ');
    if (states.includes('prepared')) yield `transfer ${name} is still in doubt: ${found}`;
    else if (new Set(states).size > 1) yield `the parties to transfer ${name} disagree: ${found}`;
    else if (outcome && outcome !== 'indoubt' && outcome !== states[0]) {
      yield `transfer ${name} was reported ${outcome}: ${found}`;
    }
    if (!outcome && !transfer.orphaned()) yield `transfer ${name} was never answered`;
    if (places.some(({ books }) => books.contradicted.has(name)))
      yield `transfer ${name} was finished both ways`;
  }
}

export const commits: Scenario = async (world) => {
  const { chance } = world;
  const stage = new Stage(world);
  const places: Place[] = [];
  for (const name of 'ABCD'.slice(0, chance.between(2, 4))) {
    const disk = new Storage(world);
    const parent = places.length > 0 ? chance.pick(places) : undefined;
    const protocol = chance.pick(['appc', 'mro'] as const);
    const place: Place = { name, protocol, parent, children: [], disk, books: new Books(disk) };
    world.note(() => `${name} is ${parent ? `under ${parent.name}, by ${protocol}` : 'the initiator'}`);
    parent?.children.push(place);
    places.push(place);
  }
  stage.storages.push(...places.map(({ disk }) => disk));
  // Children first, so that they listen by the time that they are dialled.
  const machines = places
    .toReversed()
    .map((place) => stage.machine(place.name, (life) => new TreeNode(life, place)));
  const ready = (): boolean =>
    machines.every(({ running }) => running?.coordinator.log && running.allSessionsFree);

  const transfers: Transfer[] = [];
  const work = (): void => {
    const initiator = machines.at(-1)?.running;
    if (!initiator) return;
    const transfer: Transfer = { name: `T${transfers.length + 1}`, orphaned: () => !initiator.life.alive };
    transfers.push(transfer);
    world.note(() => `${transfer.name} begins`);
    void initiator.transfer(transfer.name).then((outcome) => {
      world.note(() => `${transfer.name} is ${outcome}`);
      transfer.outcome = outcome;
    });
  };
  const objections = (): string[] => [
    ...check(transfers, places),
    ...machines
      .filter(({ running }) => running?.coordinator.log?.size)
      .map(({ name }) => `${name} still has units in its log`),
    ...(ready() ? [] : ['sessions are not back']),
  ];

  await world.runUntil(ready, SETTLE_MS);
  await stage.play(work, stage.faults(), ready, { pieces: 3, spread: 150 });
  await world.runUntil(() => objections().length === 0, SETTLE_MS);
  return objections();
};
