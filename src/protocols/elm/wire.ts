// ELM's traffic in words, for `lu61 trace` and the console's recording.
import {
  HEADER_LENGTH,
  maskRequests,
  parseHeader,
  parseReply,
  STATUS,
  type Reply,
} from '../../../codecs/elm/index.js';
import { CodecError } from '../../../codecs/errors.js';
import { decodeName, EMPTY } from '../../../codecs/sna/fields.js';
import {
  fields,
  noting,
  printable,
  showData,
  type ConnectionDecoder,
  type DecodeOptions,
  type Description,
  type End,
  type Wire,
} from '../../trace/description.js';

const layer = 'elm';
const STATUS_NAMES = new Map<number, string>(Object.entries(STATUS).map(([name, code]) => [code, name]));

/** `request` is whole. */
export function describeRequest(request: Buffer, options: DecodeOptions): Description {
  const { program, user, length, version } = parseHeader(request) ?? {};
  const details = [
    fields({ program, user, length, version }),
    showData(request.subarray(HEADER_LENGTH), options),
  ];
  const description: Description = { layer, title: 'link', details };
  maskRequests((bytes) => (description.bytes = bytes))(request);
  return description;
}

export function describeReply(reply: Reply, options: DecodeOptions): Description {
  if ('text' in reply) return { layer, title: 'refusal', failed: true, details: [printable(reply.text)] };
  const { status, commarea } = reply;
  const details = status.map(({ code, data }) =>
    `${STATUS_NAMES.get(code) ?? `status ${code}`} ${printable(decodeName(data))}`.trimEnd(),
  );
  if (commarea) details.push(showData(commarea, options));
  return commarea ? { layer, title: 'reply', details } : { layer, title: 'failure', failed: true, details };
}

class ElmDecoder implements ConnectionDecoder {
  readonly #held = { client: EMPTY, server: EMPTY };
  /** Of the latest request's COMMAREA, which a reply does not state. */
  #length = 0;

  constructor(private readonly options: DecodeOptions) {}

  push(from: End, bytes: Buffer): Description[] {
    this.#held[from] = Buffer.concat([this.#held[from], bytes]);
    const found: Description[] = [];
    const unreadable = noting({ layer, title: 'unreadable', details: [] }, () =>
      from === 'client' ? this.#readRequests(found) : this.#readReply(found),
    );
    if (!unreadable.problem) return found;
    this.restart(from);
    return [...found, unreadable];
  }

  restart(from: End): boolean {
    const partial = this.#held[from].length > 0;
    this.#held[from] = EMPTY;
    return partial;
  }

  #readRequests(found: Description[]): void {
    for (let header; (header = parseHeader(this.#held.client));) {
      const end = HEADER_LENGTH + header.dataLength;
      this.#length = header.length;
      if (this.#held.client.length < end) return;
      found.push(describeRequest(this.#held.client.subarray(0, end), this.options));
      this.#held.client = this.#held.client.subarray(end);
    }
  }

  #readReply(found: Description[]): void {
    const bytes = this.#held.server;
    const reply = parseReply(bytes, this.#length, true);
    if (!reply) return;
    found.push({ ...describeReply(reply, this.options), bytes });
    this.restart('server');
  }
}

function recognises(first: Buffer): boolean {
  try {
    return /^[A-Z@#$][A-Z0-9@#$]*$/.test(parseHeader(first)?.program ?? '');
  } catch (error) {
    if (error instanceof CodecError) return false;
    throw error;
  }
}

export const elmWire: Wire = {
  title: 'ELM',
  ports: [8065],
  mask: (sink, fromClient) => (fromClient ? maskRequests(sink) : sink),
  recognises,
  decoders: (options) => () => new ElmDecoder(options),
};
