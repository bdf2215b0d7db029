// The messages of synchronous callout. All have a header of level 3.
import { F0, F2, F3, TIMER, TOKEN_LENGTH, type RequestFields } from '../../../../codecs/imsconnect/index.js';
import type { CalloutAnswer, CalloutFailure } from '../../../core/callout.js';
import { following, request, resumeTpipe } from '../requests.js';
import type { ImsConnectSettings } from '../settings.js';

/** What the program finds in AIBERRXT. */
const ERROR_CODES: Readonly<Record<CalloutFailure['result'], number>> = {
  refused: 2001,
  'not-run': 2002,
  failed: 2003,
  indoubt: 2004,
};

const NO_TOKEN = Buffer.alloc(TOKEN_LENGTH);
/** IMS takes a response without running a program. */
const RECEIPT_MS = 2000;

export function fetchCallouts(settings: ImsConnectSettings, tpipe: string, waitMs: number): RequestFields {
  return {
    ...resumeTpipe(settings, undefined, waitMs),
    queue: tpipe,
    f0: F0.calloutsOnly,
    f1: 0,
    token: NO_TOKEN,
  };
}

export function acknowledge(fetch: RequestFields): RequestFields {
  return { ...following(fetch, 'ack'), f0: 0, queue: '' };
}

/** The request is discarded, and the fetch goes on. */
export function discard(fetch: RequestFields): RequestFields {
  const reason = { f0: F0.nakReason, nakReason: ERROR_CODES.refused };
  return { ...following(fetch, 'nak'), ...reason, f3: F3.confirm | F3.reroute, queue: '' };
}

/** The request stays queued for another fetch, and this one ends. */
export function leave(fetch: RequestFields): RequestFields {
  return { ...following(fetch, 'nak', TIMER.shortest), f0: F0.keepOnNak, queue: '' };
}

export function respond(settings: ImsConnectSettings, token: Buffer, answer: CalloutAnswer): RequestFields {
  const fields = request(settings, 'callout-response-ack', RECEIPT_MS);
  Object.assign(fields, { f1: 0, f2: F2.commitMode0, f3: F3.confirm, token });
  if (answer.result === 'ok') return Object.assign(fields, { segments: [answer.data] });
  return { ...fields, f0: F0.nakReason, nakReason: ERROR_CODES[answer.result], segments: [answer.text] };
}
