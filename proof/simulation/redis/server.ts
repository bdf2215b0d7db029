import { EventEmitter } from 'node:events';
import type { Queue } from 'bullmq';
import type { Transaction } from '../../../queues/batch-script.js';
import type { Client, RedisTarget } from '../../../queues/connection.js';
import { GatewayError } from '../../../src/core/errors.js';
import type { Life } from '../life.js';
import { Storage } from '../storage.js';
import type { World } from '../world.js';
import { Keyspace, type Answer, type Snapshot } from './keyspace.js';
import { runBatch, runScript } from './scripts.js';

const JOBS = 'jobs:';

type Send = <Result>(operation: (redis: Keyspace) => Result) => Promise<Result>;

/** As much of an ioredis client as the gateway uses. */
class Connection extends EventEmitter {
  status = 'connecting';
  /** It has no socket. */
  readonly stream = undefined;

  constructor(
    private readonly send: Send,
    private readonly batch: (redis: Keyspace, text: string) => number[],
  ) {
    super();
  }

  become(status: 'ready' | 'reconnecting'): void {
    if (this.status !== status && this.status !== 'end') this.emit((this.status = status));
  }

  disconnect(): void {
    this.status = 'end';
  }

  defineCommand(name: string): void {
    const run = (...args: string[]): Promise<number[]> =>
      this.send((redis) => this.batch(redis, args.at(-1) ?? ''));
    Reflect.set(this, name, run);
  }

  eval(_script: string, keys: number, ...rest: (string | number)[]): Promise<Answer> {
    const args = rest.map(String);
    return this.send((redis) => runScript(redis, args.slice(0, keys), args.slice(keys)));
  }

  mget(keys: string[]): Promise<Answer[]> {
    return this.send((redis) => keys.map((key) => redis.run('GET', key)));
  }

  hgetall(key: string): Promise<Record<string, Answer>> {
    return this.send((redis) => {
      const fields = redis.run('HKEYS', key) as string[];
      return Object.fromEntries(fields.map((field) => [field, redis.run('HGET', key, field)]));
    });
  }

  scan(_cursor: string, _match: string, pattern: string): Promise<[string, string[]]> {
    return this.send((redis) => ['0', redis.keys(pattern.replace(/\*$/, ''))]);
  }

  /** There is only one instance, so nobody hears. */
  publish(): Promise<number> {
    return this.send(() => 0);
  }

  subscribe(): Promise<number> {
    return Promise.resolve(1);
  }

  config(): Promise<string[]> {
    return Promise.resolve([]);
  }

  info(): Promise<string> {
    return Promise.resolve('');
  }
}

/** Any other method is the command of its name, so one that the keyspace lacks is reported as such. */
function withPlainCommands(connection: Connection, send: Send): Client {
  const command =
    (name: string) =>
    (...args: string[]): Promise<Answer> =>
      send((redis) => redis.run(name.toUpperCase(), ...args));
  const get = (target: Connection, name: string | symbol): unknown =>
    name in target || typeof name === 'symbol' ? Reflect.get(target, name) : command(name);
  return new Proxy(connection, { get }) as unknown as Client;
}

/** A gateway's Redis. It keeps every write, fails and stalls as any storage does, and can be put back in time. */
export class RedisServer {
  readonly storage: Storage;
  readonly data: Keyspace;
  /** What the gateway asked of it that it does not know. */
  readonly unknown = new Set<string>();
  #connections: { life: Life; connection: Connection }[] = [];
  #restores = 0;

  constructor(private readonly world: World) {
    this.data = new Keyspace(world);
    this.storage = new Storage(world, () => this.#tellConnections());
  }

  /** The data of all jobs in all queues. */
  jobs(): unknown[] {
    const texts = this.data.keys(JOBS).flatMap((key) => this.data.run('HVALS', key) as string[]);
    return texts.map((text) => JSON.parse(text) as unknown);
  }

  /** What was on its way to the server before is lost. */
  restore(snapshot: Snapshot): void {
    this.#restores++;
    this.data.restore(snapshot);
  }

  standInFor(life: Life): NonNullable<RedisTarget['standIn']> {
    const send = this.#senderFor(life);
    const batch = (redis: Keyspace, text: string): number[] => {
      const results = runBatch(redis, JSON.parse(text) as Transaction[]);
      this.world.note(() => `Redis answers ${results.join()} to ${text.replaceAll('\\', '')}`);
      return results;
    };
    return {
      connect: () => {
        const connection = new Connection(send, batch);
        this.#connections = [...this.#connections.filter((each) => each.life.alive), { life, connection }];
        life.at(life.now(), () => this.#tellConnections());
        return withPlainCommands(connection, send);
      },
      queue: (name) => {
        const done = (): Promise<never[]> => Promise.resolve([]);
        const add = (_name: string, data: unknown, { jobId }: { jobId: string }): Promise<Answer> =>
          send((redis) => redis.run('HSETNX', JOBS + name, jobId, JSON.stringify(data)));
        return {
          add,
          waitUntilReady: done,
          setGlobalConcurrency: done,
          getRanges: done,
          close: done,
        } as unknown as Queue;
      },
    };
  }

  #senderFor(life: Life): Send {
    const restores = this.#restores;
    return <Result>(operation: (redis: Keyspace) => Result) =>
      this.storage
        .call(life, () => (restores === this.#restores ? operation(this.data) : undefined) as Result)
        .catch((error: unknown) => {
          if (!(error instanceof GatewayError)) this.unknown.add(String(error));
          throw new Error('Connection is closed.');
        });
  }

  #tellConnections(): void {
    for (const { life, connection } of this.#connections) {
      if (life.alive) connection.become(this.storage.down ? 'reconnecting' : 'ready');
    }
  }
}
