// Follows live sessions for the console, and cuts their messages into conversations. A tap joins a session
// only at the start of one, so a header that holds a password is always seen whole, and masked.
import { REPLY_FLAG, type Dialect, type Reply, type RequestFields } from '../../codecs/imsconnect/index.js';
import { buildFrame, type SessionFrame } from '../../codecs/mro/index.js';
import { buildPiu, requestName, RH, type Piu } from '../../codecs/sna/index.js';
import { type DecodeOptions, type Description } from './description.js';
import { ImsConnectDecoder } from '../protocols/imsconnect/decoder.js';
import { frameDetails } from '../protocols/mro/words.js';
import { SnaDecoder } from '../trace/sna-decoder.js';

export type Sender = 'gateway' | 'partner';
export type Told = Omit<Description, 'layer'>;

/** Where one conversation is written down. */
export interface Transcript {
  /** Calls `tell` only if it is still recording, and has room for that many bytes. */
  add(from: Sender, bytes: number, tell: () => Told[]): void;
}

/** Opens the recordings of one system's conversations. */
export interface Tap extends DecodeOptions {
  /** Undefined if this conversation is not to be recorded. */
  begin(session: string): Transcript | undefined;
}

/** An IMS Connect request's header comes after LLLL, and begins with its own length. */
const IRM_AT = 4;

/** IMS's /SIGN, in EBCDIC and in ASCII, up to the end of its text. */
const SIGN_ON =
  /(?<=\x61[\xe2\xa2][\xc9\x89][\xc7\x87][\xd5\x95])[\x40-\xfe]+|(?<=\/[Ss][Ii][Gg][Nn])[ -~]+/g;

/** A copy without the operands of /SIGN, which hold a password. X'5C' is an asterisk in EBCDIC. */
function withoutSignOn(bytes: Buffer, dataAt = 0): Buffer {
  const text = bytes
    .toString('latin1', dataAt)
    .replace(SIGN_ON, (operands) => '\x5c'.repeat(operands.length));
  return Buffer.concat([bytes.subarray(0, dataAt), Buffer.from(text, 'latin1')]);
}

/** One LU's sessions. Each bracket is a conversation, and so is each start of a session. */
export class SnaTap {
  #current?: { transcript: Transcript; decoder: SnaDecoder };
  /** We have begun a bracket and heard nothing since, so the partner's BB is a bid that crossed ours. */
  #unanswered = false;

  constructor(
    private readonly tap: Tap,
    private readonly session: string,
  ) {}

  take(from: Sender, piu: Piu): void {
    const { rh, ru } = piu;
    const ours = from === 'gateway';
    const isRequest = !(rh & RH.response);
    const brackets = isRequest && (rh & RH.bb) !== 0 && (ours || !this.#unanswered);
    if (brackets || (isRequest && (rh & RH.category) === RH.sc && requestName(piu) === 'BIND')) {
      const transcript = this.tap.begin(this.session);
      this.#current = transcript && { transcript, decoder: new SnaDecoder(this.tap) };
    }
    this.#unanswered = ours && (brackets || this.#unanswered);
    const current = this.#current;
    current?.transcript.add(from, ru.length, () => [
      current.decoder.describe(ours ? 0 : 1, buildPiu({ ...piu, ru: withoutSignOn(ru) })),
    ]);
  }
}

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
    if (this.#readsQueue && reply.kind === 'output') this.#begin();
    else if (this.#readsQueue) this.#current = undefined;
    this.#add('partner', frame);
  }

  #begin(): void {
    const transcript = this.tap.begin(this.clientId);
    this.#current = transcript && { transcript, decoder: new ImsConnectDecoder(this.tap, this.dialect) };
  }

  #add(from: Sender, frame: Buffer, dataAt = 0): void {
    const current = this.#current;
    current?.transcript.add(from, frame.length, () =>
      current.decoder.push(from === 'gateway' ? 'client' : 'server', withoutSignOn(frame, dataAt)),
    );
  }
}

function tellFrame(frame: SessionFrame, options: DecodeOptions): Told {
  const told: Told = { title: frame.type, details: frameDetails(frame, options), bytes: buildFrame(frame) };
  if (frame.type === 'data') told.indicators = frame.ask ? [frame.indicator, frame.ask] : [frame.indicator];
  return told;
}

/** One MRO conversation, if it is to be recorded. */
export function mroTap(tap: Tap, session: string): ((from: Sender, frame: SessionFrame) => void) | undefined {
  const transcript = tap.begin(session);
  if (!transcript) return undefined;
  return (from, frame) => {
    const records = frame.type === 'data' ? frame.records : [];
    const bytes = records.reduce((sum, { length }) => sum + length, 0);
    transcript.add(from, bytes, () => [tellFrame(frame, tap)]);
  };
}
