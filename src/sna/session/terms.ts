import type { Bind, BindSide, Piu } from '../../../codecs/sna/index.js';
import type { Channel } from '../../core/link.js';
import { PROFILES, type SessionProfile, type SnaProtocol } from './profiles.js';

/** Stands in where a BIND states no RU size. Every LU can take this much. */
const SMALLEST_RU = 256;
export const DEFAULT_MAX_MESSAGE = 16 * 1024 * 1024;

export interface SessionSettings {
  name: string;
  protocol: SnaProtocol;
  /** IMS ends the session at most sense codes, so they are never sent to it. */
  partnerIsIms?: boolean;
  /** The most bytes that one message may have, in either direction. */
  maxMessage?: number;
  /** The largest RU to send, if it is less than the BIND allows. */
  sendsize?: number;
  /** Refuse a bid with 0814, and send RTR once the session is free. */
  sendsRtr?: boolean;
  /** As the bidder, send BID before each bracket. */
  bidFirst?: boolean;
  /** The session is between independent LUs, so it may be one of several, and may be paced adaptively. */
  independent?: boolean;
}

/** What a BIND and its response have settled, as one side sees it. */
export interface Terms extends SessionSettings {
  profile: SessionProfile;
  primary: boolean;
  firstSpeaker: boolean;
  bind: Bind;
  own: BindSide;
  partner: BindSide;
  ruSize: number;
  maxMessage: number;
  /** Sync points on this session are logged. */
  logged: boolean;
  adaptivePacing: boolean;
}

export function termsOf(settings: SessionSettings, bind: Bind, primary: boolean, logged: boolean): Terms {
  const own = primary ? bind.primary : bind.secondary;
  return {
    ...settings,
    profile: PROFILES[settings.protocol],
    primary,
    firstSpeaker: primary === bind.primaryWins,
    bind,
    own,
    partner: primary ? bind.secondary : bind.primary,
    ruSize: Math.min(own.maxRu || SMALLEST_RU, settings.sendsize ?? Infinity),
    maxMessage: settings.maxMessage ?? DEFAULT_MAX_MESSAGE,
    logged,
    adaptivePacing: settings.independent === true && bind.adaptivePacing,
  };
}

/** The numbers of the last request in each direction. */
export interface Counters {
  sent: number;
  received: number;
}

/** What the flow control of a session needs from the half-session around it. */
export interface FlowPort {
  transmit(expedited: boolean, snf: number, rh: number, ru: Buffer): void;
  respond(response: Piu): void;
  /** The link has enough to send, so requests wait for `drained`. */
  congested(): boolean;
  available(free: boolean): void;
  attach(channel: Channel): void;
  /** Both sides have sent BIS. */
  quiesced(): void;
  /** Ends the session, because the bracket cannot be ended safely. */
  drop(why: string): void;
}
