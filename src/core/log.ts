/** One named value of a log key. `null` deletes it. */
export interface Entry {
  name: string;
  value: string | null;
}

/** A write that names it is made only while the log has this entry. */
export interface Witness {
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
   * `conflict` error when the key has been claimed since.
   */
  write(key: string, epoch: number, entries: readonly Entry[]): Promise<void>;
  read(key: string): Promise<Map<string, string>>;
}
