// A closed-loop HTTP load on loopback. It is written on bare sockets so that it takes little of the machine.
import { connect } from 'node:net';
import type { Measurement } from './report.js';

export interface Load {
  url: string;
  /** Without one the request is a GET. */
  body?: object;
  /** Every answer must be a success that contains this. */
  expect: string;
  connections: number;
  milliseconds: number;
  /** Stop sooner, after about this many answers. */
  calls?: number;
}

function keepCalling(
  { url, body, expect, calls = Infinity }: Load,
  until: number,
  times: number[],
): Promise<void> {
  const { hostname, port, host, pathname } = new URL(url);
  const json = JSON.stringify(body);
  const request = Buffer.from(
    body === undefined
      ? `GET ${pathname} HTTP/1.1\r\nhost: ${host}\r\n\r\n`
      : `POST ${pathname} HTTP/1.1\r\nhost: ${host}\r\ncontent-type: application/json\r\ncontent-length: ${Buffer.byteLength(json)}\r\n\r\n${json}`,
  );
  return new Promise((resolve, reject) => {
    const socket = connect({ host: hostname, port: Number(port), noDelay: true }).setEncoding('latin1');
    let answer = '';
    let sent = 0;
    const call = (): void => {
      answer = '';
      sent = performance.now();
      if (sent < until && times.length < calls) socket.write(request);
      else socket.end(resolve);
    };
    socket.on('connect', call).on('error', reject);
    socket.on('data', (chunk: string) => {
      answer += chunk;
      const head = answer.indexOf('\r\n\r\n');
      if (head < 0 || answer.length < head + 4 + Number(/content-length: (\d+)/i.exec(answer)?.[1])) return;
      if (!answer.startsWith('HTTP/1.1 20') || !answer.includes(expect)) {
        return void socket.destroy(new Error(`a wrong answer from ${url}: ${answer}`));
      }
      times.push(performance.now() - sent);
      call();
    });
  });
}

export async function applyLoad(load: Load): Promise<Measurement> {
  const times: number[] = [];
  const began = performance.now();
  await Promise.all(
    Array.from({ length: load.connections }, () => keepCalling(load, began + load.milliseconds, times)),
  );
  return { rate: (times.length * 1000) / (performance.now() - began), times };
}

export type Target = Pick<Load, 'url' | 'body' | 'expect'>;

const ROUNDS = 12;
const ROUND_MS = 250;
const WARM_UP_MS = 2500;

/** The sides take turns, so that a change in the machine's speed falls on all alike. */
export async function alternate<Name extends string, Side>(
  sides: Record<Name, Side>,
  rounds: number,
  measure: (side: Side) => Promise<Measurement>,
): Promise<Record<Name, Measurement>> {
  const runs = Object.entries<Side>(sides).map(([name, side]) => {
    const total: Measurement = { rate: 0, times: [] };
    return { name, side, total };
  });
  for (let round = 0; round < rounds; round++) {
    for (const { side, total } of runs) {
      const { rate, times } = await measure(side);
      total.rate += rate / rounds;
      total.times = total.times.concat(times);
    }
  }
  return Object.fromEntries(runs.map(({ name, total }) => [name, total])) as Record<Name, Measurement>;
}

export async function inTurns<Name extends string>(
  targets: Record<Name, Target>,
  connections: number,
): Promise<Record<Name, Measurement>> {
  await alternate(targets, 1, (target) => applyLoad({ ...target, connections, milliseconds: WARM_UP_MS }));
  return alternate(targets, ROUNDS, (target) =>
    applyLoad({ ...target, connections, milliseconds: ROUND_MS }),
  );
}
