// What each answer of the listener or of its child proves.
import { conditionName, RESP } from '../../../codecs/cicsweb/index.js';
import { failuresIn, STATUS, type Reply, type StatusField } from '../../../codecs/elm/index.js';
import { decodeName } from '../../../codecs/sna/fields.js';
import { GatewayError } from '../../core/errors.js';
import { printable } from '../../trace/description.js';

interface Meaning {
  words: string;
  /** The child says so in place of linking. */
  notRun?: true;
  resp?: number;
}

function meaningOf({ code, data }: StatusField): Meaning {
  const text = printable(decodeName(data));
  const said = text && ` (${text})`;
  switch (code) {
    case STATUS.unknownProgram:
      return { words: 'the program is not defined', notRun: true, resp: RESP.PGMIDERR };
    case STATUS.unusableProgram:
      return { words: `the program cannot be used${said}`, notRun: true, resp: RESP.PGMIDERR };
    case STATUS.inquiryFailed: {
      const resp = /^\d{1,4}$/.test(text) ? Number(text) : undefined;
      const words =
        resp === RESP.PGMIDERR ? 'the program is not defined' : `the inquiry about the program failed${said}`;
      return { words, notRun: true, resp };
    }
    case STATUS.badTransaction:
      return { words: `the transaction was refused${said}`, notRun: true };
    case STATUS.badHeader:
      return { words: `the header was refused${said}`, notRun: true };
    case STATUS.abend:
      // The child traps the abend and ends normally.
      return { words: 'the program abended. ELM gives no abend code, and its updates may be committed' };
    default:
      return { words: `it failed with status code ${code}${said}` };
  }
}

/** For a reply without a COMMAREA. */
export function replyFailure(system: string, program: string, reply: Reply): GatewayError {
  if ('text' in reply) {
    const ownMessage = reply.text.startsWith('EZY');
    const what = ownMessage ? 'could not start its child transaction' : 'answered with a text, not a status';
    return new GatewayError('host', `the listener of ${system} ${what}: ${reply.text}`, {
      outcome: ownMessage ? 'rejected' : 'unknown',
    });
  }
  const meanings = failuresIn(reply.status).map(meaningOf);
  const notRun =
    meanings.every((each) => each.notRun) && !reply.status.some(({ code }) => code === STATUS.ran);
  const resp = meanings.find((each) => each.resp)?.resp;
  return new GatewayError(
    'host',
    `${system}, link ${program}: ${meanings.map(({ words }) => words).join('; ')}`,
    {
      outcome: notRun ? 'rejected' : 'unknown',
      condition: resp === undefined ? undefined : conditionName(resp),
      extra: { resp, command: 0 },
    },
  );
}
