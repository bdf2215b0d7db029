// Runs of UDP ports on the real network.
import dgram from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { formatAddress, type Address } from '../core/address.js';
import type { DatagramPorts, DatagramSink, PortOptions } from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';

/** The kernel grants what its own limit allows. A full buffer drops datagrams. */
const RECEIVE_BUFFER = 4 << 20;
const TRIES_FOR_A_FREE_RUN = 50;
const REASONS: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EADDRNOTAVAIL: 'this machine does not have that address',
};

export async function resolve(host: string): Promise<string> {
  return (await lookup(host, { family: 4 })).address;
}

async function closeAll(sockets: dgram.Socket[]): Promise<void> {
  await Promise.all(sockets.splice(0).map((socket) => once(socket.close(), 'close')));
}

async function bindRun(address: Address, count: number, sockets: dgram.Socket[]): Promise<Address> {
  let { port } = address;
  try {
    const host = await resolve(address.host);
    for (; sockets.length < count; port++) {
      if (port > 0xffff) throw new Error('there is no such port');
      // Node's own lookup would put off every datagram by a tick, even to an IP address.
      const socket = dgram.createSocket({ type: 'udp4', lookup: (ip, _family, found) => found(null, ip, 4) });
      sockets.push(socket);
      // With that lookup the outcome of `bind` comes at once, so the wait for it begins first.
      const bound = once(socket, 'listening');
      socket.bind({ port, address: host, exclusive: true });
      await bound;
      port = socket.address().port;
    }
    return { host, port: port - count };
  } catch (cause) {
    await closeAll(sockets);
    const why = REASONS[(cause as NodeJS.ErrnoException).code ?? ''] ?? messageOf(cause);
    const where = formatAddress({ host: address.host, port });
    throw new GatewayError('unavailable', `cannot listen on UDP ${where}: ${why}`, { cause });
  }
}

export async function bindPorts(
  wanted: Address,
  { count }: PortOptions,
  receive: DatagramSink,
): Promise<DatagramPorts> {
  const sockets: dgram.Socket[] = [];
  let address: Address | undefined;
  for (let tries = 1; !address; tries++) {
    address = await bindRun(wanted, count, sockets).catch((error: unknown) => {
      if (wanted.port !== 0 || tries === TRIES_FOR_A_FREE_RUN) throw error;
      return undefined;
    });
  }
  sockets.forEach((socket, index) => {
    // An error of one datagram is a loss like any other, which the protocol above notices.
    socket.on('error', () => undefined);
    socket.on('message', (bytes, from) => receive(index, { host: from.address, port: from.port }, bytes));
    try {
      socket.setRecvBufferSize(RECEIVE_BUFFER);
    } catch {
      // BSD refuses a size beyond its limit, and keeps the default.
    }
  });
  const unsent: [index: number, to: Address, bytes: Buffer][] = [];
  const flush = (): void => {
    for (const [index, { host, port }, bytes] of unsent.splice(0))
      if (port + index > 0 && port + index <= 0xffff) sockets[index]?.send(bytes, port + index, host);
  };
  return {
    address,
    send(index, to, bytes) {
      // One burst for each turn of the event loop wakes the partner once, not once for each datagram.
      if (unsent.push([index, to, bytes]) === 1) setImmediate(flush);
    },
    close() {
      flush();
      return closeAll(sockets);
    },
  };
}
