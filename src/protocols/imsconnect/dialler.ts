// Opens sockets that are known to work: connected, answered, and with a client id of their own.
import { explain, hasReason, REASON, RETURN_CODE, type Reply } from '../../../codecs/imsconnect/index.js';
import type { Address } from '../../core/address.js';
import type { Env } from '../../core/env.js';
import type { GatewayError } from '../../core/errors.js';
import { pause } from '../../core/waiting.js';
import { DialError, dialHost } from '../../net/dial.js';
import { ClientIds } from './client-ids.js';
import { Connection } from './connection.js';
import { socketError, statusError } from './failures.js';
import { ping } from './requests.js';
import type { ImsConnectSettings } from './settings.js';
import { imsconnectWire } from './wire.js';

const ID_ATTEMPTS = 8;
/** How long an id rests after its socket has closed, and after another client was found to have it. */
const CLOSED_REST_MS = 1000;
const TAKEN_REST_MS = 60_000;
/** A host that closes a socket after a status does so at once. */
const CLOSE_WAIT_MS = 100;

function answersPing(reply: Reply): boolean {
  return reply.kind === 'output' || reply.returnCode === RETURN_CODE.answer;
}

export class Dialler {
  readonly #ids: ClientIds;
  readonly #open = new Set<Connection>();
  /** The address that is tried first. */
  #preferred = 0;
  /** A host may want credentials on a ping too. Ours have none, so then sockets go untested. */
  #pingsAreRefused = false;
  #closed = false;

  constructor(
    private readonly env: Env,
    private readonly settings: ImsConnectSettings,
    ids = new ClientIds(settings.clientIdPrefix),
  ) {
    this.#ids = ids;
  }

  /** One for another dialect, which draws on the same client ids. */
  withSettings(settings: ImsConnectSettings): Dialler {
    return new Dialler(this.env, settings, this.#ids);
  }

  /** Tries each address once. Rejects with a `DialError` that has every reason. */
  async openAny(): Promise<Connection> {
    const { addresses } = this.settings;
    const failures: DialError[] = [];
    for (const address of [...addresses.slice(this.#preferred), ...addresses.slice(0, this.#preferred)]) {
      try {
        return await this.open(address);
      } catch (error) {
        if (!(error instanceof DialError)) throw error;
        failures.push(error);
        this.avoid(address);
      }
    }
    const layer = (failures.find(({ layer }) => layer !== 'tcp') ?? failures[0])?.layer ?? 'tcp';
    throw new DialError(layer, failures.map(({ message }) => message).join('; '));
  }

  /** New sockets try the next address first. */
  avoid(address: Address): void {
    const { addresses } = this.settings;
    if (addresses[this.#preferred] === address) this.#preferred = (this.#preferred + 1) % addresses.length;
  }

  /** The first message is a ping, so that a clash of client ids never costs a call. */
  async open(address: Address): Promise<Connection> {
    for (let attempt = 1; ; attempt++) {
      const connection = await this.#dial(address);
      if (this.#pingsAreRefused) return connection;
      const reply = await connection.ask(ping(this.settings)).catch((error: GatewayError) => {
        throw this.#unanswered(error);
      });
      if (reply.kind === 'output' || answersPing(reply)) return connection;
      const taken = hasReason(reply, REASON.duplicateClientId);
      if (taken) connection.hostWaitsUntil = this.env.now() + TAKEN_REST_MS;
      connection.close();
      this.#pingsAreRefused ||=
        (this.settings.signOn ?? this.settings.users) !== undefined &&
        explain(reply).effect === 'not-authorised';
      if (!this.#pingsAreRefused && (!taken || attempt === ID_ATTEMPTS))
        throw new DialError('bind', statusError(this.settings.system, reply).message);
    }
  }

  /** Closes the socket unless it answers. */
  async test(connection: Connection): Promise<void> {
    const answers = (): Promise<boolean> =>
      connection.ask(ping(this.settings)).then(answersPing, () => false);
    if (this.#pingsAreRefused && connection.mayClose) await pause(this.env, CLOSE_WAIT_MS);
    else if (this.#pingsAreRefused || !(await answers())) return connection.close();
    connection.provedOpen();
  }

  /** Asks the host, on a second socket, to end this socket's wait. If that fails, the wait ends with its timer. */
  async cancelTimer({ address, clientId }: Connection): Promise<void> {
    const second = await this.#dial(address, clientId).catch(() => undefined);
    await second?.ask({ ...ping(this.settings), type: 'cancel-timer', segments: [] }).catch(() => undefined);
    second?.close();
  }

  close(): void {
    this.#closed = true;
    const error = socketError('unavailable', `the link to ${this.settings.system} is closed`);
    for (const connection of this.#open) connection.close(error);
  }

  async #dial(address: Address, borrowedId?: string): Promise<Connection> {
    const { env, settings } = this;
    const closed = (): DialError => new DialError('tcp', `the link to ${settings.system} is closed`);
    if (this.#closed) throw closed();
    const stream = await dialHost(env, address, { wire: imsconnectWire, tls: settings.tls });
    if (this.#closed) {
      stream.destroy();
      throw closed();
    }
    const connection = new Connection(
      stream,
      env,
      settings,
      address,
      borrowedId ?? this.#ids.take(env.now()),
    );
    this.#open.add(connection);
    void connection.gone.then(() => this.#open.delete(connection));
    if (borrowedId !== undefined) return connection;
    connection.onClose(() => {
      this.#ids.giveBack(
        connection.clientId,
        Math.max(env.now(), connection.hostWaitsUntil) + CLOSED_REST_MS,
      );
    });
    return connection;
  }

  /** TLS 1.3 refuses a client's certificate only after the handshake, so that shows here. */
  #unanswered(error: GatewayError): DialError {
    const { tls, exit } = this.settings;
    const refusedCertificate = tls !== undefined && error.kind === 'unavailable';
    const certificate = tls ? 'accepts our certificate' : 'does not expect TLS';
    const advice = `Check that the port is IMS Connect's, has the exit *${exit}*, and ${certificate}`;
    return new DialError(
      refusedCertificate ? 'tls' : 'bind',
      `no answer to a ping: ${error.message}. ${advice}`,
      error,
    );
  }
}
