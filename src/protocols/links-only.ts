// What ELM and the mirror have in common: they link with a COMMAREA, and keep no request ids.
import { invreq } from '../core/errors.js';
import { commandPrefix, type LinkCommand, type Shipping, type Work } from '../core/shipping.js';

const PROGRAM = /^[A-Z0-9@#$]{1,8}$/;

export const LINKS_ONLY = {
  commands: ['link'],
  channels: false,
  keepsIdsFor: 0,
} as const satisfies Partial<Shipping>;

export interface AreaLink {
  program: string;
  data: Buffer;
  length: number;
}

/** `work` has passed the limits of `LINKS_ONLY`. */
export function linksOf({ commands }: Work): AreaLink[] {
  return (commands as readonly LinkCommand[]).map(
    ({ program, commarea: data = Buffer.alloc(0), length = data.length }) => ({ program, data, length }),
  );
}

export function checkLinks(work: Work, listed: boolean): void {
  const index = linksOf(work).findIndex(({ program }) => !PROGRAM.test(program));
  if (index >= 0)
    throw invreq(`${commandPrefix(index, listed)}program`, 'expected 1 to 8 capitals, digits, @, # or $');
}
