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

export function viewOf({ id, status, since, reason, forced, damage, links }: UnitRecord): UnitView {
  return {
    id,
    status: status === 'preparing' ? 'open' : status,
    since: new Date(since).toISOString(),
    reason,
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
