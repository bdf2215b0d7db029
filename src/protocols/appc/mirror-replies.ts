// What each reply of the mirror proves.
import { RESP } from '../../../codecs/cicsweb/index.js';
import { toHex } from '../../../codecs/hex.js';
import { EIBRCODE, isLinkRecord, parseLinkReply, type LinkReply } from '../../../codecs/mirror/index.js';
import { GatewayError, messageOf } from '../../core/errors.js';
import type { AreaLink } from '../links-only.js';

/** CICS raises these in place of running the program. */
const NOT_RUN = new Set<string | undefined>(['PGMIDERR', 'SYSIDERR', 'NOTAUTH']);
/** Enough for the headers of a reply, and short of its COMMAREA. */
const SHOWN_BYTES = 10;

interface Place {
  system: string;
  /** Of the link, among the commands. */
  index: number;
  /** The mirror still holds all its work, and a failure will back that out. */
  backsOut: boolean;
}

/** The COMMAREA at its whole length. Throws for an abend, a condition, or a reply that is not understood. */
export function commareaIn(records: readonly Buffer[], { program, length }: AreaLink, place: Place): Buffer {
  const { system, index: command, backsOut } = place;
  const about = `${system}, link ${program}`;
  const unclear = (why: string): GatewayError => {
    const start = toHex(records[0]?.subarray(0, SHOWN_BYTES) ?? Buffer.alloc(0));
    const message = `${about}: the mirror's reply, which begins X'${start}', is not understood: ${why}`;
    return new GatewayError('host', message, { outcome: 'unknown', extra: { command } });
  };
  let replies: LinkReply[];
  try {
    replies = records.filter(isLinkRecord).map(parseLinkReply);
  } catch (error) {
    throw unclear(messageOf(error));
  }
  const abcode = replies.find((reply) => reply.abcode !== undefined)?.abcode;
  if (abcode !== undefined) {
    throw new GatewayError('host', `${about}: the program abended with ${abcode}`, {
      outcome: backsOut ? 'rejected' : 'unknown',
      condition: abcode,
      extra: { abcode, command },
    });
  }
  const code = replies.find((reply) => reply.eibrcode)?.eibrcode;
  if (code) {
    const [condition] = Object.entries(EIBRCODE).find(([, first]) => first === code[0]) ?? [];
    const eibrcode = toHex(code);
    const resp = condition && (RESP as Partial<Record<string, number>>)[condition];
    throw new GatewayError('host', `${about}: ${condition ?? 'it failed'} (EIBRCODE ${eibrcode})`, {
      outcome: backsOut || (command === 0 && NOT_RUN.has(condition)) ? 'rejected' : 'unknown',
      condition,
      extra: { resp, eibrcode, command },
    });
  }
  if (replies.length !== 1) throw unclear(`it has ${replies.length} answers to a link`);
  const area = replies[0]?.commarea;
  if (!area && length > 0) throw unclear('it has no COMMAREA');
  if (area && area.length > length) throw unclear(`its COMMAREA has ${area.length} bytes, not ${length}`);
  return Buffer.concat([area ?? Buffer.alloc(0)], length);
}
