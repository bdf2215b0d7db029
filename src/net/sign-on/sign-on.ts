import { GatewayError } from '../../core/errors.js';
import type { Logger } from '../../core/logger.js';
import type { Attempt, Password } from './password.js';

export interface Credentials {
  user: string;
  password: string;
  group?: string;
  application?: string;
}

/** The user that one system signs on as. It outlives the system's links, and a reload can replace its credentials. */
export class SignOn {
  /** Those of the system's present link. */
  readonly watchers = new Set<() => void>();
  #password: Password;

  constructor(
    private readonly system: string,
    public credentials: Credentials,
    private readonly passwordOf: (credentials: Credentials) => Password,
    readonly logger: Logger,
  ) {
    this.#password = passwordOf(credentials);
    this.#password.watchers.add(this.#changed);
  }

  /** Why nothing is sent, if the partner has refused the credentials. */
  get failure(): GatewayError | undefined {
    const { refusal } = this.#password;
    if (refusal === undefined) return undefined;
    const message =
      `the sign-on of ${this.credentials.user} to ${this.system} was refused, and is not tried again until ` +
      `lu61 reload finds another password, or the connection is released and acquired: ${refusal}`;
    return new GatewayError('unavailable', message, { outcome: 'not-sent', condition: 'SYSIDERR' });
  }

  /** The same credentials stay refused, unless `retry` is set. */
  use(credentials: Credentials, { retry = false } = {}): void {
    const [former, password] = [this.#password, this.passwordOf(credentials)];
    former.watchers.delete(this.#changed);
    if (retry || password !== former) password.retry();
    this.credentials = credentials;
    this.#password = password;
    password.watchers.add(this.#changed);
    this.#changed();
  }

  /** Calls `send` when a message may carry the credentials, which is mostly at once. */
  inTurn(program: string, send: (attempt: Attempt) => void, fail: (error: GatewayError) => void): void {
    const attempt = this.#password.attempt(program);
    if (attempt) return send(attempt);
    const failure = this.failure ?? this.#denialOf(program);
    if (failure) fail(failure);
    else this.#password.afterTrial(() => this.inTurn(program, send, fail));
  }

  reportDenial(program: string): void {
    const denial = this.#denialOf(program);
    if (denial) this.logger.error({ system: this.system }, denial.message);
  }

  #denialOf(program: string): GatewayError | undefined {
    const denial = this.#password.denials.get(program);
    if (!denial) return undefined;
    const message =
      `${this.system} has refused ${program} to ${this.credentials.user}, and it is not tried again until ` +
      `lu61 reload finds another password, or the connection is released and acquired: ${denial.message}`;
    const { kind, condition, sense } = denial;
    return new GatewayError(kind, message, { outcome: 'rejected', condition, sense });
  }

  readonly #changed = (): void => {
    const { failure } = this;
    if (failure) this.logger.error({ system: this.system }, failure.message);
    for (const watcher of [...this.watchers]) watcher();
  };
}
