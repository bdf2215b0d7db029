import { CodecError } from '../../codecs/errors.js';
import type { CodePage } from '../../codecs/ebcdic/index.js';
import { toHex } from '../../codecs/hex.js';
import { describeSense } from '../../codecs/sna/index.js';
import type { CapturedWire } from '../core/env.js';

/** The ends of a TCP connection. The client is the one that dialled. */
export type End = 'client' | 'server';

/** One message in words: an arrow of a ladder diagram. It never holds a password. */
export interface Description {
  /** `tcp`, `dlsw`, `udp`, `ldlc`, `rtp`, `sna`, or the name of a protocol that has a wire of its own. */
  layer: string;
  /** Such as `BIND`, `data`, `+RSP` or `CONTACT`. */
  title: string;
  /** DLSw and SNA: which circuit or RTP connection, counted from 1. */
  circuit?: number;
  /** SNA: `SSCP-PU`, `SSCP-LU 2` or `LU 2`. MRO: whose session it is and its number, as in `client 1`. */
  session?: string;
  sequence?: number;
  /** SNA: the RH, such as `only`, `RQE2`, `BB` and `CD`. */
  indicators?: string[];
  /** A line for each header, record, parameter group or sense code. */
  details: string[];
  /** Why some of the message could not be read. */
  problem?: string;
  /** It reports a failure in a way that only its own protocol can read. */
  failed?: boolean;
  /** Flow control and keep-alive, which a reader seldom wants. */
  routine?: boolean;
  /** The PIU, or the whole message of another layer. */
  bytes?: Buffer;
}

export interface DecodeOptions {
  /** Of the records. */
  page: CodePage;
  /** How many bytes of each record to show. With 0, only lengths are shown. */
  recordBytes: number;
}

/** Decodes both directions of one connection, cut anywhere. */
export interface ConnectionDecoder {
  push(from: End, bytes: Buffer): Description[];
  /** Forgets an unfinished message, and says whether there was one. */
  restart(from: End): boolean;
}

/** What travels on a protocol's TCP connections, for captures and for `lu61 trace`. */
export interface Wire extends CapturedWire {
  title: string;
  /** Whether a connection that begins with these bytes is one of its own. */
  recognises(first: Buffer): boolean;
  /** Begins a trace. The result makes the decoder of each connection, and holds what they have in common. */
  decoders(options: DecodeOptions): () => ConnectionDecoder;
}

/** Runs `decode`, and notes bytes that it cannot read as the message's problem. */
export function noting(description: Description, decode: () => void): Description {
  try {
    decode();
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    description.problem = error.message;
  }
  return description;
}

/** Text from the wire is made safe to print, so that it cannot send control sequences to a terminal. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\u2028\u2029]/gu, '.');
}

export function senseInWords(sense: string): string {
  return `${sense} (${describeSense(sense)})`;
}

type Value = string | number | boolean | Buffer | undefined;

/** `name=value` for each value that is there, and the name alone for one that is true. */
export function fields(values: Readonly<Record<string, Value>>): string {
  return Object.entries(values)
    .flatMap(([name, value]) => {
      const text = Buffer.isBuffer(value) ? toHex(value) : value;
      if (text === undefined || text === false || text === '') return [];
      return text === true ? name : `${name}=${printable(String(text))}`;
    })
    .join(' ');
}

export function count(number: number, thing: string): string {
  return `${number} ${thing}${number === 1 ? '' : 's'}`;
}

/** The length of some data, and as much of it as is to be shown. */
export function showData(data: Buffer, { page, recordBytes }: DecodeOptions, ascii = false): string {
  const length = count(data.length, 'byte');
  const shown = data.subarray(0, recordBytes);
  if (shown.length === 0) return length;
  const more = shown.length < data.length ? '...' : '';
  try {
    return `${length}: "${printable(ascii ? shown.toString('latin1') : page.decode(shown))}"${more}`;
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    return `${length}: X'${toHex(shown)}'${more}`;
  }
}
