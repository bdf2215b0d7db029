import { codePage, type CodePage } from '../../codecs/ebcdic/index.js';
import type { Address } from './address.js';
import type { HostUsers } from './host-users.js';
import { DEFAULT_MODE, type Link, type PartnerKind } from './link.js';
import type { PartnerRules } from './rules.js';
import type { Shipping } from './shipping.js';

/** RECORDFORMAT: a chain of RUs, or VLVB. */
export type RecordFormat = 'u' | 'vb';

/** A partner as the rest of the gateway sees it, whatever its protocol. */
export interface System {
  /** Its SYSID, in upper case. */
  readonly name: string;
  /** To be shown. Decisions ask `rules`. */
  readonly kind: PartnerKind;
  readonly rules: PartnerRules;
  /** For a conversation with a program itself, with no message queue between: as one that the partner begins. */
  readonly programRules: PartnerRules;
  /** Absent if its route carries no program links. */
  readonly shipping?: Shipping;
  /** Absent if it has no `racf`. */
  readonly users?: HostUsers;
  readonly page: CodePage;
  readonly link: Link;
  readonly settings: {
    readonly sessions: number;
    readonly recoverableSessions: number;
    readonly localq: boolean;
    readonly queuelimit?: number;
    readonly maxqtime?: number;
    readonly maxMessage?: number;
    readonly recordformat?: RecordFormat;
    readonly synclevel?: 1 | 2;
    readonly netname?: string;
    readonly modename?: string;
    readonly transport?: string;
    readonly modes?: Readonly<Record<string, { readonly maximum: number }>>;
    /** Set when the partner connects to us. */
    readonly listen?: Address;
    /** The queues of synchronous callouts that its link fetches. */
    readonly callout?: readonly string[];
  };
}

/** The maximum of each mode, for a system with parallel APPC sessions. */
export function modesOf({ rules, settings }: System): Record<string, number> | undefined {
  const { transport, modes, modename = DEFAULT_MODE, sessions, recoverableSessions } = settings;
  if (transport !== 'ee' || rules.attachBy !== 'connect') return undefined;
  if (!modes) return { [modename]: sessions + recoverableSessions };
  return Object.fromEntries(Object.entries(modes).map(([name, { maximum }]) => [name, maximum]));
}

const lenientPages = new WeakMap<CodePage, CodePage>();

/** For reading the partner's own error messages, which must not fail on a byte that is not text. */
export function partnerOf({ rules, page }: System): { rules: PartnerRules; codePage: CodePage } {
  let lenient = lenientPages.get(page);
  if (!lenient) lenientPages.set(page, (lenient = codePage(page.ccsid, { substitute: true })));
  return { rules, codePage: lenient };
}
