import type { Member } from '../../queues/member-store.js';

/**
 * Who should hold each lease. Every instance works this out from the same member list, so they agree without talking.
 * A lease stays where it is unless that leaves a system's PUs unevenly spread. The oldest member, which comes
 * first in `members`, gets a PU of every system: a unit of work needs one instance that can reach all its partners.
 */
export function assignLeases(
  members: readonly Member[],
  holders: ReadonlyMap<string, string>,
): Map<string, string> {
  const plan = new Map<string, string>();
  const systems = new Set(members.flatMap((member) => Object.keys(member.systems)));
  for (const system of [...systems].sort()) {
    const leasesOf = (member: Member): string[] => member.systems[system]?.leases ?? [];
    const all = [...new Set(members.flatMap(leasesOf))];
    const load = (id: string | undefined): number => all.filter((lease) => plan.get(lease) === id).length;
    const able = (lease: string): string[] =>
      members.filter((member) => leasesOf(member).includes(lease)).map(({ id }) => id);
    const idlest = (lease: string): string =>
      able(lease).reduce((best, id) => (load(id) < load(best) ? id : best));

    // A PU that systems share goes by the first of them.
    const open = all.filter((lease) => !plan.has(lease));
    for (const lease of open) {
      const holder = holders.get(lease);
      if (holder !== undefined && able(lease).includes(holder)) plan.set(lease, holder);
    }
    for (const lease of open) if (!plan.has(lease)) plan.set(lease, idlest(lease));
    for (const lease of open.reverse()) {
      const to = idlest(lease);
      const oldestHasNone = to === able(lease)[0] && load(to) === 0;
      if (oldestHasNone || load(plan.get(lease)) > load(to) + 1) plan.set(lease, to);
    }
  }
  return plan;
}
