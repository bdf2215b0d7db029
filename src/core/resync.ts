// How an LU6.1 session learns at start-up what became of its last sync points. The link carries the
// exchange; whoever keeps the log decides.

/** To a host, a dependent LU's session and an independent LU's are never the same one, whatever we call them. */
export type LuKind = 'dependent' | 'independent';

export type StsnAction = 'ignore' | 'set' | 'sense' | 'set-and-test';
type StsnResult = 'reset' | 'positive' | 'invalid' | 'negative';

export interface StsnRequest {
  secToPri: { action: StsnAction; value: number };
  priToSec: { action: StsnAction; value: number };
}

export interface StsnResponse {
  secToPri: { result: StsnResult; value: number };
  priToSec: { result: StsnResult; value: number };
}

/** The restart flags of a BIND or of its response. */
export interface RestartFlags {
  hasNumbers: boolean;
  bisSent: boolean;
}

export interface SecondaryRestart extends RestartFlags {
  /** Start inside a bracket, with our own side sending or receiving. The BIND must be negotiable. */
  inBracket?: 'sending' | 'receiving';
}

/** A rejected promise fails the session start, which is then tried again. */
export interface SecondaryRecovery {
  /** A BIND has come. Answers with our own flags. */
  bind(session: string, primary: RestartFlags): Promise<SecondaryRestart>;
  stsn(session: string, request: StsnRequest): Promise<StsnResponse>;
  /** SDT has come, after an STSN or without one. No data flows until this resolves. */
  started(session: string, resynchronised: boolean): Promise<void>;
  /** Both sides have sent BIS, so nothing is in doubt and the next start is cold. */
  quiesced(session: string): void;
  /** These sessions are now this process's to bind, so whoever had them must write no more. */
  takeOver?(sessions: readonly string[]): Promise<void>;
  /** The same logs, for a link on which we send the BINDs: as another gateway's host, or as an independent LU. */
  asPrimary?(lu?: LuKind): PrimaryRecovery;
}

export interface PrimaryRestart extends RestartFlags {
  /** Known from before a cold start, after which a partner that logs answers STSN like one that does not. */
  partnerLogs?: boolean;
  /** The numbers of the last sync points; zeros when cold. */
  secToPri: number;
  priToSec: number;
  /** Start inside a bracket, with the primary sending or receiving. */
  inBracket?: 'sending' | 'receiving';
  /** Our log cannot be read, so only a partner that keeps none can have the session. */
  logMissing?: boolean;
}

export interface PrimaryRecovery {
  bind(session: string): Promise<PrimaryRestart>;
  /** The BIND response says that the secondary has no numbers, and STSN is about to give it ours. */
  partnerIsCold?(session: string): Promise<void>;
  /** SDT is next. `response` is the answer to STSN, or undefined on a cold start without one. */
  settle(session: string, response: StsnResponse | undefined): Promise<void>;
  quiesced(session: string): void;
}
