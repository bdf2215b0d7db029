// RACF revokes a user after a few wrong passwords, so a password that is in doubt is tried by one message at a time.
import type { Clock } from '../../core/env.js';
import type { GatewayError } from '../../core/errors.js';
import { Timer } from '../../core/timer.js';

/** How long an accepted sign-on vouches for the next ones. The password may be changed on the host at any time. */
const FRESH_MS = 2000;
/** A host refuses before it runs anything, so this much silence clears a password that has worked before. */
export const REFUSAL_MS = 250;
/** For one that never has, silence only lets the next message try. */
const FIRST_TRIAL_MS = 5000;

/** One message with the password. The first word on it counts, but a refusal always does. */
export interface Attempt {
  /** Other messages wait for it. */
  readonly trial: boolean;
  accepted(): void;
  /** `orDenial` is the partner's answer, if it may mean only that the user may not run this program. */
  refused(reason: string, orDenial?: GatewayError): void;
  /** It ended in a way that says nothing of the password. */
  abandoned(): void;
}

/** What one partner has said of one user's password. */
export class Password {
  refusal?: string;
  readonly watchers = new Set<() => void>();
  /** The programs that alone were refused. None is tried again, in case the password was at fault after all. */
  readonly denials = new Map<string, GatewayError>();
  /** The partner's latest word was an acceptance, which sets RACF's count of failures back. */
  #vouched = false;
  /** When the last accepted message left, for each program, since a partner may check for some programs only. */
  readonly #acceptedAt = new Map<string, number>();
  readonly #waiting: (() => void)[] = [];
  #trial?: { attempt: Attempt; timer: Timer };

  constructor(private readonly clock: Clock) {}

  /** Undefined if the message may not leave now. */
  attempt(program: string): Attempt | undefined {
    if (this.refusal !== undefined || this.denials.has(program)) return undefined;
    const now = this.clock.now();
    const acceptedAt = this.#acceptedAt.get(program);
    const trial = acceptedAt === undefined || Math.abs(now - acceptedAt) > FRESH_MS;
    if (trial && this.#trial) return undefined;
    const attempt: Attempt = {
      trial,
      accepted: () => {
        if (trial || now > (this.#acceptedAt.get(program) ?? 0)) this.#acceptedAt.set(program, now);
        this.#vouched = true;
        this.#end(attempt);
      },
      refused: (reason, orDenial) => {
        const vouched = this.#vouched;
        this.#vouched = false;
        if (!orDenial || !vouched || this.#acceptedAt.has(program)) return this.#refuse(reason);
        this.denials.set(program, orDenial);
        this.#end(attempt);
      },
      abandoned: () => this.#end(attempt),
    };
    if (!trial) return attempt;
    const timer = new Timer(this.clock);
    if (acceptedAt === undefined) timer.after(FIRST_TRIAL_MS, () => attempt.abandoned());
    else timer.after(REFUSAL_MS, () => attempt.accepted());
    this.#trial = { attempt, timer };
    return attempt;
  }

  afterTrial(run: () => void): void {
    this.#waiting.push(run);
  }

  /** Allows one more trial. */
  retry(): void {
    this.denials.clear();
    if (this.refusal === undefined) return;
    this.refusal = undefined;
    this.#acceptedAt.clear();
    this.#notify();
  }

  #refuse(reason: string): void {
    if (this.refusal !== undefined) return;
    this.refusal = reason;
    this.#notify();
    this.#end(this.#trial?.attempt);
  }

  #notify(): void {
    for (const watcher of [...this.watchers]) watcher();
  }

  #end(attempt?: Attempt): void {
    if (!this.#trial || this.#trial.attempt !== attempt) return;
    this.#trial.timer.clear();
    this.#trial = undefined;
    for (const run of this.#waiting.splice(0)) run();
  }
}
