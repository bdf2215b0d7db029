import type { CodePage } from '../../codecs/ebcdic/index.js';
import type { Link, PartnerKind } from '../core/link.js';

/** A partner as the rest of the gateway sees it, whatever its protocol. */
export interface System {
  /** Its SYSID, in upper case. */
  readonly name: string;
  readonly kind: PartnerKind;
  readonly page: CodePage;
  readonly link: Link;
  readonly settings: {
    readonly sessions: number;
    readonly recoverableSessions: number;
    readonly localq: boolean;
    readonly queuelimit?: number;
    readonly maxqtime?: number;
  };
}
