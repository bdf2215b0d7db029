// The rules of a route whose `shipping` is exclusive. No flow crosses it, so each answer is the one that promises least.
import type { PartnerRules } from '../core/rules.js';
import { onlyCommands } from '../core/shipping.js';
import { HOSTS } from './hosts.js';

export const commandsOnlyRules: PartnerRules = {
  ...HOSTS.cics,
  syncpoint: 'last-agent',
  errorBacksOut: false,
  commitsEachMessage: true,
  outputIsCommitted: false,
  holdsWorkAfterTurn: false,
  attachBy: 'header',
  transfer: 'messages',
  repliesLate: false,
  // Its starts travel as commands, and `keepsIdsFor` says whether asking again settles those.
  settlesStarts: 'operator',
  attach() {
    throw onlyCommands('this system');
  },
  classify: () => 'output',
  sizeOf: () => undefined,
};
