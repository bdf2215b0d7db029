// IMS reports many failures as a DFS message that is framed like any other output.
import { GatewayError, type Outcome } from './errors.js';

/** IMS may put SCS control characters before the message number. */
const DFS_MESSAGE = /^[\p{Cc} ]*(DFS(\d{3,4})[A-Z]?)(?=[\p{Cc} ]|$)/u;

const KNOWN: Readonly<Record<string, { outcome: Outcome; condition?: string }>> = {
  '064': { outcome: 'rejected', condition: 'TRANSIDERR' },
  '065': { outcome: 'rejected' },
  '070': { outcome: 'rejected' },
  '074': { outcome: 'rejected', condition: 'LENGERR' },
  '554': { outcome: 'rejected' },
  '555': { outcome: 'rejected' },
  '1291': { outcome: 'rejected' },
  '1292': { outcome: 'rejected', condition: 'NOTAUTH' },
  '2082': { outcome: 'completed' },
  '3688': { outcome: 'rejected' },
};

/** DFS058I says that a command worked, unless EXCEPT follows. */
const COMMAND_DONE = '058';

/** How much of a record `dfsError` needs to tell a message from data. */
export const DFS_PREFIX_LENGTH = 16;

export function looksLikeDfsMessage(text: string): boolean {
  return DFS_MESSAGE.test(text);
}

/**
 * The failure that IMS reports in a text that the wire shows to be its own, or undefined if it reports none.
 * `otherwise` is the outcome of a message that we do not know.
 */
export function dfsError(text: string, otherwise: Outcome = 'unknown'): GatewayError | undefined {
  const [, id, number] = DFS_MESSAGE.exec(text) ?? [];
  if (number === undefined || (number === COMMAND_DONE && !text.includes('EXCEPT'))) return undefined;
  const message = text.replace(/\p{Cc}+/gu, ' ').trim();
  return new GatewayError('host', message, {
    outcome: otherwise,
    ...KNOWN[number],
    extra: { messageId: id },
  });
}

/** As `dfsError`, for output. Unless it is IMS's `own`, a program may have written the same words and committed. */
export function dfsErrorInOutput(text: string, own: boolean): GatewayError | undefined {
  const error = dfsError(text);
  return error?.safeToRepeat && !own ? error.with({ outcome: 'unknown' }) : error;
}
