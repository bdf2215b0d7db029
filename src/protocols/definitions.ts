// A driver's part in `lu61 definitions`.
import type { SnaProtocol } from '../sna/session/index.js';
import type { Operands } from './cards.js';
import type { EeSettings } from './ee/settings.js';
import type { SnaSettings } from './sna.js';

/** In both directions. The mode entry and the application's buffers have to agree on it. */
export const RU_SIZE = 4096;

export interface Section {
  title: string;
  lines: string[];
}

export interface PlannedLu {
  name: string;
  locaddr: number;
  /** The gateway's name for its session. */
  session: string;
  recoverable: boolean;
}

/** The host's application, with the LUs that log on to it. */
export interface Application {
  netname: string;
  /** The highest IMS component that a service uses. */
  components: number;
  lus: PlannedLu[];
}

/** SNA systems share routers, PUs and a mode table, so theirs are planned together from these. */
export interface SnaDefinitions {
  settings: SnaSettings & { protocol: SnaProtocol };
  modename: string;
  /** The sessions' names, in the order of their LUs. */
  sessions: string[];
  imsTerminals(application: Application): string[];
  /** The protocol's own attributes of one LU's CONNECTION and SESSIONS. `prefix` is two characters that are this LU's alone. */
  cicsAttributes(lu: PlannedLu, prefix: string): { connection: Operands; sessions: Operands; note?: string };
}

/** IMS's name for one parallel LU6.1 session. */
export interface Subpool {
  name: string;
  recoverable: boolean;
}

/** The host's application, with our LU's parallel sessions to it. */
export interface ParallelApplication extends Omit<Application, 'lus'> {
  lu: string;
  subpools: Subpool[];
  /** Seven characters that are this session's alone. */
  lterm: (session: number) => string;
}

/** Systems over Enterprise Extender share a PU and can share an LU, so theirs are planned together too. */
export interface EeDefinitions {
  settings: EeSettings & { protocol: SnaProtocol; luname?: string };
  /** The logon modes that its BINDs name. */
  modes: string[];
  subpools: Subpool[];
  imsTerminals(application: ParallelApplication): string[];
  /** The protocol's own attributes of the CONNECTION, and of each SESSIONS. */
  cicsConnection: Operands;
  cicsSessions: Operands[];
  cicsNote?: string;
}
