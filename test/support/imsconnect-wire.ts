// IMS Connect's bytes written out by hand, and bare sockets for them. Nothing here uses the codec under test.
import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { codePage } from '../../codecs/ebcdic/index.js';
import { until } from './waiting.js';

export const ebcdic = (text: string) => codePage(37).encode(text);
export const fromEbcdic = (bytes: Buffer) => codePage(37).decode(bytes);
export const hex = (text: string) => Buffer.from(text.replaceAll(' ', ''), 'hex');

const ascii = (text: string) => Buffer.from(text, 'latin1');
const number = (value: number, size: number) => hex(value.toString(16).padStart(size * 2, '0'));

export const segment = (data: Buffer, zz = 0) =>
  Buffer.concat([number(data.length + 4, 2), number(zz, 2), data]);

export function withLength(...parts: Buffer[]) {
  const body = Buffer.concat(parts);
  return Buffer.concat([number(body.length + 4, 4), body]);
}

/** By default ASCII, *SAMPL1*, a persistent socket, commit mode 1 and sync level none. */
export function request(fields: any = {}) {
  const { f1 = 0, f2 = 0x20, f3 = 0, f5 = 0, timer = 0x45, socket = 0x10, type = ' ', data = [] } = fields;
  const text = fields.ebcdic ? ebcdic : ascii;
  const name = (value = '') => text(value.padEnd(8));
  return withLength(
    hex('0060 01 00'),
    name(fields.exit ?? '*SAMPL1*'),
    Buffer.from([0, 0, 0, 0, f5, timer, socket, fields.unicode ?? 0]),
    name(fields.id),
    Buffer.from([f1, f2, f3]),
    text(type),
    ...['', fields.datastore ?? 'IMS1', '', fields.user, fields.group, fields.password, '', fields.queue].map(
      name,
    ),
    ...[data].flat().map((record) => segment(typeof record === 'string' ? text(record) : record)),
    hex('0004 0000'),
  );
}

/** EBCDIC replies with a total length, as a scripted host sends them. */
export const output = (records: string[], flags = 0, level = 0) =>
  withLength(
    ...records.map((record) => segment(ebcdic(record))),
    segment(ebcdic('*CSMOKY*'), flags * 256 + level),
  );

export const status = (returnCode: number, reason: number, detail = 0) =>
  withLength(segment(Buffer.concat([ebcdic('*REQSTS*'), number(returnCode, 4), number(reason, 4)]), detail));

/** Calls `handle` with each message that starts with its total length. */
function eachMessage(socket: net.Socket, handle: (message: Buffer) => void) {
  let held = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    held = Buffer.concat([held, chunk]);
    while (held.length >= 4 && held.length >= held.readUInt32BE(0) && held.readUInt32BE(0) > 0) {
      const message = held.subarray(0, held.readUInt32BE(0));
      held = held.subarray(message.length);
      handle(message);
    }
  });
}

function readReply(bytes: Buffer) {
  const isAscii = bytes.includes('*CSMOKY*') || bytes.includes('*REQSTS*');
  const text = (part: Buffer) => (isAscii ? part.toString('latin1') : fromEbcdic(part));
  const parts: Buffer[] = [];
  for (let at = 4; at < bytes.length; at += bytes.readUInt16BE(at))
    parts.push(bytes.subarray(at, at + bytes.readUInt16BE(at)));
  const last = parts.pop()!;
  const code = (at: number) =>
    last
      .subarray(at, at + 1)
      .toString('hex')
      .toUpperCase();
  return {
    bytes,
    records: parts.map((part) => text(part.subarray(4))),
    /** Without the flag that announces the protocol level. */
    flags: last[2]! & ~0x10,
    detail: last[3],
    status: text(last.subarray(4, 12)) === '*REQSTS*' ? `${code(15)}/${code(19)}` : undefined,
  };
}

/** A client of the simulator. `read` is for *SAMPL1* replies; `all` is everything up to the close. */
export async function connect({ port }: { port: number }) {
  const socket = net.connect({ host: '127.0.0.1', port, noDelay: true }).on('error', () => undefined);
  onTestFinished(() => void socket.destroy());
  const closed = new Promise((resolve) => socket.once('close', resolve));
  const chunks: Buffer[] = [];
  const replies: Buffer[] = [];
  socket.on('data', (chunk) => chunks.push(chunk));
  eachMessage(socket, (reply) => replies.push(reply));
  await once(socket, 'connect');
  const send = (message: any) => void socket.write(Buffer.isBuffer(message) ? message : request(message));
  const read = async () => {
    await until(() => {
      if (replies.length === 0 && !socket.closed) throw new Error('no reply has come');
    });
    if (replies.length === 0) throw new Error('the socket was closed');
    return readReply(replies.shift()!);
  };
  return {
    socket,
    closed,
    send,
    read,
    ask: (message: any) => (send(message), read()),
    received: () => Buffer.concat(chunks),
    all: () => closed.then(() => Buffer.concat(chunks)),
  };
}

export interface Heard {
  bytes: Buffer;
  type: string;
  clientId: string;
  socket: net.Socket;
}

/** A host that answers pings by itself, and every other EBCDIC request as `script` says. */
export async function scriptedHost(script: (heard: Heard) => Buffer | undefined | void, port = 0) {
  const heard: Heard[] = [];
  const pings: Heard[] = [];
  const sockets = new Set<net.Socket>();
  const host = {
    heard,
    pings,
    sockets,
    address: '',
    answerPing: (_: Heard): Buffer | undefined => output(['*PING RESPONSE*']),
  };
  const server = net.createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('error', () => undefined).on('close', () => sockets.delete(socket)));
    eachMessage(socket, (bytes) => {
      const message = {
        bytes,
        socket,
        type: fromEbcdic(bytes.subarray(35, 36)),
        clientId: fromEbcdic(bytes.subarray(24, 32)),
      };
      const isPing = bytes.includes(ebcdic('PING IMS_CONNECT'));
      (isPing ? pings : heard).push(message);
      const answer = isPing ? host.answerPing(message) : script(message);
      if (answer) socket.write(answer);
    });
  });
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const stop = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(stop);
  const bound = (server.address() as net.AddressInfo).port;
  return Object.assign(host, { address: `127.0.0.1:${bound}`, port: bound, stop });
}
