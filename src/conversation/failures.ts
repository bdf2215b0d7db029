// The partner's errors and the link's, in the terms of CICS.
import { isAbend, SENSE } from '../../codecs/sna/index.js';
import { DFS_PREFIX_LENGTH, dfsError, dfsErrorInOutput, looksLikeDfsMessage } from '../core/dfs-messages.js';
import { GatewayError, type Outcome } from '../core/errors.js';
import type { DataFlow, ErrorFlow } from '../core/flow.js';
import { isSystemMessage, type WorkRecord } from '../core/outcome.js';
import { allowForSwitch, destinationIn } from '../core/program-switch.js';
import type { ConversationSettings } from './settings.js';

const ATTACH_REFUSALS: Readonly<Record<string, string>> = {
  [SENSE.unknownTransaction]: 'the partner does not know the transaction',
  [SENSE.pipNotAllowed]: 'the partner transaction takes no PIP data',
  [SENSE.badPip]: 'the partner refused the PIP data',
  [SENSE.conversationType]: 'the partner transaction does not take this type of conversation',
  [SENSE.syncLevel]: 'the partner transaction does not support this sync level',
  [SENSE.security]: "the partner's security check failed",
  [SENSE.cannotStart]: 'the partner cannot start the transaction',
  [SENSE.cannotStartNow]: 'the partner cannot start the transaction at present',
};

/** EIBERRCD for a lost session. Sense categories 10, 20 and 40 say that a request broke the protocol. */
export function lossCode({ sense = '' }: GatewayError): string {
  if (sense === SENSE.readTimeout) return sense;
  return /^[124]0/.test(sense) ? SENSE.protocolError : SENSE.sessionFailure;
}

type Partner = Pick<ConversationSettings, 'rules' | 'codePage'>;

type Output = Pick<DataFlow, 'headers' | 'records' | 'system'>;

function readable(text: string): string {
  return text.replace(/\p{Cc}+/gu, ' ').trim();
}

function judge(error: GatewayError, { codePage }: Partner, work: WorkRecord): GatewayError {
  const ours = work.inputs.map((flow) => destinationIn(flow, codePage));
  return work.judge(allowForSwitch(error, ours));
}

export function partnerError(flow: ErrorFlow, from: Partner, work: WorkRecord): GatewayError {
  return judge(inWords(flow, from, work.outcomeOf(flow)), from, work);
}

function inWords({ error, text }: ErrorFlow, from: Partner, outcome: Outcome): GatewayError {
  const { sense } = error;
  // A link that has no sense codes knows best what its errors mean.
  if (sense === undefined) return error;
  // A bid that lost to the partner's own started nothing.
  if (outcome === 'not-sent') {
    return new GatewayError('unavailable', error.message, { condition: 'SYSBUSY', outcome, sense });
  }
  const message = text ? from.codePage.decode(text) : '';
  const fromIms = from.rules.commandsInData ? dfsError(message, outcome) : undefined;
  if (fromIms) return fromIms.with({ sense });
  const refusal = ATTACH_REFUSALS[sense];
  const what = refusal ?? `the partner ${isAbend(sense) ? 'abended' : 'reported an error'}`;
  return new GatewayError('host', `${what} (sense ${sense})${message && `: ${readable(message)}`}`, {
    outcome: refusal !== undefined ? 'rejected' : outcome,
    sense,
  });
}

/** The failure that IMS reports as if it were output: a DFS message, or anything under SYSMSG. */
export function errorInOutput(output: Output, from: Partner, work: WorkRecord): GatewayError | undefined {
  const { records } = output;
  const system = isSystemMessage(output);
  const [first] = records;
  const start =
    first && from.rules.commandsInData && from.codePage.decode(first.subarray(0, DFS_PREFIX_LENGTH));
  if (!system && !(start && looksLikeDfsMessage(start))) return undefined;
  const text = records.map((record) => from.codePage.decode(record)).join(' ');
  const known = dfsErrorInOutput(text, system);
  if (known ?? !system) return known && judge(known, from, work);
  const message = `the partner sent a system message: ${readable(text)}`;
  return work.judge(new GatewayError('host', message, { outcome: 'unknown' }));
}
