// What the routes share that carry only CICS commands, and no flows: their channel and their rules.
import { BaseChannel } from '../core/channel.js';
import type { Capability } from '../core/link.js';
import type { PartnerRules } from '../core/rules.js';
import { onlyCommands } from '../core/shipping.js';
import { HOSTS } from './hosts.js';

const NO_CAPABILITIES: ReadonlySet<Capability> = new Set();

export abstract class CommandsOnlyChannel extends BaseChannel {
  readonly can = NO_CAPABILITIES;

  constructor(private readonly system: string) {
    super();
  }

  send(): void {
    throw onlyCommands(this.system);
  }
}

/** The rules are about flows, so each answer is the one that promises least. */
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
