// Sends the answers, on sockets of their own: the socket that fetched a request waits for the next one.
import { isTimeout, REPLY_FLAG } from '../../../../codecs/imsconnect/index.js';
import type { Address } from '../../../core/address.js';
import type { CalloutAnswer } from '../../../core/callout.js';
import { toGatewayError, type GatewayError } from '../../../core/errors.js';
import { pause } from '../../../core/waiting.js';
import type { Connection } from '../connection.js';
import { answerQueued } from '../endings.js';
import { statusError } from '../failures.js';
import type { Shared } from '../session.js';
import { askSignedOn } from '../signed-on.js';
import { respond } from './requests.js';

/** For each address. They are opened as they are needed. */
export const ANSWER_SOCKETS = 8;
const RETRY_MS = 100;

/** The sockets at one address. */
class Sockets {
  readonly #idle: Connection[] = [];
  readonly #waiting: (() => void)[] = [];
  #busy = 0;

  constructor(
    private readonly shared: Shared,
    private readonly address: Address,
  ) {}

  async use<Result>(work: (connection: Connection) => Promise<Result>): Promise<Result> {
    const { dialler, env, settings } = this.shared;
    if (this.#busy < ANSWER_SOCKETS) this.#busy++;
    else await new Promise<void>((resume) => this.#waiting.push(resume));
    let connection = this.#idle.pop();
    try {
      if (connection && env.now() - connection.lastHeard > settings.pingAfter) await dialler.test(connection);
      if (!connection || connection.failure) connection = await dialler.open(this.address);
      return await work(connection);
    } finally {
      if (connection && !connection.failure) this.#idle.push(connection);
      const next = this.#waiting.shift();
      if (next) next();
      else this.#busy--;
    }
  }
}

export class Responder {
  readonly #sockets: Sockets[];
  #closed = false;

  constructor(private readonly shared: Shared) {
    this.#sockets = shared.settings.addresses.map((address) => new Sockets(shared, address));
  }

  close(): void {
    this.#closed = true;
  }

  /**
   * Resolves with the reason, if IMS may not have the answer. A token is good once and in one IMS, so the answer
   * can safely be sent again and at the other addresses, until `deadline`.
   */
  async send(
    from: Address,
    token: Buffer,
    answer: CalloutAnswer,
    deadline: number,
  ): Promise<GatewayError | undefined> {
    const { env, settings } = this.shared;
    const first = settings.addresses.indexOf(from);
    /** An attempt that IMS may have taken. A refusal after that proves nothing. */
    let unconfirmed: GatewayError | undefined;
    for (let attempt = 0; ; attempt++) {
      const sockets = this.#sockets[(first + attempt) % this.#sockets.length] as Sockets;
      const error = await sockets
        .use((connection) => this.#ask(connection, token, answer))
        .catch(toGatewayError);
      if (!error) return undefined;
      if (error.outcome === 'unknown') unconfirmed = error;
      // Another address may lead to another IMS, whose refusal does not end the attempts.
      const refused = error.kind === 'host' && sockets === this.#sockets[first];
      if (refused || this.#closed || settings.signOn?.failure || env.now() >= deadline)
        return unconfirmed ?? error;
      if (attempt > 0) await pause(env, RETRY_MS);
    }
  }

  async #ask(
    connection: Connection,
    token: Buffer,
    answer: CalloutAnswer,
  ): Promise<GatewayError | undefined> {
    const { settings } = this.shared;
    const { request, reply } = await askSignedOn(settings, connection, () =>
      respond(settings, token, answer),
    );
    if (reply.kind === 'output') {
      if (reply.flags & REPLY_FLAG.ackDue)
        await new Promise<void>((done) => answerQueued(connection, request, reply, 'ack', done));
      return undefined;
    }
    connection.close();
    const error = statusError(settings.system, reply);
    return isTimeout(reply) || error.outcome === 'not-sent' ? error : error.with({ outcome: 'rejected' });
  }
}
