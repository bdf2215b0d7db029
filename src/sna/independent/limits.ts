// The arithmetic of a mode's session limit, the same at either LU.

/** What one LU wants of a mode. */
export interface Wish {
  limit: number;
  winners: number;
}

/** What CNOS has settled, as one LU sees it. Each side is sure of its winners, and the rest go to whoever binds them. */
export interface Agreement extends Wish {
  partnerWinners: number;
  /** This LU ends the sessions that are over the limit. */
  deactivates: boolean;
  /** With a limit of 0: this LU's waiting callers are served first. */
  drains: boolean;
}

interface Counts {
  limit: number;
  sourceWinners: number;
  targetWinners: number;
}

/** A session that counts against the limit. */
export interface Counted {
  /** This LU is its contention winner. */
  readonly winner?: boolean;
  readonly busy: boolean;
}

/** The target's answer. Where both want more winners than there is room for, the source may have half. */
export function negotiate(asked: Counts, own: Wish): Counts {
  const limit = Math.min(asked.limit, own.limit);
  const sourceWinners = Math.min(asked.sourceWinners, Math.max(Math.floor(limit / 2), limit - own.winners));
  return { limit, sourceWinners, targetWinners: Math.min(asked.targetWinners, limit - sourceWinners) };
}

/** How many sessions one side can win on, and leave the other those that it is sure of. */
function roomOf({ limit, winners, partnerWinners }: Agreement, winner: boolean): number {
  return limit - (winner ? partnerWinners : winners);
}

export function hasRoom(agreement: Agreement, sessions: readonly Counted[], winner: boolean): boolean {
  const alike = sessions.filter((each) => each.winner === winner);
  return sessions.length < agreement.limit && alike.length < roomOf(agreement, winner);
}

/** The sessions to end after a limit is lowered: of the side that has too many, and free ones before busy ones. */
export function surplus<Session extends Counted>(
  agreement: Agreement,
  sessions: readonly Session[],
): Session[] {
  if (sessions.length <= agreement.limit) return [];
  const busyFirst = [...sessions].sort((one, other) => Number(other.busy) - Number(one.busy));
  const side = (winner: boolean): Session[] => busyFirst.filter((each) => each.winner === winner);
  const losers = Math.min(
    side(false).length,
    agreement.limit - Math.min(side(true).length, agreement.winners),
  );
  return [...side(true).slice(agreement.limit - losers), ...side(false).slice(losers)];
}
