import type { Input, ReplyTo } from './message.js';

export const MASTER_LTERM = 'MASTER';
/** The LTERM of the ISC link: what is sent to it goes to the partner. The others only keep their messages. */
export const LINK_LTERM = 'GATEWAY';
export const LTERMS: readonly string[] = [MASTER_LTERM, 'LTERM1', 'LTERM2', LINK_LTERM];
/** The alias of ISCEDT, which is also the default process name of output. */
export const EDITOR_ALIAS = 'ISCE';

export function ltermQueue(lterm: string): string {
  return `lterm/${lterm}`;
}

/** Where a message switch goes. It names its source, so that it can be answered. */
export function switchedTo({ destination, lterm, returnTo }: Input): ReplyTo {
  return {
    queue: ltermQueue(destination),
    envelope: {
      scheduler: true,
      component: 0,
      process: returnTo?.process ?? EDITOR_ALIAS,
      resource: returnTo?.resource,
      rresource: lterm,
    },
  };
}
