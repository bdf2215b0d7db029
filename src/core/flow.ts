// What two partners say to each other, whatever the protocol. Both ends of a channel use the same flows.
import type { Header } from '../../codecs/fmh/headers.js';
import type { GatewayError } from './errors.js';

/** After this flow its sender goes on, gives the partner the turn, or ends the conversation. */
export type Indicator = 'more' | 'turn' | 'end';

export type SyncLevel = 0 | 1 | 2;

/** The start of an APPC conversation: what FMH-5 and its PIP data carry. */
export interface Connect {
  procname: string;
  synclevel: SyncLevel;
  /** On a basic conversation `records` are raw pieces of the stream, with the program's own LL fields. */
  basic: boolean;
  piplist?: readonly Buffer[];
  userid?: string;
  password?: string;
  /** The sender vouches for `userid`, and sends no password. */
  alreadyVerified?: true;
}

/** On LU6.1, one chain. With no headers and no records it only carries its indicators (LUSTAT). */
export interface DataFlow {
  type: 'data';
  headers: readonly Header[];
  /** Deblocked. The channel blocks them as the attach header in force says. */
  records: readonly Buffer[];
  indicator: Indicator;
  /**
   * Every ask is answered by `ok`, `error`, `backout` or `lost` before the partner's next data.
   * On LU6.1 `confirm` is RQD1 and `commit` is DR2. With the turn, DR2 is asked as an exception response:
   * its `ok` is not a transmission, and the asker gets it when the partner's next request arrives.
   */
  ask?: 'confirm' | 'prepare' | 'commit';
  /** Asks for a response on the wire even where the next request could stand in for it. */
  definite?: boolean;
  /** APPC, with `more`: its last RU waits for the next flow, so that an indicator can still travel with the data. */
  buffered?: true;
  /** With the turn: when its sender stops waiting, on the `Env` clock. IMS Connect tells the host. */
  deadline?: number;
  /** APPC, with `end` and no `ask`: answered by `ok` once the partner's LU has the end. Its program has no say. */
  receipt?: true;
  connect?: Connect;
  /** APPC, outbound: its records begin with FM headers, so they travel as user control data. */
  userControl?: true;
  /** Outbound: the host's user for this work, in place of the system's `racf.user`. */
  user?: string;
  /** With `prepare` and `commit`: the unit of work, where the protocol names one. */
  uow?: string;
  /** The id of the start that it carries. APPC and MRO partners know a repeat by it. */
  startId?: string;
  /** Inbound, where no header says so: the link knows that the partner system wrote this, and no program. */
  system?: true;
  /** An LU6.1 LUSTAT other than the no-op, as eight hex digits. */
  status?: string;
  /** Inbound on SNA: the number of the RU that ended the chain. */
  sequence?: number;
}

/** A refusal or an abend, sent with or against the flow. Its sender has the turn until `then` gives it up. */
export interface ErrorFlow {
  type: 'error';
  /** Its `sense` is what travels. */
  error: GatewayError;
  /** The partner's own message, in its code page. */
  text?: Buffer;
  indicator: Indicator;
  /** LU6.1: a negative response alone, with no error header after it, so the turn does not move. */
  bare?: boolean;
  /** APPC: answered by `ok` once the partner has stopped sending and the error has left, or by what came first. */
  awaited?: boolean;
}

/** The session or socket is gone. Never sent, and nothing follows it. */
export interface LostFlow {
  type: 'lost';
  error: GatewayError;
}

/** Answered by `ok`. Afterwards its sender has the turn (`more`) or its partner has (`turn`). */
interface BackoutFlow {
  type: 'backout';
  indicator: 'more' | 'turn';
}

interface ControlFlow {
  type: 'ok' | 'signal' | 'forget';
}

export type Flow = DataFlow | ErrorFlow | LostFlow | BackoutFlow | ControlFlow;

export const OK: ControlFlow = { type: 'ok' };
