// The two ends of IMS Connect, each without the rest of its program. Both stop when the test ends.
import { randomBytes } from 'node:crypto';
import { onTestFinished } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { attachHeader, PROCESS } from '../../codecs/fmh/index.js';
import type { Channel, Link } from '../../src/core/link.js';
import { silentLogger } from '../../src/core/logger.js';
import { MemoryLog } from '../../src/core/memory-log.js';
import { imsconnectSystem, imsconnect } from '../../src/protocols/imsconnect/driver.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { Faults } from '../../src/simulator/faults.js';
import { Ims } from '../../src/simulator/ims/ims.js';
import { listenImsConnect, type ListenerSettings } from '../../src/simulator/imsconnect/index.js';
import { Store } from '../../src/simulator/state/store.js';
import { heldTransaction } from './held-transaction.js';
import { ebcdic, fromEbcdic } from './imsconnect-wire.js';
import { until } from './waiting.js';

export const ADD_DOE = 'IVTNO     ADD     DOE       JANE      8-555-0100D09/R09';
export const SHOW_DOE = 'IVTNO     DISPLAY DOE';

export async function startListener(settings: Partial<ListenerSettings> = {}, logger = silentLogger) {
  const held = heldTransaction();
  const store = await Store.open(new MemoryLog());
  const ims = new Ims({ store, clock: nodeEnv, logger, transactions: [held.transaction] });
  const faults = new Faults();
  const listener = await listenImsConnect({
    ims,
    faults,
    env: nodeEnv,
    logger,
    address: { host: '127.0.0.1', port: 0 },
    settings,
  });
  onTestFinished(() => {
    listener.close();
    ims.close();
  });
  const { port } = listener.address;
  const queue = (name: string) => ims.queue(`tpipe/${name}`);
  const hold = (name: string, text: string) => queue(name).put({ segments: [ebcdic(text)] });
  return { faults, port, address: `127.0.0.1:${port}`, queue, hold, held, stop: () => listener.close() };
}

/** One session and no others, unless the settings say otherwise. */
export async function openLink(settings: object, context: object = {}) {
  const parsed = imsconnectSystem.parse({
    protocol: 'imsconnect',
    sessions: 1,
    recoverableSessions: 0,
    ...settings,
  });
  const link = imsconnect.open(parsed, {
    name: 'IMSC',
    node: randomBytes(8).toString('hex'),
    page: codePage(parsed.ccsid),
    env: nodeEnv,
    logger: silentLogger,
    baseDirectory: '.',
    shared: (_, make) => make(),
    ...context,
  });
  onTestFinished(() => link.close());
  await link.start();
  return link;
}

/** A channel whose flows can be awaited, with their records as text. */
export function hold(channel: Channel) {
  const flows: any[] = [];
  channel.onFlow((flow) =>
    flows.push(flow.type === 'data' ? { ...flow, text: flow.records.map(fromEbcdic) } : flow),
  );
  const next = () =>
    until(() => {
      if (flows.length === 0) throw new Error('no flow has come');
      return flows.shift();
    });
  const send = (records: (string | Buffer)[], more: object = {}) => {
    const bytes = records.map((record) => (typeof record === 'string' ? ebcdic(record) : record));
    channel.send({ type: 'data', headers: [], records: bytes, indicator: 'turn', ...more });
  };
  return {
    channel,
    flows,
    next,
    send,
    ok: () => channel.send({ type: 'ok' }),
    release: () => channel.release(),
  };
}

export async function borrow(link: Link) {
  return hold(await link.allocate({ deadline: Date.now() + 30_000 }));
}

/** Sends one message and accepts its reply. Returns the reply, or the flow that says why there is none. */
export async function call(link: Link, records: string | (string | Buffer)[], more: object = {}) {
  const held = await borrow(link);
  held.send([records].flat(), more);
  const reply = await held.next();
  if (reply.ask) held.ok();
  const last = reply.indicator === 'more' ? await held.next() : reply;
  held.release();
  return last.type === 'data' ? reply : last;
}

export const attach = (names: object) => ({ headers: [attachHeader(names)] });

/** What turns a message into a protected start. */
export const asStart = (resource: string, rprocess?: string) => ({
  headers: [
    attachHeader({ process: PROCESS.scheduler }),
    { kind: 'scheduler', resource, rprocess, replyWanted: false, protect: true },
  ],
  indicator: 'end',
  ask: 'commit',
});

export function recordingLogger() {
  const lines: string[] = [];
  const log = (facts: object, message: string) => void lines.push(`${JSON.stringify(facts)} ${message}`);
  return { lines, logger: { debug: log, info: log, warn: log, error: log } };
}
