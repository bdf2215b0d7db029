import {
  REPLY_FLAG,
  type Dialect,
  type Reply,
  type RequestFields,
} from '../../../codecs/imsconnect/index.js';
import { withoutSignOn, type Sender, type Tap, type Transcript } from '../../trace/tap.js';
import { ImsConnectDecoder } from './decoder.js';

/** An IMS Connect request's header comes after LLLL, and begins with its own length. */
const IRM_AT = 4;

/** One socket to IMS Connect. Pings, and the waits of a socket that reads a hold queue, are left out. */
export class SocketTap {
  #current?: { transcript: Transcript; decoder: ImsConnectDecoder };
  #readsQueue = false;
  #conversing = false;

  constructor(
    private readonly tap: Tap,
    private readonly clientId: string,
    private readonly dialect: Dialect,
  ) {}

  request({ type, transaction, segments = [] }: RequestFields, frame: Buffer): void {
    const isPing = transaction === undefined;
    if (type === 'resume-tpipe') this.#readsQueue = true;
    if (type === 'resume-tpipe' || isPing) this.#current = undefined;
    else if (segments.length > 0 && !this.#conversing) this.#begin();
    if (type === 'deallocate') this.#conversing = false;
    this.#add('gateway', frame, IRM_AT + frame.readUInt16BE(IRM_AT));
  }

  reply(reply: Reply, frame: Buffer): void {
    this.#conversing = reply.kind === 'output' && (reply.flags & REPLY_FLAG.conversational) !== 0;
    if (this.#readsQueue && reply.kind === 'output') this.#begin(reply.token !== undefined);
    else if (this.#readsQueue) this.#current = undefined;
    this.#add('partner', frame);
  }

  #begin(callout = false): void {
    const transcript = this.tap.begin(this.clientId);
    this.#current = transcript && {
      transcript,
      decoder: new ImsConnectDecoder(this.tap, this.dialect, callout),
    };
  }

  #add(from: Sender, frame: Buffer, dataAt = 0): void {
    const current = this.#current;
    current?.transcript.add(from, frame.length, () =>
      current.decoder.push(from === 'gateway' ? 'client' : 'server', withoutSignOn(frame, dataAt)),
    );
  }
}
