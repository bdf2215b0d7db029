import type { IncomingMessage } from 'node:http';
import { TLSSocket } from 'node:tls';
import type { Credentials } from '../security/guard.js';
import type { SignIns } from './sign-ins.js';

/** A browser repeats a Basic password until it is closed, so a sign-in to the console goes before one. */
export function tokenOf(headers: IncomingMessage['headers'], signIns?: SignIns): string | undefined {
  const { authorization, 'x-api-key': apiKey } = headers;
  if (typeof apiKey === 'string') return apiKey;
  const [, scheme = '', value = ''] = /^(\S+) +(\S+)$/.exec(authorization ?? '') ?? [];
  if (scheme.toLowerCase() === 'bearer') return value;
  const signedIn = signIns?.tokenOf(headers);
  if (signedIn !== undefined || scheme.toLowerCase() !== 'basic') return signedIn;
  // The password is the key, and the user name is not read.
  return Buffer.from(value, 'base64')
    .toString()
    .replace(/^[^:]*:/, '');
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

export function credentialsOf({ headers, socket }: IncomingMessage, signIns?: SignIns): Credentials {
  return { token: tokenOf(headers, signIns), certificate: certificateOf(socket) };
}
