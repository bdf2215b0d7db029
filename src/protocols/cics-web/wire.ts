// The host program's traffic in words, for `lu61 trace` and the console's recording.
import {
  explain,
  HttpReader,
  maskHttp,
  MAX_MESSAGE,
  parseReply,
  parseRequest,
  type HttpMessage,
} from '../../../codecs/cicsweb/index.js';
import { recordsOf, type Origin } from '../../core/shipping.js';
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

const layer = 'cics-web';

export function describeRequest(
  bytes: Buffer,
  origin: Origin | undefined,
  options: DecodeOptions,
): Description {
  const description: Description = { layer, title: 'request', details: [], bytes };
  return noting(description, () => {
    const { id, items } = parseRequest(bytes, options.page);
    const head = fields({ id: id?.value, age: id?.age || undefined, ...origin });
    if (head) description.details.push(head);
    if (items.length === 0) description.title = 'greeting';
    for (const { operation, name, key, data } of items) {
      const words = [operation, printable(name), key.length > 0 && `key ${showData(key, options)}`];
      description.details.push(
        [...words, data.length > 0 && showData(data, options)].filter(Boolean).join(' '),
      );
    }
  });
}

export function describeResponse({ status, body: bytes }: HttpMessage, options: DecodeOptions): Description {
  const description: Description = { layer, title: `HTTP ${status}`, details: [], bytes };
  if (status !== 200) return { ...description, failed: true };
  return noting(description, () => {
    const reply = parseReply(bytes, options.page);
    const { applid, task, replayed, ownSyncpoint } = reply;
    description.title = reply.status;
    if (reply.status !== 'committed') description.failed = true;
    description.details = [
      fields({ applid, task, replayed, ownSyncpoint }),
      ...(reply.status === 'committed' ? [] : [printable(explain(reply))]),
      ...reply.results.flatMap(recordsOf).map((data) => showData(data, options)),
    ];
  });
}

const readerOf = (from: End): HttpReader =>
  new HttpReader(from === 'client' ? 'request' : 'response', MAX_MESSAGE);

class CicsWebDecoder implements ConnectionDecoder {
  readonly #readers = { client: readerOf('client'), server: readerOf('server') };

  constructor(private readonly options: DecodeOptions) {}

  push(from: End, bytes: Buffer): Description[] {
    let messages: HttpMessage[] = [];
    const unreadable = noting({ layer, title: 'unreadable', details: [] }, () => {
      messages = this.#readers[from].push(bytes);
    });
    if (!unreadable.problem) return messages.map((message) => this.#describe(from, message));
    this.restart(from);
    return [unreadable];
  }

  restart(from: End): boolean {
    const { partial } = this.#readers[from];
    this.#readers[from] = readerOf(from);
    return partial;
  }

  #describe(from: End, message: HttpMessage): Description {
    if (from === 'server') return describeResponse(message, this.options);
    const { headers, body } = message;
    const origin = { requestId: headers.get('x-request-id'), traceparent: headers.get('traceparent') };
    return describeRequest(body, origin, this.options);
  }
}

export const cicsWebWire: Wire = {
  title: 'CICS web support',
  ports: [8064],
  mask: maskHttp,
  // The body begins with LU6Q in EBCDIC.
  recognises: (first) => /^POST \/[^]*?\r\n\r\n\xd3\xe4\xf6\xd8/.test(first.toString('latin1', 0, 2048)),
  decoders: (options) => () => new CicsWebDecoder(options),
};
