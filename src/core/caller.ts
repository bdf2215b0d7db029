/**
 * `service:NAME` calls a service. `system:SYSID` sends raw messages and starts to a system; holding a
 * conversation with it also takes `conversations`, and an IMS command also takes `commands`.
 * `replies:TRANSID` retrieves. `operator` sees and changes the gateway itself. `viewer` sees what an
 * operator sees, without message data.
 */
export type Scope =
  | `service:${string}`
  | `system:${string}`
  | `replies:${string}`
  | 'conversations'
  | 'commands'
  | 'metrics'
  | 'viewer'
  | 'operator';

/** Who makes a request. What it creates belongs to its `id`. */
export interface Caller {
  readonly id: string;
  /** What it was granted, for another instance to check a forwarded request against. */
  readonly scopes?: readonly string[];
  /** @internal The claims of its token, which has been verified. */
  readonly claims?: Readonly<Record<string, unknown>>;
  /** Throws a `forbidden` error unless the caller has the scope. */
  require(scope: Scope): void;
}

/** The library's own user, and every caller of a gateway that has no authentication. */
export const TRUSTED: Caller = { id: 'local', require: () => undefined };

export const isOperator = (caller: Caller): boolean => holds(caller, 'operator');

/** An operator is a viewer too. */
export const isViewer = (caller: Caller): boolean => holds(caller, 'viewer');

function holds(caller: Caller, scope: Scope): boolean {
  try {
    caller.require(scope);
    return true;
  } catch {
    return false;
  }
}
