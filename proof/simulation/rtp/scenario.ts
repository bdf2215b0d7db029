// Two nodes send each other numbered messages over a network that loses, repeats, delays and reorders datagrams.
import { classOfService } from '../../../codecs/hpr/index.js';
import { openHprNode } from '../../../src/sna/hpr/node.js';
import type { HprTuning } from '../../../src/sna/hpr/tuning.js';
import type { HprLink, RtpConnection } from '../../../src/sna/hpr/types.js';
import { Chance } from '../chance.js';
import type { Machine } from '../life.js';
import { HOST, SETTLE_MS, Stage, type Scenario } from '../stage.js';

const NODES = [
  { cpName: 'NETA.EAST', port: 12_000 },
  { cpName: 'NETA.WEST', port: 13_000 },
] as const;
const ROLES: readonly (readonly HprTuning['role'][])[] = [
  ['secondary', 'primary'],
  ['primary', 'secondary'],
  ['secondary', 'negotiable'],
  ['primary', 'negotiable'],
  ['negotiable', 'negotiable'],
];
const HEADER = 8;

/** One direction of one connection. */
interface Stream {
  id: number;
  sent: Buffer[];
  arrived: number;
  connection: RtpConnection;
  /** Whether its sender's process still runs. */
  alive: () => boolean;
}

function messageOf(stream: Stream, length: number): Buffer {
  const chance = new Chance(stream.id * 1000 + stream.sent.length);
  const message = Buffer.alloc(HEADER + length, String(chance.fraction()));
  message.writeUInt32BE(stream.sent.length, message.writeUInt32BE(stream.id));
  return message;
}

export const rtpStreams: Scenario = async (world) => {
  const { chance } = world;
  const stage = new Stage(world);
  const { datagrams } = stage.network;
  const objections: string[] = [];
  const streams: Stream[] = [];
  /** In a calm run nothing may end a connection, so every message must arrive. */
  const calm = chance.oneIn(2);
  const share = (): number => chance.pick(calm ? [0, 0.01, 0.05] : [0, 0.05, 0.2, 0.4]);
  const faults = { lost: share(), repeated: share() * 2, delayed: share(), longestDelay: calm ? 400 : 4000 };
  const shared: Partial<HprTuning> = {
    firstSequence: chance.pick([0, 2 ** 32 - chance.between(1, 20_000), 2 ** 31 - chance.between(1, 20_000)]),
    spanEnd: chance.pick(['past', 'last'] as const),
    retryInterval: 1000,
    retries: calm ? 8 : 3,
    liveness: 2000,
    alive: 20_000,
  };
  const roles = chance.pick(ROLES);
  const silent = chance.between(0, 2);
  const tg = chance.pick([0, 1, 30]);
  datagrams.faults = faults;

  const machines = NODES.map(({ cpName, port }, side) => {
    const tuning: Partial<HprTuning> = {
      ...shared,
      role: roles[side],
      calls: side !== silent,
      nullXid: chance.oneIn(2),
      tg: chance.pick([0, tg]),
      maxPacket: chance.pick([768, 1461, 4000]),
      capacity: chance.pick([2000, 100_000]),
      syncGrows: chance.pick(['always', 'asking'] as const),
      rateVerdict: chance.pick(['normal', 'measured'] as const),
    };
    return stage.machine(cpName, async (life) => {
      const node = await openHprNode(life, {
        listen: { host: HOST, port },
        cpName,
        tuning,
        logger: life.logger,
      });
      const link = node.link({ address: { host: HOST, port: (NODES[1 - side] ?? NODES[0]).port } });
      link.onConnection((connection) => {
        streams.push({ id: streams.length, sent: [], arrived: 0, connection, alive: () => life.alive });
        let from: Stream | undefined;
        connection.onMessage((message) => {
          from ??= streams[message.readUInt32BE(0)];
          if (from?.sent[from.arrived++]?.equals(message)) return;
          objections.push(`${cpName} got a message that is damaged, repeated or out of order`);
        });
        connection.onClose(({ message }) => {
          world.note(() => `${cpName}: a connection ended: ${message}`);
          if (calm && !closed.size) objections.push(`a connection of ${cpName} ended: ${message}`);
        });
      });
      return link;
    });
  });

  const closed = new Set<RtpConnection>();
  const send = async ({ running }: Machine<HprLink>, count: number): Promise<Stream | undefined> => {
    const cos = classOfService(chance.pick(['#CONNECT', '#INTER']));
    const route = await running?.findRoute('NETA.LU', cos).catch(() => undefined);
    if (!route || running?.state !== 'up') return undefined;
    const connection = running.connect(route);
    const stream = streams.find((each) => each.connection === connection) as Stream;
    for (; count > 0; count--) {
      const message = messageOf(stream, chance.between(0, chance.pick([20, 300, 1500, 1500, 40_000])));
      stream.sent.push(message);
      connection.send(message);
    }
    return stream;
  };
  const ready = (): boolean => machines.every(({ running }) => running?.state === 'up');
  const whole = (stream?: Stream): boolean => stream !== undefined && stream.arrived === stream.sent.length;
  const work = (): void => void send(chance.pick(machines), chance.between(1, 12));

  await world.runUntil(ready, SETTLE_MS);
  const nothing = { nothing: () => undefined };
  const rough = {
    'a node crashes': () => chance.pick(machines).crash(chance.between(0, 800)),
    'the network fails': () => (stage.network.downUntil = world.now() + chance.between(5, 12_000)),
    'a node ends the link': () => chance.pick(machines).running?.disconnect(),
  };
  await stage.play(work, calm ? nothing : rough, ready, { pieces: 12, spread: 60 });

  if (!calm) datagrams.faults = { ...faults, lost: 0, delayed: 0 };
  await world.runFor(SETTLE_MS);
  // A partner that has restarted unseen costs one try on the old connection, and one on the setup that it refuses.
  let last: (Stream | undefined)[] = [];
  for (let tries = calm ? 1 : 3; tries > 0; tries--) {
    last = [];
    for (const machine of machines) void send(machine, 3).then((stream) => last.push(stream));
    await world.runFor(SETTLE_MS / 2);
  }
  if (last.length < machines.length || !last.every(whole)) objections.push('the link did not come back');

  // An orderly close delivers all that was queued.
  void send(chance.pick(machines), 5).then((stream) => {
    if (!stream) return;
    closed.add(stream.connection);
    stream.connection.close();
  });
  await world.runFor(SETTLE_MS / 2);
  if ([...closed].some((connection) => !connection.closed)) objections.push('a connection did not close');
  for (const stream of streams) {
    const excused = !calm && !closed.has(stream.connection) && (stream.connection.closed ?? !stream.alive());
    if (!whole(stream) && !excused)
      objections.push(`${stream.arrived} of ${stream.sent.length} messages arrived`);
  }
  return objections;
};
