import type { Env } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import { GroupedLink } from './grouped-link.js';
import type { SnaLinkOptions } from './link-options.js';
import { LuGroup, type Units } from './lu-group.js';
import type { Pu } from './pu.js';

/** The link to one system, with us as a peripheral node. Each of its PUs has a group of sessions. */
export class NodeLink extends GroupedLink {
  constructor(
    override readonly options: SnaLinkOptions,
    env: Env,
    logger: Logger,
    private readonly unitsOf: (pu: Pu) => Units,
  ) {
    super(options, env, logger);
  }

  /** The group does nothing until it, or the link, is started. */
  add(pu: Pu, recovery = this.options.recovery): LuGroup {
    const owner = { ...this.owner, options: { ...this.options, recovery } };
    const group = new LuGroup(owner, this.env, this.unitsOf(pu), pu.suffix);
    this.groups.add(group);
    return group;
  }
}
