// The two ends of an MRO link, on real loopback sockets.
import { onTestFinished } from 'vitest';
import type { Channel } from '../../src/core/link.js';
import { silentLogger } from '../../src/core/logger.js';
import { DiallingLink, ListeningLink, MroPort } from '../../src/protocols/mro/index.js';
import { nodeEnv } from '../../src/net/node-env.js';

const common = { node: 'test', sessions: 2, env: nodeEnv, logger: silentLogger };

export async function listenMro({ tls, port: number = 0, ...options }: any = {}) {
  const settings = { ...common, system: 'EAST', applid: 'WEST', netname: 'EAST', ...options };
  const port = new MroPort(settings.env, settings.logger);
  const link = new ListeningLink(settings, port);
  onTestFinished(() => link.close());
  return { link, address: await port.listen({ host: '127.0.0.1', port: number }, tls) };
}

export async function dialMro(address, options = {}) {
  const names = { system: 'WEST', applid: 'EAST', netname: 'WEST' };
  const link = new DiallingLink({ ...common, ...names, address, ...options });
  onTestFinished(() => link.close());
  await link.start();
  return link;
}

/** `east` has dialled `west`, and `attached` is the next conversation that reaches west. */
export async function mroPair(east = {}, west = {}) {
  const { link, address } = await listenMro(west);
  const arrived: Channel[] = [];
  const waiting: ((channel: Channel) => void)[] = [];
  link.onAttach((channel) => (waiting.length > 0 ? waiting.shift()!(channel) : arrived.push(channel)));
  const attached = () =>
    new Promise<Channel>((resolve) =>
      arrived.length > 0 ? resolve(arrived.shift()!) : waiting.push(resolve),
    );
  return { east: await dialMro(address, east), west: link, address, attached };
}
