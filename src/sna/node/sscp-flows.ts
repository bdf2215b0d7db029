// Requests and responses on the sessions with the SSCP, for both roles.
import { negativeResponse, positiveResponse, RH, SENSE, type Piu } from '../../../codecs/sna/index.js';
import { SESSION_CONTROL } from '../session/index.js';
import { SSCP } from './path.js';

const NETWORK_SERVICE = RH.fi | RH.only | RH.dr1;

export function isControl({ rh, ru }: Piu, code: number): boolean {
  return (rh & (RH.response | RH.category)) === RH.sc && ru[0] === code;
}

/** The three bytes that name a formatted request. */
export function serviceCode({ rh, ru }: Piu): number | undefined {
  return (rh & (RH.category | RH.fi)) === RH.fi && ru.length >= 3 ? ru.readUIntBE(0, 3) : undefined;
}

export function sscpRequest(daf: number, oaf: number, id: number, ru: Buffer): Piu {
  return { expedited: false, odai: false, daf, oaf, snf: id & 0xffff, rh: NETWORK_SERVICE, ru };
}

export function activation(daf: number, id: number, ru: Buffer): Piu {
  return { expedited: true, odai: false, daf, oaf: SSCP, snf: id & 0xffff, rh: SESSION_CONTROL, ru };
}

/** Acknowledges plain text and the `known` requests, and refuses all else. True if it was a known one. */
export function answerSscp(request: Piu, send: (piu: Piu) => void, known: readonly number[]): boolean {
  const isText = (request.rh & (RH.category | RH.fi)) === 0;
  const isKnown = known.includes(serviceCode(request) ?? -1);
  if (!(request.rh & (RH.dr1 | RH.dr2))) return isKnown;
  if (!isText && !isKnown) send(negativeResponse(request, SENSE.notSupported));
  else if (!(request.rh & RH.exception)) send(positiveResponse(request));
  return isKnown;
}
