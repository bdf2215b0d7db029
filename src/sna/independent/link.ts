import type { Env } from '../../core/env.js';
import type { Logger } from '../../core/logger.js';
import { GroupedLink } from '../node/grouped-link.js';
import { IndependentLu, type Nodes } from './lu.js';
import type { EeLinkOptions } from './options.js';

/** The link to one system, with us as an independent LU. */
export class IndependentLink extends GroupedLink {
  constructor(
    override readonly options: EeLinkOptions,
    env: Env,
    logger: Logger,
    private readonly nodes: Nodes,
  ) {
    super(options, env, logger);
  }

  /** Our LU under this control point. It does nothing until it, or the link, is started. */
  add(cpName: string, recovery = this.options.recovery): IndependentLu {
    const { options, env, nodes } = this;
    const lu = new IndependentLu(
      { ...this.owner, options, env, recovery: recovery?.asPrimary?.('independent') },
      cpName,
      nodes,
    );
    this.groups.add(lu);
    return lu;
  }
}
