// What the gateway asks of the host program in host/cics, and what it answers. docs/host/cics-host-program.md has the bytes.

export interface Container {
  name: string;
  data: Buffer;
  /** CICS may convert a CHAR container for the program. The default is BIT. */
  type?: 'bit' | 'char';
  /** The code page of a CHAR container. The default is the region's. */
  ccsid?: number;
}

export type Command =
  /** `length` is what the program sees: by default that of `commarea`, and otherwise filled up with zeros. */
  | { command: 'link'; program: string; commarea?: Buffer; length?: number; channel?: undefined }
  /** All containers come back, unless `returns` names some. Links of one request that name one channel share it. */
  | {
      command: 'link';
      program: string;
      channel: string;
      containers: readonly Container[];
      returns?: readonly string[];
    }
  | { command: 'read' | 'delete'; file: string; ridfld: Buffer }
  | { command: 'write' | 'rewrite'; file: string; ridfld: Buffer; data: Buffer }
  /** Up to `limit` records at or after `ridfld`, for as long as their keys share its first `generic` bytes. */
  | { command: 'browse'; file: string; ridfld?: Buffer; generic?: number; limit: number }
  /** With `item`, that item is replaced. */
  | { command: 'writeq-ts'; queue: string; data: Buffer; item?: number }
  | { command: 'readq-ts'; queue: string; item: number }
  | { command: 'deleteq-ts' | 'readq-td'; queue: string }
  | { command: 'writeq-td'; queue: string; data: Buffer }
  /** Always with PROTECT. `after` is in seconds. */
  | { command: 'start'; transid: string; data?: Buffer; after?: number }
  | { command: 'self-test'; abend?: boolean };

export interface RequestId {
  value: string;
  /** When this attempt is sent, in milliseconds since 1970. Once an attempt has failed, no earlier one can run. */
  sentAt: number;
  /** Seconds since the first attempt may have been sent. */
  age: number;
}

export interface Request {
  commands: readonly Command[];
  id?: RequestId;
  /** Work whose reply would be longer is backed out. */
  maxReply?: number;
}

export interface Result {
  /** The COMMAREA, or the record or item that was read. */
  data?: Buffer;
  /** In no fixed order. One that `returns` names and the channel lacks is left out. */
  containers?: (Container & Required<Pick<Container, 'type'>>)[];
  records?: Buffer[];
  /** The `ridfld` from which a browse goes on, if it stopped at its limit. */
  next?: Buffer;
  /** The item that `writeq-ts` wrote. */
  item?: number;
  /** How many items the queue of `readq-ts` has. */
  numitems?: number;
  /** What the self-test found wrong. */
  faults?: string[];
}

/** A status's number is its place here. */
export const STATUSES = [
  'committed',
  'not-kept',
  'backed-out',
  'partial',
  'started',
  'expired',
  'id-conflict',
  'superseded',
  'id-unavailable',
  'malformed',
  'unsupported-version',
] as const;
export type Status = (typeof STATUSES)[number];

/** What the host program itself objected to. A reason's number is its place here, counted from 1. */
export const REASONS = ['header', 'item', 'not-allowed', 'reply-too-large'] as const;
export type Reason = (typeof REASONS)[number];

export interface Failure {
  /** Counted from 0. Absent where the commit or the file of ids failed. */
  command?: number;
  /** 0 where there was no condition. */
  resp: number;
  resp2: number;
  abcode?: string;
  reason?: Reason;
}

export interface ReplyHeader {
  status: Status;
  /** The answer is that of an earlier attempt. */
  replayed: boolean;
  /** A linked program took a syncpoint or a rollback of its own. */
  ownSyncpoint: boolean;
  failure?: Failure;
  /** The region and the task that did the work. */
  applid: string;
  task: number;
  /** Seconds since a replayed answer was stored. */
  age: number;
  /** For how long the host keeps an id. */
  keepSeconds: number;
}

export interface Reply extends ReplyHeader {
  /** One for each command if the status is `committed`, and otherwise none. */
  results: Result[];
}
