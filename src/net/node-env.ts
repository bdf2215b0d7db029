import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import type { Address } from '../core/address.js';
import { bind } from '../core/bind.js';
import type { ByteStream, Env, Listener, StreamOptions } from '../core/env.js';
import { realClock } from '../core/real-clock.js';
import { Timer } from '../core/timer.js';
import { bindPorts, resolve } from './datagrams.js';
import { SocketStream } from './socket-stream.js';

const DIAL_TIMEOUT_MS = 5000;
/** Node would otherwise allocate 64 KiB for each read. One serves all sockets, since each read is copied at once. */
const READ_BUFFER = Buffer.allocUnsafeSlow(64 * 1024);

async function dial(address: Address, options: StreamOptions): Promise<ByteStream> {
  let stream: SocketStream | undefined;
  const callback = (length: number): boolean => {
    stream?.receive(Buffer.from(READ_BUFFER.subarray(0, length)));
    return true;
  };
  // Node sends no server name by itself, and a proxy needs one to pick its certificate and route.
  const servername = options.tls?.servername ?? (net.isIP(address.host) ? undefined : address.host);
  const { localAddress } = options;
  const ends = { ...address, ...(localAddress && { localAddress, family: net.isIP(localAddress) }) };
  const socket = options.tls
    ? tls.connect({ ...ends, ...options.tls, servername })
    : net.connect({ ...ends, onread: { buffer: READ_BUFFER, callback } });
  const timer = new Timer(realClock).after(DIAL_TIMEOUT_MS, () =>
    socket.destroy(new Error(`no answer in ${DIAL_TIMEOUT_MS} ms`)),
  );
  try {
    await once(socket, options.tls ? 'secureConnect' : 'connect');
    return (stream = new SocketStream(socket));
  } finally {
    timer.clear();
  }
}

async function listen(
  address: Address,
  options: StreamOptions,
  accept: (stream: ByteStream) => void,
): Promise<Listener> {
  const onSocket = (socket: net.Socket): void => {
    // Only now, or a TLS handshake that is abandoned would stay half open.
    socket.allowHalfOpen = options.halfOpen ?? false;
    accept(new SocketStream(socket));
  };
  const server = options.tls
    ? tls.createServer({ ...options.tls, requestCert: options.tls.requireClientCertificate }, onSocket)
    : net.createServer(onSocket);
  return { address: await bind(server, address), close: () => void server.close() };
}

/** The real clock and network. */
export const nodeEnv: Env = { ...realClock, random: Math.random, dial, listen, bindPorts, resolve };
