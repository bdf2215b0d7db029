// More load than the host can take, a host that has stopped, and clients that dawdle.
import { connect, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOKUP } from '../../bench/site.js';
import { eventually, type Answer, type Rig } from './rig.js';
import { describeAnswer } from './traffic.js';
import { Counts, type Verdicts } from './verdicts.js';

const SESSIONS = 8;
const SLOW_MS = 40;
/** Calls a second, when each holds a session for that long. */
const CAPACITY = (SESSIONS * 1000) / SLOW_MS;
const MEBIBYTE = 2 ** 20;
/** The default of `http.maxBufferedBytes` is 128 MiB, and a waiting request is held as text, strings and bytes. */
const MEMORY_BOUND_MB = 4 * 128;

/** Open loop: the rate does not wait for answers. */
async function offer(rate: number, seconds: number, call: () => Promise<Answer>): Promise<Promise<Answer>[]> {
  const calls: Promise<Answer>[] = [];
  for (const began = Date.now(); calls.length < rate * seconds; await sleep(10)) {
    const due = Math.min(rate * seconds, ((Date.now() - began) * rate) / 1000);
    while (calls.length < due) calls.push(call());
  }
  return calls;
}

async function countAnswers(calls: Promise<Answer>[]): Promise<Counts> {
  const counts = new Counts();
  for (const answer of await Promise.all(calls)) counts.add(describeAnswer(answer));
  return counts;
}

async function expectRecovery(rig: Rig, verdicts: Verdicts, before: number): Promise<void> {
  const lookup = (): Promise<Answer> => rig.post('/v1/services/phonebook', LOOKUP);
  await eventually('a call is answered', async () => (await lookup()).status === 200);
  const counts = await countAnswers(await offer(200, 1, lookup));
  const { memory } = await rig.holdingsAtRest();
  verdicts.expect(
    counts.only('answered') && memory < before + 10,
    `  afterwards: ${counts.toString()}, ${memory.toFixed(0)} MB`,
  );
}

export async function overload(rig: Rig, verdicts: Verdicts): Promise<void> {
  const { memory } = await rig.holdingsAtRest();
  const slow = (): Promise<Answer> => rig.post('/v1/systems/IMSA/converse', { records: [`SLOW ${SLOW_MS}`] });
  const counts = await countAnswers(await offer(10 * CAPACITY, 10, slow));
  const shed = counts.only('answered', '503 not-sent') && counts.of('503 not-sent') > 0;
  verdicts.expect(
    shed && counts.of('answered') > 5 * CAPACITY,
    `ten times the load for 10 s: ${counts.toString()}`,
  );
  await expectRecovery(rig, verdicts, memory);
}

export async function stoppedHost(rig: Rig, verdicts: Verdicts): Promise<void> {
  const before = await rig.holdingsAtRest();
  const message = { records: ['ECHO', ...Array.from({ length: 10 }, () => 'X'.repeat(25_000))] };
  let calls: Promise<Answer>[];
  process.kill(rig.simulator.pid, 'SIGSTOP');
  try {
    calls = await offer(400, 10, () => rig.post('/v1/systems/IMSA/converse', message));
    const { memory } = await rig.holdings();
    verdicts.expect(
      memory < before.memory + MEMORY_BOUND_MB,
      `a stopped host, offered 1 GB: ${memory.toFixed(0)} MB`,
    );
  } finally {
    process.kill(rig.simulator.pid, 'SIGCONT');
  }
  console.log(`         ${(await countAnswers(calls)).toString()}`);
  await expectRecovery(rig, verdicts, before.memory);
}

export async function slowClients(rig: Rig, verdicts: Verdicts): Promise<void> {
  const before = await rig.holdingsAtRest();
  const { hostname, port, host } = new URL(rig.gateway.ready.url ?? '');
  const head = `POST /v1/services/phonebook HTTP/1.1\r\nhost: ${host}\r\ncontent-length: ${2 * MEBIBYTE}\r\n\r\n`;
  const half = Buffer.alloc(MEBIBYTE, ' ');
  const sockets: Socket[] = [];
  try {
    while (sockets.length < 1000) {
      const socket = connect(Number(port), hostname).on('error', () => undefined);
      sockets.push(socket);
      socket.write(head);
      await new Promise((resolve) => socket.write(half, resolve));
    }
    const { memory } = await rig.holdings();
    const finding = `1,000 clients that stop after 1 MiB of a body: ${memory.toFixed(0)} MB`;
    verdicts.expect(memory < before.memory + MEMORY_BOUND_MB, finding);
  } finally {
    for (const socket of sockets) socket.destroy();
  }
  await expectRecovery(rig, verdicts, before.memory);
}
