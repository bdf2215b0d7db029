import { isUtf8 } from 'node:buffer';
import type { IncomingMessage } from 'node:http';
import { GatewayError } from '../core/errors.js';

const BYTE_ORDER_MARK = 0xfeff;

function toText(bytes: Buffer): string | GatewayError {
  if (!isUtf8(bytes)) return new GatewayError('bad-input', 'the body is not UTF-8');
  const text = bytes.toString();
  return text.charCodeAt(0) === BYTE_ORDER_MARK ? text.slice(1) : text;
}

/** Leaner than `express.json`, which alone costs a service call a quarter of its rate. */
export function readBody(request: IncomingMessage, limit: number): Promise<string> {
  return new Promise((resolve, reject) => {
    const tooLarge = (): void =>
      reject(new GatewayError('too-large', `the body is over the limit of ${limit} bytes`));
    const { 'content-length': length, 'content-encoding': compression = 'identity' } = request.headers;
    if (Number(length) > limit) return tooLarge();
    if (compression !== 'identity')
      return reject(new GatewayError('bad-input', 'the body must not be compressed'));

    let chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit) return void chunks.push(chunk);
      chunks = [];
      tooLarge();
    });
    request.on('end', () => {
      const text = toText(chunks.length === 1 && chunks[0] ? chunks[0] : Buffer.concat(chunks));
      if (typeof text === 'string') resolve(text);
      else reject(text);
    });
    request.on('error', () => reject(new GatewayError('bad-input', 'the body was cut short')));
  });
}
