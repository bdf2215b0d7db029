import type { Nce, ProcedureId } from '../../../codecs/hpr/index.js';
import type { Env } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import type { HprTuning } from './tuning.js';
import type { HprCounters } from './types.js';

/** What the parts of one link know of their node. */
export interface LinkContext {
  readonly env: Env;
  readonly logger: Logger;
  readonly tuning: HprTuning;
  readonly counters: HprCounters;
  readonly cpName: string;
  readonly idblk: number;
  readonly idnum: number;
  /** Its instance is new after each activation, so that a setup from an earlier one is refused. */
  nce: Nce;
  newNce(): Nce;
  newTcid(): string;
  newProcedureId(): ProcedureId;
  /** To the partner's port of that index. */
  send(index: number, datagram: Buffer): void;
}

/** What XID3 settled. */
export interface Partner {
  readonly cpName: string;
  readonly tg: number;
  readonly sap: number;
  readonly maxPacket: number;
  readonly linkLabel: Buffer;
  readonly routeSetup: Nce;
}
