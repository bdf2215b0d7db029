// Writes link traffic to a pcap file, from above any TLS.
import { closeSync, openSync, writeFileSync } from 'node:fs';
import {
  buildFileHeader,
  buildRecordHeader,
  buildTcpPacket,
  buildUdpPacket,
  LINK_TYPE,
  MAX_TCP_DATA,
  TCP,
} from '../../codecs/pcap/index.js';
import { EMPTY } from '../../codecs/sna/index.js';
import type { Address } from '../core/address.js';
import {
  forwarding,
  wallTime,
  type ByteSink,
  type ByteStream,
  type CapturedWire,
  type Clock,
  type Env,
  type StreamOptions,
} from '../core/env.js';
import { GatewayError, messageOf } from '../core/errors.js';
import { silentLogger, type Logger } from '../core/logger.js';
import { lostLines } from '../core/lost-lines.js';

/** Writes once a tick and at once, so that memory cannot fill and a killed process leaves a whole file. */
class CaptureFile {
  #descriptor?: number;
  #unwritten: Buffer[] = [];
  #failure?: GatewayError;

  constructor(
    private readonly clock: Clock,
    private readonly file: string,
    private readonly logger: Logger,
  ) {
    try {
      // It holds business data, so only its owner may read it.
      this.#descriptor = openSync(file, 'w', 0o600);
      writeFileSync(this.#descriptor, buildFileHeader(LINK_TYPE.raw));
    } catch (cause) {
      throw this.#error(cause);
    }
  }

  add(packet: Buffer): void {
    if (this.#failure) lostLines.capture++;
    if (this.#descriptor === undefined || this.#failure) return;
    if (this.#unwritten.length === 0) setImmediate(() => this.#flush());
    this.#unwritten.push(buildRecordHeader(wallTime(this.clock), packet.length), packet);
  }

  close(): Promise<void> {
    this.#flush();
    if (this.#descriptor !== undefined) closeSync(this.#descriptor);
    this.#descriptor = undefined;
    return this.#failure ? Promise.reject(this.#failure) : Promise.resolve();
  }

  /** A full disk ends the capture, and not the traffic. */
  #flush(): void {
    if (this.#descriptor === undefined || this.#unwritten.length === 0) return;
    const headersAndPackets = this.#unwritten.splice(0);
    try {
      writeFileSync(this.#descriptor, Buffer.concat(headersAndPackets));
    } catch (cause) {
      lostLines.capture += headersAndPackets.length / 2;
      this.#failure = this.#error(cause);
      this.logger.error({}, this.#failure.message);
    }
  }

  #error(cause: unknown): GatewayError {
    return new GatewayError('bad-input', `cannot write the capture ${this.file}: ${messageOf(cause)}`, {
      cause,
    });
  }
}

interface Side {
  address: Address;
  sequence: number;
}

/** Makes up the TCP packets of one connection. */
function record(
  file: CaptureFile,
  stream: ByteStream,
  wire: CapturedWire,
  dialled: boolean,
  start: number,
): ByteStream {
  const ours: Side = { address: stream.local, sequence: start };
  const theirs: Side = { address: stream.remote, sequence: start };
  const [client, server] = dialled ? [ours, theirs] : [theirs, ours];
  server.address = { host: server.address.host, port: wire.ports[0] };

  const emit = (from: Side, flags: number, data = EMPTY): void => {
    const to = from === ours ? theirs : ours;
    const acknowledgement = flags & TCP.ack ? to.sequence : 0;
    file.add(
      buildTcpPacket({
        from: from.address,
        to: to.address,
        sequence: from.sequence,
        acknowledgement,
        flags,
        data,
      }),
    );
    from.sequence += flags & (TCP.syn | TCP.fin) ? 1 : data.length;
  };
  const tap = (from: Side): ByteSink =>
    wire.mask((safe) => {
      for (let at = 0; at < safe.length; at += MAX_TCP_DATA) {
        emit(from, TCP.push | TCP.ack, safe.subarray(at, at + MAX_TCP_DATA));
      }
    }, from === client);
  const [sent, received] = [tap(ours), tap(theirs)];
  let open = true;
  const finish = (from: Side, flag: number): void => {
    if (open) emit(from, flag | TCP.ack);
    open = false;
  };

  emit(client, TCP.syn);
  emit(server, TCP.syn | TCP.ack);
  emit(client, TCP.ack);
  stream.onClose((error) => finish(theirs, error ? TCP.rst : TCP.fin));
  let listening = false;
  return {
    local: stream.local,
    remote: stream.remote,
    write(bytes) {
      if (open) sent(bytes);
      stream.write(bytes);
    },
    onData(handle) {
      // Listening starts the flow of data, so it waits for the first reader.
      const first = !listening;
      listening = true;
      stream.onData((bytes) => {
        if (first) received(bytes);
        handle(bytes);
      });
    },
    onClose: (handle) => stream.onClose(handle),
    end() {
      finish(ours, TCP.fin);
      stream.end();
    },
    destroy() {
      finish(ours, TCP.rst);
      stream.destroy();
    },
  };
}

/** `env.bindPorts`, with the datagrams of both directions recorded. */
function recordPorts(file: CaptureFile, env: Env): Env['bindPorts'] {
  return async (address, options, receive) => {
    const { usualPort } = options;
    // Two nodes on one address differ only in their ports, which the capture hides. The partner is then shown on
    // a loopback address, the same one each time.
    const ours = await env.resolve(address.host);
    const shown = new Map<number, string>();
    const hostOf = ({ host, port }: Address): string => {
      if (host !== ours) return host;
      if (!shown.has(port) && shown.size < 250) shown.set(port, `127.0.1.${shown.size + 1}`);
      return shown.get(port) ?? host;
    };
    const add = (index: number, from: string, to: string, data: Buffer): void => {
      const port = usualPort + index;
      const safe = options.mask(data, `${from}>${to}`);
      file.add(buildUdpPacket({ from: { host: from, port }, to: { host: to, port }, data: safe }));
    };
    const ports = await env.bindPorts(address, options, (index, from, bytes) => {
      add(index, hostOf({ host: from.host, port: from.port - index }), ours, bytes);
      receive(index, from, bytes);
    });
    return {
      address: ports.address,
      send(index, to, bytes) {
        add(index, ours, hostOf(to), bytes);
        ports.send(index, to, bytes);
      },
      close: () => ports.close(),
    };
  };
}

/** `env` with its streams and datagrams recorded. `close` rejects if some of the file is missing. */
export function capturing(
  env: Env,
  file: string,
  logger: Logger = silentLogger,
): { env: Env; close(): Promise<void> } {
  const capture = new CaptureFile(env, file, logger);
  // A new first sequence number for each connection tells Wireshark when a port is used again.
  let connections = 0;
  const wrap = (stream: ByteStream, { wire }: StreamOptions, dialled: boolean): ByteStream =>
    record(capture, stream, wire, dialled, ++connections);
  return {
    env: {
      ...forwarding(env),
      bindPorts: recordPorts(capture, env),
      dial: async (address, options) => wrap(await env.dial(address, options), options, true),
      listen: (address, options, accept) =>
        env.listen(address, options, (stream) => accept(wrap(stream, options, false))),
    },
    close: () => capture.close(),
  };
}
