// A DLSw partner that a test drives by hand. It lays out its own bytes, and uses none of our codecs.
import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { untilTruthy } from './waiting.js';
import { bytes } from './wire.js';

export const LOOPBACK = { host: '127.0.0.1', port: 0 };
export const HOST = { mac: '400037450001', sap: 4 };
export const GATEWAY = { mac: '400000000002', sap: 4 };
export const TYPE = {
  canureach: 0x03,
  icanreach: 0x04,
  reachAck: 0x05,
  xid: 0x07,
  contact: 0x08,
  contacted: 0x09,
  info: 0x0a,
  halt: 0x0e,
  halted: 0x0f,
  restart: 0x10,
  restarted: 0x11,
  haltNoAck: 0x19,
  keepalive: 0x1d,
  capabilities: 0x20,
  ifcm: 0x21,
};

function sized(header: Buffer, type: number, flow: number, data: string) {
  const message = Buffer.concat([header, bytes(data)]);
  message.set([0x31, header.length], 0);
  message.writeUInt16BE(message.length - header.length, 2);
  message.set([type, flow], 14);
  if (header.length > 16) message.set([0x42, 0x01, 0, 0, header[20]!, header[21]!, 0, type], 16);
  return message;
}

export const capabilities = (data: string) => sized(Buffer.alloc(72), TYPE.capabilities, 0, data);
/** Version 1, with a window of 2. */
export const request = (connections = 1) =>
  capabilities(`0026 1520 0581000000 04820100 04830002 1286${'FF'.repeat(16)} 03870${connections}`);
export const ACCEPTED = capabilities('0004 1521');
export const KEEPALIVE = sized(Buffer.alloc(16), TYPE.keepalive, 0, '');

/** The target's messages on the circuit that `canureach` began. Its own correlator is 22 on port 2. */
export function targetOf(canureach: Buffer) {
  const header = Buffer.from(canureach.subarray(0, 72));
  header.set([...canureach.subarray(48, 52), ...canureach.subarray(44, 48)], 4);
  header.set(bytes('00000002 00000022'), 56);
  header[38] = 2;
  return (type: number, data = '', flow = 0) =>
    sized(type === TYPE.info || type === TYPE.ifcm ? header.subarray(0, 16) : header, type, flow, data);
}

export class Wire {
  readonly seen: Buffer[] = [];
  closed = false;
  #taken = new Set<Buffer>();

  constructor(readonly socket: net.Socket) {
    let held = Buffer.alloc(0);
    socket.setNoDelay(true).on('error', () => {});
    socket.on('close', () => (this.closed = true));
    socket.on('data', (chunk: Buffer) => {
      held = Buffer.concat([held, chunk]);
      for (let length; held.length >= 4 && held.length >= (length = held[1]! + held.readUInt16BE(2));) {
        this.seen.push(held.subarray(0, length));
        held = held.subarray(length);
      }
    });
    onTestFinished(() => void socket.destroy());
  }

  static async to({ host, port }) {
    const socket = net.connect(port, host);
    await once(socket, 'connect');
    return new Wire(socket);
  }

  send(...messages: Buffer[]) {
    this.socket.write(Buffer.concat(messages));
  }

  all(type: number) {
    return this.seen.filter((message) => message[14] === type);
  }

  /** The earliest message of this type that has not been taken yet. */
  async take(type: number) {
    const message = await untilTruthy(() => this.all(type).find((candidate) => !this.#taken.has(candidate)));
    this.#taken.add(message);
    return message;
  }
}

export async function startRouter() {
  const wires: Wire[] = [];
  const sockets: net.Socket[] = [];
  const server = net.createServer((socket) => sockets.push(socket));
  await once(server.listen(0, LOOPBACK.host), 'listening');
  onTestFinished(() => void server.close());
  return {
    address: { ...LOOPBACK, port: (server.address() as net.AddressInfo).port },
    async accept() {
      const wire = new Wire(await untilTruthy(() => sockets[wires.length]));
      wires.push(wire);
      return wire;
    },
  };
}
