import { randomUUID } from 'node:crypto';
import { EventEmitter } from 'node:events';
import { GatewayError, messageOf, type Outcome } from '../src/core/errors.js';
import { BATCH_SCRIPT, REFUSAL, RESULT, ROOM, type Transaction } from './batch-script.js';
import { connect, masterOf, queuePrefix, serverOf, type Client, type RedisTarget } from './connection.js';
import { FORMAT, KEY } from './keys.js';
import { Patience, SILENCE_MS } from './patience.js';

const REPLICA_WAIT_MS = 1000;
/** Keeps one script call short, since Redis serves nobody else meanwhile. */
const BATCH_LIMIT = 500;
const BATCH_BYTES = 1024 * 1024;
const SCRIPT_NAME = 'lu61Batch';
const SCRIPT = { numberOfKeys: 2, lua: BATCH_SCRIPT };
/** Redis's answers to a command that it has not begun to carry out. */
const REFUSED = /\b(OOM|MISCONF|READONLY|LOADING|NOAUTH|NOREPLICAS|MASTERDOWN|BUSY|LU61FORMAT)\b/;

interface Scripted<Result> {
  [SCRIPT_NAME](...args: (string | number)[]): Result;
}

interface Write {
  /** The transaction as JSON. */
  text: string;
  resolve(applied: boolean): void;
  reject(error: unknown): void;
}

interface Read {
  key: string;
  resolve(value: string | null): void;
  reject(error: unknown): void;
}

export interface Health {
  up: boolean;
  reason?: string;
}

function unavailable(reason: string, outcome: Outcome = 'not-sent', cause?: unknown): GatewayError {
  return new GatewayError('unavailable', reason, { outcome, cause });
}

/** Commands that are issued together leave in one socket write, and so Redis syncs once for all of them. */
function gather(client: Client): void {
  const socket = 'stream' in client ? client.stream : undefined;
  if (!socket || socket.writableCorked) return;
  socket.cork();
  process.nextTick(() => socket.uncork());
}

export function formatMismatch(found: string): string {
  return `Redis holds data in format ${found}, and this version of the gateway knows only format ${FORMAT}`;
}

/**
 * All access to Redis. Everything fails soon when Redis is silent, and nothing is kept to be sent later. All that is
 * written in one turn of the event loop shares one script call, and so one fsync.
 */
export class Store extends EventEmitter<{ up: []; down: [reason: string] }> {
  readonly prefix: string;
  readonly #client?: Client;
  readonly #writer = KEY.writer(randomUUID());
  readonly #patience = new Patience(() => this.#client && serverOf(this.#client));
  #batches = 0;
  readonly #waiting: Write[] = [];
  readonly #reads: Read[] = [];
  /** Calls that have missed their deadline and still have no answer. */
  #overdue = 0;
  #fault: string;
  #closed = false;

  /** With no target there is no Redis, and `absence` says what to do about it. */
  constructor(
    readonly target: RedisTarget | undefined,
    absence = 'it is not connected yet',
  ) {
    super();
    this.prefix = queuePrefix(target);
    this.#fault = absence;
    if (!target) return;
    const client: EventEmitter & Client = connect(target, 'prompt');
    this.#client = client;
    // Each queue and worker that shares the connection listens to it.
    client.setMaxListeners(0);
    client.defineCommand(SCRIPT_NAME, SCRIPT);
    let wasUp = true;
    client.on('error', (error: NodeJS.ErrnoException) => (this.#fault = error.message || (error.code ?? '')));
    client.on('ready', () => {
      wasUp = true;
      this.#fault = 'the connection was lost';
      this.emit('up');
    });
    client.on('reconnecting', () => {
      if (wasUp) this.emit('down', this.#fault);
      wasUp = false;
    });
  }

  health(): Health {
    if (this.#closed) return { up: false, reason: 'the gateway is shutting down' };
    if (this.#client?.status !== 'ready')
      return { up: false, reason: `Redis is not available: ${this.#fault}` };
    return this.#overdue > 0 ? { up: false, reason: 'Redis is not answering' } : { up: true };
  }

  /**
   * Runs commands of the caller's own. `outcome` is what their failure means once they have left, and `bytes`
   * is about how much they send, if that can be much.
   */
  call<Result>(
    commands: (client: Client) => Promise<Result>,
    outcome: Outcome = 'not-sent',
    bytes = 0,
  ): Promise<Result> {
    const { reason } = this.health();
    const client = this.#client;
    if (reason !== undefined || !client) return Promise.reject(unavailable(reason ?? this.#fault));
    gather(client);
    return new Promise((resolve, reject) => {
      let state: 'running' | 'overdue' | 'ended' = 'running';
      const giveUp = (): void => {
        if (state !== 'running') return;
        state = 'overdue';
        this.#overdue++;
        reject(unavailable(`Redis did not answer in ${SILENCE_MS} ms`, outcome));
      };
      const stopWatching = this.#patience.watch(bytes, giveUp);
      const end = (): void => {
        stopWatching();
        if (state === 'overdue') this.#overdue--;
        state = 'ended';
      };
      commands(client)
        .finally(end)
        .then(resolve, (error: unknown) => reject(this.#failure(error, outcome)));
    });
  }

  /** The reads of one turn of the event loop share one command. */
  get(key: string): Promise<string | null> {
    return new Promise((resolve, reject) => {
      if (this.#reads.push({ key, resolve, reject }) === 1) setImmediate(() => void this.#read());
    });
  }

  /** Durable once resolved, and in the order of the calls. False if a guard did not hold. */
  write(transaction: Transaction): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const text = JSON.stringify(transaction);
      if (this.#waiting.push({ text, resolve, reject }) === 1) setImmediate(() => this.#flush());
    });
  }

  /** Resolves once the replicas have all that this process has written or seen. */
  async replicated(): Promise<void> {
    if (this.target?.replicas) await this.write({ commands: [] });
  }

  close(): void {
    this.removeAllListeners();
    this.#closed = true;
    this.#client?.disconnect();
  }

  async #read(): Promise<void> {
    const reads = this.#reads.splice(0);
    try {
      const values = await this.call((redis) => redis.mget(reads.map(({ key }) => key)));
      reads.forEach((read, index) => read.resolve(values[index] ?? null));
    } catch (error) {
      for (const read of reads) read.reject(error);
    }
  }

  #flush(): void {
    let batch: Write[] = [];
    let bytes = 0;
    for (const write of this.#waiting.splice(0)) {
      if (batch.length === BATCH_LIMIT || (batch.length > 0 && bytes + write.text.length > BATCH_BYTES)) {
        void this.#commit(batch);
        [batch, bytes] = [[], 0];
      }
      batch.push(write);
      bytes += write.text.length;
    }
    void this.#commit(batch);
  }

  async #commit(batch: readonly Write[]): Promise<void> {
    try {
      const transactions = `[${batch.map(({ text }) => text).join()}]`;
      const results = await this.call(
        (client) => this.#runScript(client, transactions),
        'unknown',
        transactions.length,
      );
      batch.forEach((write, index) => {
        if (results[index] !== RESULT.noRoom) write.resolve(results[index] === RESULT.done);
        else write.reject(unavailable(`Redis is full: it has used ${ROOM * 100}% of its maxmemory`));
      });
    } catch (error) {
      for (const write of batch) write.reject(error);
    }
  }

  async #runScript(client: Client, transactions: string): Promise<number[]> {
    const args = [KEY.format, this.#writer, FORMAT, ++this.#batches, transactions];
    const wanted = this.target?.replicas;
    if (!wanted) return (client as unknown as Scripted<Promise<number[]>>)[SCRIPT_NAME](...args);
    // WAIT covers the writes of its own connection, and a pipeline keeps both on one.
    const master = masterOf(client);
    if (!(SCRIPT_NAME in master)) master.defineCommand(SCRIPT_NAME, SCRIPT);
    const pipeline = master.pipeline();
    (pipeline as unknown as Scripted<void>)[SCRIPT_NAME](...args);
    const [script, wait] = (await pipeline.wait(wanted, REPLICA_WAIT_MS).exec()) ?? [];
    if (script?.[0]) throw script[0];
    const reached = Number(wait?.[1] ?? 0);
    if (reached < wanted)
      throw unavailable(`a write reached ${reached} of ${wanted} Redis replicas`, 'unknown');
    return script?.[1] as number[];
  }

  #failure(error: unknown, outcome: Outcome): GatewayError {
    if (error instanceof GatewayError) return error;
    const message = messageOf(error);
    const refusal = REFUSED.exec(message)?.[1];
    if (refusal === REFUSAL.format) return unavailable(formatMismatch(message.split(' ')[1] ?? ''));
    if (refusal === 'OOM') return unavailable('Redis is full: it has reached its maxmemory');
    const why = this.#client?.status === 'ready' ? message : 'the connection was lost';
    return unavailable(`Redis failed: ${why}`, refusal ? 'not-sent' : outcome, error);
  }
}
