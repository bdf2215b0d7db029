/** One holding of a key, which lasts until the key is claimed again. */
export interface Claim {
  key: string;
  epoch: number;
}

/** One named value of a log key. `null` deletes it. */
export interface Entry {
  name: string;
  value: string | null;
  /** It is written on behalf of another key's holder, and only while that claim lasts. */
  under?: Claim;
}

/** The claims that must all last for this write to be made. */
export function claimsOf(key: string, epoch: number, entries: readonly Entry[]): Claim[] {
  const claims = [{ key, epoch }];
  for (const { under } of entries) if (under) claims.push(under);
  return claims;
}

/** A write that names it is made only while the log has this entry. */
export interface LogPrecondition {
  key: string;
  name: string;
  value: string;
}

/** What must outlive a process. A key holds the latest value of each name, so a log never needs compacting. */
export interface Log {
  /** Takes the key over and returns the epoch to write with. Earlier holders are fenced off. */
  claim(key: string): Promise<number>;
  /**
   * All of the entries or none, durable once resolved, and in the order of the calls. Rejects with a
   * `conflict` error when the key, or one that an entry is `under`, has been claimed since.
   */
  write(key: string, epoch: number, entries: readonly Entry[]): Promise<void>;
  read(key: string): Promise<Map<string, string>>;
}
