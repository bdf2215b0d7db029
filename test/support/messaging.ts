// For tests of starts and replies: a real Redis, a simulator, and a gateway that can be replaced.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { Worker } from 'bullmq';
import { Redis } from 'ioredis';
import { expect } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { hexOf, toHex } from '../../codecs/hex.js';
import { REQUEST, RH } from '../../codecs/sna/index.js';
import { findRedisProgram } from '../../queues/private/program.js';
import { PrivateRedis } from '../../queues/private/server.js';
import type { Env } from '../../src/core/env.js';
import { silentLogger } from '../../src/core/logger.js';
import { serve } from '../../src/http/serve.js';
import { capturing } from '../../src/net/capture.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { startSimulator } from '../../src/simulator/index.js';
import { DatagramReader } from '../../src/tools/conform/datagram-tap.js';
import { traceCapture } from '../../src/tools/trace/index.js';
import { scratchDirectory } from './files.js';
import { httpClient } from './gateway.js';
import { onTransport, TRANSPORT } from './transport.js';
import { until } from './waiting.js';

/** A logger that keeps its messages. */
export function memoryLogger() {
  const lines: string[] = [];
  const keep = (_facts: object, message: string) => void lines.push(message);
  return { lines, debug: () => undefined, info: keep, warn: keep, error: keep };
}

/** A client that waits out any restart of its server. */
export function redisClient(url: string) {
  return new Redis(url, { maxRetriesPerRequest: null, retryStrategy: () => 50 }).on('error', () => undefined);
}

/** The process id of the private Redis that keeps its files in this folder. */
export function redisPid(folder: string) {
  return Number(readFileSync(path.join(folder, 'redis.pid'), 'utf8'));
}

export async function startRedis() {
  const scratch = scratchDirectory();
  const server = await PrivateRedis.start(
    (await findRedisProgram(silentLogger))!,
    scratch.path,
    silentLogger,
  );
  const client = redisClient(server.url);
  return {
    url: server.url,
    client,
    pid: () => redisPid(scratch.path),
    async stop() {
      client.disconnect();
      await server.stop();
      scratch.remove();
    },
  };
}

/** A plain BullMQ worker, as a user would write it. `jobs` is the data of each job that it was given. */
export function plainWorker(
  url: string,
  queue: string,
  handle = (_data: any): unknown => undefined,
  options = {},
) {
  const jobs: any[] = [];
  const connection = redisClient(url);
  const process = async ({ data }: { data: unknown }) => {
    jobs.push(data);
    await handle(data);
  };
  const worker = new Worker(queue, process, { connection, ...options }).on('error', () => undefined);
  return { jobs, close: () => worker.close(true).finally(() => connection.disconnect()) };
}

/** An Env for a gateway, and the requests that then pass on its LU-LU sessions. */
export function wireRecorder() {
  const scratch = scratchDirectory();
  const file = path.join(scratch.path, 'wire.pcap');
  const capture = capturing(nodeEnv, file);
  const overEe: { rh: string; ru: string }[] = [];
  const datagrams = new DatagramReader((_, { rh, ru }) => {
    // Pacing and BID are the transport's, and no part of a start.
    const bids = (rh & RH.category) === RH.dfc && ru[0] === REQUEST.bid;
    if (!(rh & RH.response) && !bids) overEe.push({ rh: hexOf(rh & ~RH.pacing, 6), ru: toHex(ru) });
  });
  const bindPorts: Env['bindPorts'] = async (...given) => {
    const ports = await nodeEnv.bindPorts(...given);
    const send: typeof ports.send = (index, to, bytes) => {
      datagrams.take('out', index, bytes);
      ports.send(index, to, bytes);
    };
    return { address: ports.address, close: () => ports.close(), send };
  };
  const requests = async () => {
    await new Promise(setImmediate);
    if (TRANSPORT) return [...overEe];
    const found = [];
    for await (const event of traceCapture([readFileSync(file)], { page: codePage(37), recordBytes: 100 })) {
      if (!event.session?.startsWith('LU') || event.from !== 'client' || event.title.includes('RSP'))
        continue;
      const hex = event.bytes!.toString('hex').toUpperCase();
      found.push({ rh: hex.slice(12, 18), ru: hex.slice(18) });
    }
    return found;
  };
  return {
    env: { ...capture.env, bindPorts },
    /** Gives a function that returns the RH and the RU of each request that the gateway sends from now on. */
    async watch() {
      const { length } = await requests();
      return async () => (await requests()).slice(length);
    },
    close: () => capture.close().finally(scratch.remove),
  };
}

/**
 * A simulator and a gateway with only the systems of `config`. `netname` says which simulated system each one
 * is, and a system without an address gets the simulator's.
 */
export async function startRig(config: any, { transactions, ...options }: any = {}) {
  const scratch = scratchDirectory();
  const simulator = await startSimulator({ dataDirectory: scratch.path, port: 0, transactions });
  const systems = Object.entries<any>(config.systems).map(([name, system]) => {
    const address = system.protocol === 'imsconnect' ? simulator.imsconnect : simulator.dlsw;
    const settings = { protocol: 'lu61', sessions: 1, recoverableSessions: 1, address, ...system };
    return [name, onTransport(name, settings, simulator)];
  });
  const open = async (changes = {}) => {
    const serving = await serve(
      { ...config, systems: Object.fromEntries(systems) },
      {
        port: 0,
        logger: silentLogger,
        dataDirectory: path.join(scratch.path, 'gateway'),
        ...options,
        ...changes,
      },
    );
    return { ...serving, ...(await httpClient(serving.url)), redis: serving.gateway.redis.redis! };
  };
  const control = async (route: string, body?: object): Promise<any> => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(
      simulator.url + route,
      body && { method: 'POST', headers, body: JSON.stringify(body) },
    );
    expect(response.ok).toBe(true);
    return response.json();
  };
  const rig = {
    ...(await open()),
    control,
    fault: (action: string, more = {}) => control('/faults', { action, ...more }),
    /** What TALLY has committed, of the messages that begin with `prefix`. */
    tally: async (prefix: string): Promise<string[]> =>
      (await control('/tally')).messages.filter((message: string) => message.startsWith(prefix)),
    /** Makes a start that must be accepted, and gives its id. */
    async start(body: object, headers = {}): Promise<string> {
      const answer = await rig.post('/v1/starts', body, headers);
      expect(answer.status, JSON.stringify(answer.body)).toBe(202);
      return answer.body.id;
    },
    status: async (id: string) => (await rig.get(`/v1/starts/${id}`)).body,
    /** Waits for a start to have this status. */
    reaches: (id: string, status: string) =>
      until(async () => {
        const start = await rig.status(id);
        expect(start).toMatchObject({ status });
        return start;
      }),
    /** Waits for a reply, and acknowledges it. */
    async take(request: object) {
      const { status, body } = await rig.post('/v1/retrieve', { wait: 30_000, ...request });
      expect(status, JSON.stringify(body)).toBe(200);
      expect((await rig.post(`/v1/retrieve/${body.receipt}/ack`)).status).toBe(204);
      return body;
    },
    /** Waits until every session is up, or until none is. */
    links: (up: boolean) =>
      until(() => {
        const sessions = rig.gateway.systems.all.flatMap(({ link }) => link.status().sessions);
        expect(sessions.filter(({ state }) => (state === 'free' || state === 'busy') !== up)).toEqual([]);
      }),
    /** Runs `work` while the host cannot be reached. */
    async whileDown<Result>(work: () => Promise<Result>) {
      await rig.fault('refuse-links');
      await rig.links(false);
      try {
        return await work();
      } finally {
        await rig.fault('accept-links');
        await rig.links(true);
      }
    },
    /** Closes the gateway and starts another on the same data. */
    async restart(changes = {}) {
      await rig.close();
      Object.assign(rig, await open(changes));
    },
    /** Also checks that the host's referee found nothing wrong. */
    async stop() {
      await rig.close();
      const { violations } = await control('/violations');
      await simulator.close();
      scratch.remove();
      expect(violations).toEqual([]);
    },
  };
  return rig;
}

export type Rig = Awaited<ReturnType<typeof startRig>>;
