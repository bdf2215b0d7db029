import type { CodePage } from '../../../codecs/ebcdic/index.js';
import type { Dialect } from '../../../codecs/imsconnect/index.js';
import type { Address } from '../../core/address.js';
import type { TlsSettings } from '../../core/env.js';
import type { SignOn, Users } from '../../net/sign-on/index.js';
import type { Tap } from '../../trace/tap.js';

export interface ImsConnectSettings extends Dialect {
  /** The system's name, for messages. */
  system: string;
  /** In order of preference. */
  addresses: readonly Address[];
  tls?: TlsSettings;
  datastore: string;
  page: CodePage;
  sessions: number;
  /** Sockets kept apart for starts. With none, starts share the others. */
  recoverableSessions: number;
  queuelimit?: number;
  maxqtime?: number;
  commitMode: 0 | 1;
  /** Commit mode 0 is always confirmed. */
  syncLevel: 'none' | 'confirm';
  /** Up to five characters that no other client of the port uses. */
  clientIdPrefix: string;
  lterm?: string;
  signOn?: SignOn;
  users?: Users;
  modNames: boolean;
  tap?: Tap;
  /** How long IMS Connect waits for IMS when the sender has no deadline of its own. */
  timer: number;
  /** How often an idle socket is tested. */
  pingInterval: number;
  /** A socket that has been idle for longer is tested before it is used. */
  pingAfter: number;
  /** Return transactions whose replies are read from the start. */
  replyTransids: readonly string[];
  /** Where the client ids that have been used are kept across a restart. */
  clientIdFile?: string;
  /** The tpipes whose callouts are fetched. */
  callout: readonly string[];
  calloutTimeout: number;
  /** For each tpipe. */
  calloutConcurrency: number;
}
