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
 * The failure that this text reports, or undefined if it is data. `otherwise` is the outcome of a message
 * that we do not know.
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
