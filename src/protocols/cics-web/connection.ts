// One persistent HTTP connection, with one request at a time.
import { HttpReader, MAX_MESSAGE, type HttpMessage } from '../../../codecs/cicsweb/index.js';
import { abortError } from '../../core/abort.js';
import type { ByteStream } from '../../core/env.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import { AnswerLost, type RunOptions } from '../../core/shipping.js';
import { limitWait } from '../waits.js';

export class Connection {
  /** The host said that it would close, which is no sign of trouble. */
  endedInOrder = false;
  open = true;
  readonly #reader = new HttpReader('response', MAX_MESSAGE);
  #settle?: (answer: HttpMessage | GatewayError) => void;

  constructor(
    private readonly stream: ByteStream,
    private readonly system: string,
    private readonly closed: () => void,
  ) {
    stream.onData((bytes) => this.#read(bytes));
    stream.onClose((error) => {
      const last = error ? undefined : this.#reader.end();
      if (last) this.#answer(last);
      this.close(error?.message.trim());
    });
  }

  /** The connection must be open. Unless the answer comes it is closed, so that no later request can get that answer. */
  ask(request: readonly Buffer[], options: RunOptions): Promise<HttpMessage> {
    return new Promise((resolve, reject) => {
      const stop = limitWait(
        options,
        () => this.#fail(new AnswerLost('timeout', `${this.system} did not answer in time`)),
        (signal) => this.#fail(abortError(signal, 'unknown')),
      );
      this.#settle = (answer) => {
        this.#settle = undefined;
        stop();
        if (answer instanceof GatewayError) reject(answer);
        else resolve(answer);
      };
      for (const piece of request) this.stream.write(piece);
    });
  }

  close(why?: string): void {
    if (!this.open) return;
    const message = `the connection to ${this.system} ended before its answer${why ? `: ${why}` : ''}`;
    this.#fail(new AnswerLost('unavailable', message));
  }

  #fail(error: GatewayError): void {
    this.open = false;
    this.stream.destroy();
    this.#settle?.(error);
    this.closed();
  }

  #read(bytes: Buffer): void {
    if (!this.open) return;
    // Bytes that nobody asked for would be taken for the start of the next answer.
    if (!this.#settle) return this.close();
    try {
      const [answer, ...more] = this.#reader.push(bytes);
      if (answer) this.#answer(answer);
      if (answer && (answer.close || more.length > 0 || this.#reader.partial)) this.close();
    } catch (error) {
      this.close(messageOf(error));
    }
  }

  #answer(answer: HttpMessage): void {
    this.endedInOrder = answer.close;
    this.#settle?.(answer);
  }
}
