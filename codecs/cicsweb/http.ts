// The little of HTTP/1.1 that CICS web support needs, as bytes, so that both ends can run on any stream.
import { CodecError } from '../errors.js';
import { EMPTY, lengthOf } from './items.js';

export const DEFAULT_PATH = '/lu61';
const MAX_HEAD = 32 * 1024;
const BINARY = 'Content-Type: application/octet-stream';
const START_LINES = {
  request: /^([A-Z]+) (\S+) HTTP\/1\.([01])$/,
  response: /^HTTP\/1\.([01]) (\d{3})(?: |$)/,
};

export interface HttpMessage {
  /** A request's. */
  method?: string;
  path?: string;
  /** A response's. */
  status?: number;
  /** By lower-case name. */
  headers: Map<string, string>;
  body: Buffer;
  /** The sender will not use the connection again. */
  close: boolean;
}

interface RequestHead {
  host: string;
  path: string;
  authorization?: string;
  traceparent?: string;
  requestId?: string;
}

function headerLine(name: string, value: string | undefined): string {
  if (value === undefined) return '';
  if (/[^ -~]/.test(value)) throw new CodecError('has a character that HTTP cannot carry', { field: name });
  return `${name}: ${value}\r\n`;
}

export function httpRequest(head: RequestHead, body: readonly Buffer[]): Buffer[] {
  const { host, path, authorization, traceparent, requestId } = head;
  if (!/^\/[!-~]*$/.test(path)) throw new CodecError('expected a path such as /lu61', { field: 'path' });
  const lines =
    headerLine('Host', host) +
    headerLine('Authorization', authorization) +
    headerLine('traceparent', traceparent) +
    headerLine('X-Request-Id', requestId);
  const text = `POST ${path} HTTP/1.1\r\n${lines}${BINARY}\r\nContent-Length: ${lengthOf(body)}\r\n\r\n`;
  return [Buffer.from(text, 'latin1'), ...body];
}

/** `status` is a number with its words, and each of `lines` is a whole header. */
export function httpResponse(
  status: string,
  body: readonly Buffer[],
  lines: readonly string[] = [],
): Buffer[] {
  const head = [`HTTP/1.1 ${status}`, BINARY, ...lines, `Content-Length: ${lengthOf(body)}`];
  return [Buffer.from(`${head.join('\r\n')}\r\n\r\n`, 'latin1'), ...body];
}

export class BodyTooLarge extends CodecError {}

type Awaited = 'head' | 'body' | 'chunk-size' | 'chunk' | 'chunk-end' | 'trailer' | 'close';

/** Takes a stream cut anywhere. A body is copied at most once. After it has thrown it is of no more use. */
export class HttpReader {
  #awaited: Awaited = 'head';
  /** The start of a head or a line. */
  #held = EMPTY;
  #message?: HttpMessage;
  #pieces: Buffer[] = [];
  #size = 0;
  /** Of the body or the chunk. */
  #left = 0;

  constructor(
    private readonly kind: 'request' | 'response',
    private readonly maxBody: number,
  ) {}

  /** Whether part of a message has come. */
  get partial(): boolean {
    return this.#awaited !== 'head' || this.#held.length > 0;
  }

  push(bytes: Buffer): HttpMessage[] {
    const whole: HttpMessage[] = [];
    let rest = this.#held.length > 0 ? Buffer.concat([this.#held, bytes]) : bytes;
    this.#held = EMPTY;
    while (rest.length > 0) {
      if (this.#awaited === 'body' || this.#awaited === 'chunk' || this.#awaited === 'close') {
        rest = this.#takeData(rest);
      } else {
        const ending = this.#awaited === 'head' ? '\r\n\r\n' : '\r\n';
        const end = rest.indexOf(ending, 0, 'latin1');
        if ((end < 0 ? rest.length : end) > MAX_HEAD) throw new CodecError('the HTTP headers are too long');
        if (end < 0) {
          this.#held = rest;
          break;
        }
        this.#takeText(rest.toString('latin1', 0, end));
        rest = rest.subarray(end + ending.length);
      }
      if (this.#awaited === 'body' && this.#left === 0) whole.push(...this.#finish());
    }
    return whole;
  }

  /** At the close: the response that had no length, if there is one. */
  end(): HttpMessage | undefined {
    return this.#awaited === 'close' ? this.#finish()[0] : undefined;
  }

  #takeData(bytes: Buffer): Buffer {
    const count =
      this.#awaited === 'close' ? this.#reserve(bytes.length) : Math.min(this.#left, bytes.length);
    this.#pieces.push(bytes.subarray(0, count));
    this.#left -= count;
    if (this.#awaited === 'chunk' && this.#left === 0) this.#awaited = 'chunk-end';
    return bytes.subarray(count);
  }

  #takeText(text: string): void {
    if (this.#awaited === 'head') return this.#takeHead(text);
    if (this.#awaited === 'trailer') {
      if (text === '') this.#awaited = 'body';
    } else if (this.#awaited === 'chunk-end') {
      if (text !== '') throw new CodecError('an HTTP chunk is longer than it says');
      this.#awaited = 'chunk-size';
    } else {
      if (!/^[\da-f]{1,8} *(;|$)/i.test(text)) throw new CodecError('an HTTP chunk has no size');
      this.#awaited = this.#reserve(parseInt(text, 16)) > 0 ? 'chunk' : 'trailer';
    }
  }

  #takeHead(text: string): void {
    const [first = '', ...lines] = text.split('\r\n');
    const start = START_LINES[this.kind].exec(first);
    if (!start) throw new CodecError(`this is not an HTTP ${this.kind}`);
    const headers = new Map<string, string>();
    for (const line of lines) {
      const colon = line.indexOf(':');
      if (colon < 1) throw new CodecError('an HTTP header has no name');
      const name = line.slice(0, colon).toLowerCase();
      const value = line.slice(colon + 1).trim();
      headers.set(name, headers.has(name) ? `${headers.get(name)}, ${value}` : value);
    }
    const request = this.kind === 'request';
    const status = request ? undefined : Number(start[2]);
    if (status !== undefined && status < 200) return; // an interim response
    const close = start[request ? 3 : 1] === '0' || /\bclose\b/i.test(headers.get('connection') ?? '');
    const message: HttpMessage = request
      ? { method: start[1], path: start[2], headers, body: EMPTY, close }
      : { status, headers, body: EMPTY, close };
    this.#message = message;
    const coding = headers.get('transfer-encoding');
    const length =
      headers.get('content-length') ?? (request || status === 204 || status === 304 ? '0' : undefined);
    if (coding !== undefined) {
      if (coding.toLowerCase() !== 'chunked') throw new CodecError('the HTTP transfer coding is not chunked');
      this.#awaited = 'chunk-size';
    } else if (length === undefined) {
      message.close = true;
      this.#awaited = 'close';
    } else {
      if (!/^\d+$/.test(length)) throw new CodecError('the HTTP Content-Length is not a number');
      this.#reserve(Number(length));
      this.#awaited = 'body';
    }
  }

  #reserve(count: number): number {
    this.#size += count;
    if (this.#size > this.maxBody) throw new BodyTooLarge(`the HTTP body is over ${this.maxBody} bytes`);
    return (this.#left = count);
  }

  #finish(): HttpMessage[] {
    const message = this.#message;
    const pieces = this.#pieces;
    this.#message = undefined;
    this.#pieces = [];
    this.#size = 0;
    this.#awaited = 'head';
    if (!message) return [];
    message.body = pieces.length > 1 ? Buffer.concat(pieces) : (pieces[0] ?? EMPTY);
    return [message];
  }
}

const SECRET = Buffer.from('\nauthorization:');
const [CR, ASTERISK, LOWER_CASE] = [0x0d, 0x2a, 0x20];

/** Hands `sink` a copy of a stream, cut anywhere, with asterisks for the value of each Authorization header. */
export function maskHttp(sink: (bytes: Buffer) => void): (bytes: Buffer) => void {
  let matched = 0;
  return (bytes) => {
    const copy = Buffer.from(bytes);
    for (let i = 0; i < copy.length; i++) {
      const byte = copy[i] ?? 0;
      if (matched === SECRET.length) {
        if (byte === CR) matched = 0;
        else copy[i] = ASTERISK;
      } else if (byte === SECRET[0]) matched = 1;
      else matched = matched > 0 && (byte | LOWER_CASE) === SECRET[matched] ? matched + 1 : 0;
    }
    sink(copy);
  };
}
