// Every timer and limit of Enterprise Extender, and every choice that no real host has confirmed. Times are milliseconds.
export interface HprTuning {
  /** Whether we start the link, or wait for the partner's XID. */
  calls: boolean;
  /** Whether a call begins with a null XID. */
  nullXid: boolean;
  role: 'secondary' | 'primary' | 'negotiable';
  /** The transmission group's number. 0 takes the partner's. */
  tg: number;
  /** The partner's SAP for XID, TEST and DISC. */
  partnerSap: number;
  /** Our SAP for UI frames. RFC 2353 has X'C8', and OS/400 announces X'04'. */
  sap: number;
  /** The largest network layer packet, from 768. */
  maxPacket: number;
  /** Bytes 8 to 15 of our XID3 in hex, less the bits of the exchange state. */
  xidOptions: string;
  /** Whether the answer to a TEST, such as VTAM's probe, repeats its data. */
  echoProbes: boolean;
  /** From one answered TEST to the next. */
  liveness: number;
  /** How long an XID, TEST or XID-done waits for its answer. */
  retryInterval: number;
  /** A silent partner is down after `liveness + (retries + 1) * retryInterval`. */
  retries: number;
  /** How long RTP waits for status before it has measured a round trip, and the least that it ever waits. */
  firstStatusWait: number;
  leastStatusWait: number;
  /** A connection fails when so many requests for status in a row go unanswered. Each waits twice as long, up to `firstStatusWait`. */
  statusTries: number;
  /** An idle connection asks for status after this. */
  alive: number;
  /** Whether a span in a status segment ends one past its last byte, or on it. */
  spanEnd: 'past' | 'last';
  /** Whether SYNC grows with every status segment, or only with those that also ask for status. */
  syncGrows: 'always' | 'asking';
  /** In kbit/s. The partner takes its first sending rate from it, and so do we. */
  capacity: number;
  /** Whether we always answer a rate request with "normal", or judge by the delay that we measure. */
  rateVerdict: 'normal' | 'measured';
  /** The longest message that a connection takes in. */
  maxMessage: number;
  /** The most bytes that a connection holds, unsent or unacknowledged. */
  maxQueued: number;
  /** For tests of wrapping: the first byte sequence number, which both ends must share. */
  firstSequence: number;
}

export const DEFAULT_TUNING: Readonly<HprTuning> = {
  calls: true,
  nullXid: true,
  role: 'secondary',
  tg: 0,
  partnerSap: 0x04,
  sap: 0x04,
  maxPacket: 1461,
  xidOptions: '0080C00080000080',
  echoProbes: true,
  liveness: 10_000,
  retryInterval: 15_000,
  retries: 3,
  firstStatusWait: 1000,
  leastStatusWait: 250,
  statusTries: 6,
  alive: 180_000,
  spanEnd: 'past',
  syncGrows: 'always',
  capacity: 100_000,
  rateVerdict: 'normal',
  maxMessage: 1 << 20,
  maxQueued: 64 << 20,
  firstSequence: 0,
};
