import { encodeText, PING, type Encoding, type Request } from '../../../codecs/imsconnect/index.js';
import type { ClientSocket } from './client-socket.js';

const RESPONSE = 'HWSC0030I *PING RESPONSE*';
const TEXTS = { ascii: encodeText(PING, 'ascii'), ebcdic: encodeText(PING, 'ebcdic') };

/** A client that does its own translation sends EBCDIC data under an ASCII header. */
function encodingOfPing({
  type = 'send-receive',
  segments: [text, more],
  encoding,
}: Request): Encoding | undefined {
  if (type !== 'send-receive' || more || text?.length !== PING.length) return undefined;
  return text.equals(TEXTS[encoding]) ? encoding : text.equals(TEXTS.ebcdic) ? 'ebcdic' : undefined;
}

export function isPing(request: Request): boolean {
  return encodingOfPing(request) !== undefined;
}

export function answerPing(socket: ClientSocket, request: Request): void {
  const text = encodeText(RESPONSE, encodingOfPing(request) ?? request.encoding);
  socket.send({ kind: 'output', flags: 0, segments: [text] }, request);
}
