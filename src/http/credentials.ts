import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import type { Credentials } from '../security/guard.js';

function tokenOf({ authorization, 'x-api-key': apiKey }: IncomingMessage['headers']): string | undefined {
  if (typeof apiKey === 'string') return apiKey;
  const [, scheme = '', value = ''] = /^(\S+) +(\S+)$/.exec(authorization ?? '') ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  // Basic is for browsers: the password is the key, and the user name is not read.
  if (scheme.toLowerCase() === 'basic')
    return Buffer.from(value, 'base64')
      .toString()
      .replace(/^[^:]*:/, '');
  return undefined;
}

/** Reading a certificate is slow, and a connection keeps its own. */
const commonNames = new WeakMap<TLSSocket, string | undefined>();

function certificateOf(socket: IncomingMessage['socket']): string | undefined {
  if (!(socket instanceof TLSSocket) || !socket.authorized) return undefined;
  if (!commonNames.has(socket)) {
    const name: unknown = socket.getPeerCertificate().subject?.CN;
    commonNames.set(socket, typeof name === 'string' ? name : undefined);
  }
  return commonNames.get(socket);
}

export function credentialsOf({ headers, socket }: IncomingMessage): Credentials {
  return { token: tokenOf(headers), certificate: certificateOf(socket) };
}
