import type { DataFlow } from '../../core/flow.js';
import { shipped } from '../../protocols/private-starts/sending.js';
import { tooLarge } from '../../sna/session/errors.js';
import { DEFAULT_MAX_MESSAGE } from '../../sna/session/terms.js';
import type { System } from '../../core/system.js';

/** Throws for a start that no session of the system could carry, so that it is never accepted. */
export function checkFits(start: DataFlow, { name, link, rules, settings }: System): void {
  const { maxMessage = DEFAULT_MAX_MESSAGE, synclevel = 1 } = settings;
  const flow =
    rules.settlesStarts === 'resend' ? shipped(start, synclevel, rules.attachBy === 'connect') : start;
  link.check?.(flow);
  const size = rules.sizeOf(flow);
  if (size === undefined || size <= maxMessage) return;
  throw tooLarge(`the start takes ${size} bytes, and the maxMessage of ${name} is ${maxMessage}`);
}
