import { MAX_MESSAGE } from '../../../codecs/imsconnect/index.js';
import type { TlsSettings } from '../../core/env.js';

export interface RacfUser {
  /** A PassTicket does as well. */
  password?: string;
  /** The groups that the user may name. Any, if absent. */
  groups?: readonly string[];
  /** The transactions that the user may run, and the hold queues that the user may read. All, if absent. */
  transactions?: readonly string[];
  queues?: readonly string[];
  status?: 'expired' | 'revoked';
}

/** What a site sets in IMS Connect's configuration. Times are milliseconds. */
export interface ListenerSettings {
  datastore: string;
  /** MAXSIZE. */
  maxSize: number;
  /** TIMEOUT: the default timer, and the wait for a socket's first message. */
  timeout: number;
  /** IDLETO: how long a persistent socket may be idle. */
  idleTimeout: number;
  /** ACKTO: how long output waits for its ACK. */
  ackTimeout: number;
  /** From 2 on, clients need not wait after the ACK of commit-mode-0 output. */
  protocolLevel: number;
  /** With users, every transaction must sign on. */
  users?: Readonly<Record<string, RacfUser>>;
  tls?: TlsSettings;
}

export const DEFAULT_SETTINGS: ListenerSettings = {
  datastore: 'IMS1',
  maxSize: MAX_MESSAGE,
  timeout: 30_000,
  idleTimeout: Infinity,
  ackTimeout: 30_000,
  protocolLevel: 2,
};
