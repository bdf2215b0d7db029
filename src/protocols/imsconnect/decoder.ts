import {
  describeReply,
  describeRequest,
  F0,
  hasReason,
  maskPasswords,
  parseReply,
  parseRequest,
  REASON,
  ReplyFramer,
  RequestFramer,
  type Dialect,
} from '../../../codecs/imsconnect/index.js';
import {
  noting,
  printable,
  showData,
  type ConnectionDecoder,
  type DecodeOptions,
  type Description,
  type End,
} from '../../trace/description.js';

export class ImsConnectDecoder implements ConnectionDecoder {
  #requests = new RequestFramer();
  #replies?: ReplyFramer;
  /** The dialect of the latest request, which says how its replies are written. */
  #dialect?: Dialect;
  readonly #unframed = { client: 0, server: 0 };

  constructor(
    private readonly options: DecodeOptions,
    dialect?: Dialect,
    /** The socket's latest RESUME TPIPE asked for callouts. */
    private callouts = false,
  ) {
    this.#dialect = dialect;
  }

  push(from: End, bytes: Buffer): Description[] {
    const framer = from === 'client' ? this.#requests : this.#replyFramer();
    const unreadable: Description = { layer: 'imsconnect', title: 'unreadable', details: [] };
    if (!framer) return [{ ...unreadable, problem: 'a reply cannot be read without its request' }];
    const descriptions: Description[] = [];
    noting(unreadable, () => {
      framer.push(bytes);
      this.#unframed[from] += bytes.length;
      for (let frame; (frame = framer.next());) {
        this.#unframed[from] -= frame.length;
        descriptions.push(this.#describe(from, frame));
      }
    });
    if (!unreadable.problem) return descriptions;
    this.restart(from);
    return [...descriptions, unreadable];
  }

  restart(from: End): boolean {
    const holding = this.#unframed[from] > 0;
    this.#unframed[from] = 0;
    if (from === 'client') this.#requests = new RequestFramer();
    else this.#replies = undefined;
    return holding;
  }

  #replyFramer(): ReplyFramer | undefined {
    if (this.#unframed.server === 0 && this.#dialect) this.#replies = new ReplyFramer(this.#dialect);
    return this.#replies;
  }

  #describe(from: End, frame: Buffer): Description {
    const bytes = from === 'client' ? maskPasswords(frame) : frame;
    const description: Description = {
      layer: 'imsconnect',
      title: from === 'client' ? 'request' : 'reply',
      details: [],
      bytes,
    };
    const tell = (words: string, segments: readonly Buffer[]): void => {
      const [title = '', ...rest] = printable(words).split(' ');
      const ascii = this.#dialect?.encoding === 'ascii';
      description.title = title;
      description.details = [
        rest.join(' '),
        ...segments.map((data) => `segment, ${showData(data, this.options, ascii)}`),
      ];
    };
    return noting(description, () => {
      if (from === 'client') {
        const request = (this.#dialect = parseRequest(bytes));
        if (request.type === 'resume-tpipe')
          this.callouts = Boolean(request.f0 & (F0.calloutsOnly | F0.calloutsToo));
        tell(describeRequest(request), request.segments);
      } else if (this.#dialect) {
        const reply = parseReply(bytes, this.#dialect, undefined, this.callouts);
        if (reply.kind === 'status' && !hasReason(reply, REASON.committed)) description.failed = true;
        tell(describeReply(reply), reply.kind === 'output' ? reply.segments : []);
      }
    });
  }
}
