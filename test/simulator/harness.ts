// A simulator, a bare SNA link to it, and a tap that reads the wire without our codecs.
import { expect, onTestFinished } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { attachHeader, PROCESS, type Header } from '../../codecs/fmh/index.js';
import { parseAddress } from '../../src/core/address.js';
import type { Env } from '../../src/core/env.js';
import type { DataFlow } from '../../src/core/flow.js';
import type { Channel, Link } from '../../src/core/link.js';
import type { SecondaryRecovery, StsnRequest } from '../../src/core/resync.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { SnaNetwork } from '../../src/sna/index.js';
import { startSimulator, type SimulatorOptions } from '../../src/simulator/index.js';
import { scratchDirectory } from '../support/files.js';
import { reader, soon, startLink } from '../support/sna.js';

export const page = codePage(37);
export const PATIENT = { timeout: 20_000, interval: 10 };
export const hexOf = (text: string) => page.encode(text).toString('hex').toUpperCase();
export const textOf = (flow): string[] => flow.records.map((record) => page.decode(record));

export function scratch(): string {
  const directory = scratchDirectory();
  onTestFinished(directory.remove);
  return directory.path;
}

export function controlPort(url: string) {
  const post = (path: string, body) => fetch(url + path, { method: 'POST', body: JSON.stringify(body) });
  const get = async (path: string): Promise<any> => (await fetch(url + path)).json();
  return {
    post,
    get,
    fault: async (action: string, more = {}) =>
      expect((await post('/faults', { action, ...more })).status).toBe(200),
    tally: async (): Promise<string[]> => (await get('/tally')).messages,
    queues: async () => (await get('/status')).queues,
  };
}

/** Whatever else a test asserts, the referee must have found nothing. */
export async function simulate(options: Partial<SimulatorOptions> = {}) {
  const dataDirectory = options.dataDirectory ?? scratch();
  const simulator = await startSimulator({ port: 0, ...options, dataDirectory });
  const control = controlPort(simulator.url);
  let closed: Promise<void> | undefined;
  const checkAndClose = async () => {
    const report = await control.get('/violations').finally(() => simulator.close());
    expect(report.violations).toEqual([]);
  };
  const close = () => (closed ??= checkAndClose());
  onTestFinished(close);
  return { ...simulator, ...control, dataDirectory, close };
}

/** Each LU-LU PIU becomes `> RH RU` (to the host) or `< RH RU`. */
function tap(wire: string[], arrow: string) {
  let held = Buffer.alloc(0);
  return (bytes: Buffer) => {
    held = Buffer.concat([held, bytes]);
    while (held.length >= 16 && held.length >= held[1]! + held.readUInt16BE(2)) {
      const end = held[1]! + held.readUInt16BE(2);
      const piu = held.subarray(held[1], end);
      if (held[14] === 0x0a && piu[2] !== 0 && piu[3] !== 0 && piu[0]! & 0x08) {
        wire.push(`${arrow} ${piu.toString('hex', 6, 9)} ${piu.toString('hex', 9)}`.trim().toUpperCase());
      }
      held = held.subarray(end);
    }
  };
}

function tapped(wire: string[]): Env {
  return {
    ...nodeEnv,
    async dial(address, options) {
      const stream = await nodeEnv.dial(address, options);
      const [write, sent] = [stream.write.bind(stream), tap(wire, '>')];
      stream.onData(tap(wire, '<'));
      stream.write = (bytes) => {
        sent(bytes);
        write(bytes);
      };
      return stream;
    },
  };
}

/** The secondary's side of STSN for one session, with its log in memory. */
export class SessionLog implements SecondaryRecovery {
  inCommitted = 0;
  hostHadNumbers = false;
  readonly requests: StsnRequest[] = [];
  starts = 0;
  #bisSent = false;

  bind(_session, { hasNumbers }) {
    this.hostHadNumbers = hasNumbers;
    return Promise.resolve({ hasNumbers: true, bisSent: this.#bisSent });
  }

  stsn(_session, request: StsnRequest) {
    this.requests.push(request);
    const result = request.priToSec.value === this.inCommitted ? 'positive' : 'negative';
    return Promise.resolve({
      secToPri: { result: 'positive', value: request.secToPri.value },
      priToSec: { result, value: this.inCommitted },
    } as const);
  }

  started() {
    this.starts++;
    this.#bisSent = false;
    return Promise.resolve();
  }

  quiesced() {
    this.#bisSent = true;
  }
}

export class Talk {
  readonly #next: () => Promise<any>;

  constructor(readonly channel: Channel) {
    this.#next = reader(channel);
  }

  send(headers: Header[], records: string[], indicator: DataFlow['indicator'], ask?: DataFlow['ask']) {
    this.channel.send({
      type: 'data',
      headers,
      records: records.map((text) => page.encode(text)),
      indicator,
      ask,
    });
    return this;
  }

  next() {
    return this.#next();
  }

  /** The next flow that is not an acknowledgement. */
  async reply() {
    const flow = await this.next();
    return flow.type === 'ok' ? this.next() : flow;
  }

  /** Acknowledges the host's last chain and gives the session back. */
  finish() {
    this.channel.send({ type: 'ok' });
    this.channel.release();
  }
}

export const attach = (options = {}): Header[] => [attachHeader(options)];

export function scheduler(names, options = {}): Header[] {
  return [
    attachHeader({ process: PROCESS.scheduler, ...options }),
    { kind: 'scheduler', replyWanted: false, protect: true, ...names },
  ];
}

/** One session, which is logged if a `log` is given. */
export async function connect(simulator: { dlsw: string }, { log, ...options }: any = {}) {
  const wire: string[] = [];
  const sessions = log ? { sessions: 0, recoverableSessions: 1, recovery: log } : {};
  const network = new SnaNetwork(tapped(wire));
  const link: Link = await startLink(parseAddress(simulator.dlsw), { ...sessions, ...options }, network);
  const attached: Talk[] = [];
  link.onAttach((channel) => attached.push(new Talk(channel)));
  wire.length = 0;

  const open = async () => {
    await expect.poll(() => link.status().up, PATIENT).toBe(true);
    return new Talk(await link.allocate({ ...soon(), recoverable: !!log }));
  };
  return {
    link,
    wire,
    attached,
    open,
    /** The next bracket that the host begins. */
    incoming: async () => {
      await expect.poll(() => attached.length, PATIENT).toBeGreaterThan(0);
      return attached.shift()!;
    },
    /** A whole synchronous exchange. Resolves to the reply or the error. */
    call: async (records: string[], names = {}) => {
      const talk = (await open()).send(attach(names), records, 'turn', 'commit');
      const flow = await talk.reply();
      talk.finish();
      return flow;
    },
    /** A protected start. Resolves to the host's answer. */
    start: async (names, records: string[], options = {}) => {
      const talk = (await open()).send(scheduler(names, options), records, 'end', 'commit');
      const flow = await talk.next();
      talk.channel.release();
      return flow;
    },
  };
}
