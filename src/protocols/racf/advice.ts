import type { RacfSettings } from './settings.js';

/** For `lu61 definitions`: what RACF needs for the users of a system. It never has the key. */
export function racfAdvice({ userFrom, passticket: tickets }: RacfSettings = {}): string[] {
  const users = userFrom
    ? ['Work runs as the users of racf.users, and each needs access to its transactions.']
    : [];
  if (!tickets) return users;
  const { kind, type = 'mixed', application, replay } = tickets;
  const again = replay === 'allowed';
  const profile =
    kind === 'legacy'
      ? `SSIGNON(KEYMASKED(<key>))${again ? " APPLDATA('NO REPLAY PROTECTION')" : ''}`
      : `SSIGNON(EPTKEYLABEL(<icsf-label>) TYPE(${type.toUpperCase()}) REPLAY(${again ? 'YES' : 'NO'}))`;
  return [
    ...users,
    'RACF needs the class PTKTDATA active and RACLISTed, and a profile with the key of racf.passticket:',
    `RDEFINE PTKTDATA ${application} UACC(NONE) ${profile}`,
    ...(kind === 'enhanced' && type === 'mixed' ? ['TYPE(MIXED) needs SETROPTS PASSWORD(MIXED).'] : []),
    "A protected user id cannot use a PassTicket. The gateway's clock must agree with the host's.",
  ];
}
