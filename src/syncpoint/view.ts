import type { Outcome } from '../core/errors.js';
import type { Forced, UnitLink, UnitRecord } from './record.js';

/** A unit of work as callers and operators see it. */
export interface UnitView {
  id: string;
  /** `open` until its syncpoint has got as far as a decision or a doubt. */
  status: 'open' | 'indoubt' | 'committed' | 'backed-out';
  since: string;
  reason?: string;
  forced?: Forced;
  damage?: string;
  partners: { sysid: string; role: UnitLink['role']; branch: string; settled: boolean }[];
}

const ASP8 = 'ASP8: ';

/** The reason for a backout, led by a warning if any system may have committed all the same. */
export function backoutReason(irrevocable: readonly string[] = [], reason?: string): string | undefined {
  if (irrevocable.length === 0) return reason;
  const warning = `${ASP8}${irrevocable.join(' and ')} cannot roll back, so what it had been sent may have run`;
  return reason === undefined ? warning : `${warning}; ${reason}`;
}

/** Whether the unit's work happened. A decision without the coordinator is a guess, and proves nothing. */
export function outcomeOfUnit({ status, reason, forced, damage }: UnitView): Outcome {
  if (forced !== undefined || damage !== undefined || reason?.includes(ASP8)) return 'unknown';
  return status === 'committed' ? 'completed' : status === 'backed-out' ? 'rejected' : 'unknown';
}

export function viewOf({
  id,
  status,
  since,
  reason,
  irrevocable,
  forced,
  damage,
  links,
}: UnitRecord): UnitView {
  return {
    id,
    status: status === 'preparing' ? 'open' : status,
    since: new Date(since).toISOString(),
    reason: status === 'backed-out' ? backoutReason(irrevocable, reason) : reason,
    forced,
    damage,
    partners: links.map(({ partner, role, branch, settled = false, heard }) => ({
      sysid: partner.sysid,
      role,
      branch,
      settled: settled || heard !== undefined,
    })),
  };
}
