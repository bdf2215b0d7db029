// A host and gateways on real loopback sockets, and a reader of a channel's flows.
import { expect, onTestFinished } from 'vitest';
import { attachHeader } from '../../codecs/fmh/index.js';
import type { DataFlow, Flow } from '../../src/core/flow.js';
import type { Channel, Link } from '../../src/core/link.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { EeHost, EeNetwork, SnaHost, SnaNetwork } from '../../src/sna/index.js';
import { sessionNames } from '../../src/net/session-names.js';
import { Fid5Referee } from '../../src/simulator/referee/fid5.js';
import { Referee } from '../../src/simulator/referee/index.js';
import { TRANSPORT } from './transport.js';

export const soon = () => ({ deadline: Date.now() + 20_000 });

export function data(records: (string | Buffer)[], indicator: DataFlow['indicator'], more = {}): DataFlow {
  const bytes = records.map((record) => Buffer.from(record));
  return { type: 'data', headers: [], records: bytes, indicator, ...more };
}

/** Data behind an ATTACH for VLVB. */
export const message = (records: (string | Buffer)[], indicator: DataFlow['indicator'], more = {}) =>
  data(records, indicator, { headers: [attachHeader({})], ...more });

export function reader(channel: Channel): () => Promise<any> {
  const flows: Flow[] = [];
  const waiting: ((flow: Flow) => void)[] = [];
  channel.onFlow((flow) => (waiting.length > 0 ? waiting.shift()!(flow) : flows.push(flow)));
  return () => new Promise((resolve) => (flows.length > 0 ? resolve(flows.shift()) : waiting.push(resolve)));
}

/** Answers as an IMS response-mode transaction does. */
export function echo(channel: Channel) {
  channel.onFlow((flow) => {
    if (flow.type === 'data') channel.send(message([...flow.records], 'end', { ask: 'commit' }));
    else channel.release();
  });
}

export async function call(link: Link, records: (string | Buffer)[]): Promise<Buffer[]> {
  const channel = await link.allocate(soon());
  const next = reader(channel);
  try {
    channel.send(message(records, 'turn', { ask: 'commit' }));
    let flow = await next();
    if (flow.type === 'ok') flow = await next();
    if (flow.type !== 'data') throw flow.error;
    channel.send({ type: 'ok' });
    return flow.records;
  } finally {
    channel.release();
  }
}

/** The referee watches every frame, and the test fails if it finds anything. */
export async function startHost(application = {}, options = {}, port = 0) {
  const findings: unknown[] = [];
  const inspect = () => {
    const referee = new (TRANSPORT === 'ee' ? Fid5Referee : Referee)({ imsNames: ['IMSA'] });
    return { inspect: (from, frame) => void findings.push(...[referee.inspect(from, frame) ?? []].flat()) };
  };
  onTestFinished(() => expect(findings).toEqual([]));
  const host = new SnaHost(nodeEnv, { inspect, ...options });
  const link = host.application({ name: 'IMSA', protocol: 'lu61', ...application });
  if (TRANSPORT === 'ee') {
    const ee = new EeHost(nodeEnv, {
      cpName: 'NETA.VTAM1',
      application: (name) => host.find(name),
      inspect,
      ...options,
    });
    host.dropLinks = () => ee.dropLinks();
    onTestFinished(() => host.close().then(() => ee.close()));
    return { host, link, address: await ee.listen({ host: '127.0.0.1', port }) };
  }
  const address = await host.listen({ host: '127.0.0.1', port });
  onTestFinished(() => host.close());
  return { host, link, address };
}

function independentLink(settings): Link {
  const plans = sessionNames(settings.sessions, false).map((name) => ({
    name,
    qualifiers: { primary: name, secondary: name },
  }));
  const sessions = plans.map(({ name }) => name);
  const winners = settings.winner === false ? 0 : sessions.length;
  const mode = { name: 'GWLU62', maximum: sessions.length, winners, autoconnect: 'all', sessions };
  const link = new EeNetwork(nodeEnv).emptyLink({
    ...settings,
    ...(settings.protocol === 'appc' ? { plans: [], modePlans: [mode], modename: mode.name } : { plans }),
    listen: { host: '127.0.0.1', port: 0 },
  });
  link.add('NETA.GW01');
  return link;
}

export function openLink(
  address,
  { kind = 'ims', protocol = 'lu61', ...options }: any = {},
  network = new SnaNetwork(nodeEnv),
): Link {
  const defaults = {
    system: 'IMSA',
    netname: 'IMSA',
    sessions: 1,
    partnerIsIms: kind === 'ims' && protocol === 'lu61',
  };
  const settings = { ...defaults, protocol, address, ...options };
  const link = TRANSPORT === 'ee' ? independentLink(settings) : network.link(settings);
  onTestFinished(() => link.close());
  return link;
}

export async function startLink(address, options = {}, network?: SnaNetwork): Promise<Link> {
  const link = openLink(address, options, network);
  await link.start();
  return link;
}
