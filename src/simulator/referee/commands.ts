// The form of each command of an LU-LU session, and of every response.
import type { Verdict } from './rules.js';
import { CATEGORY, CODE, type Side, type ObservedPiu } from './unit.js';

interface Form {
  category: number;
  expedited: boolean;
  length?: number;
  only?: Side;
  lu61Only?: boolean;
}

const CONTROL: Form = { category: CATEGORY.sessionControl, expedited: true };
const NORMAL: Form = { category: CATEGORY.flowControl, expedited: false };
const EXPEDITED: Form = { category: CATEGORY.flowControl, expedited: true };

const FORMS = new Map<number | undefined, Form>([
  [CODE.bind, { ...CONTROL, only: 'host' }],
  [CODE.unbind, { ...CONTROL, length: 2 }],
  [CODE.sdt, { ...CONTROL, only: 'host', lu61Only: true }],
  [CODE.clear, { ...CONTROL, only: 'host', lu61Only: true }],
  [CODE.stsn, { ...CONTROL, only: 'host', lu61Only: true, length: 6 }],
  [CODE.lustat, { ...NORMAL, length: 5 }],
  [CODE.rtr, NORMAL],
  [CODE.bid, { ...NORMAL, lu61Only: true }],
  [CODE.bis, NORMAL],
  [CODE.cancel, NORMAL],
  [CODE.chase, NORMAL],
  [CODE.sbi, EXPEDITED],
  [CODE.signal, { ...EXPEDITED, length: 5 }],
  [CODE.rshutd, { ...EXPEDITED, only: 'peripheral' }],
  [CODE.shutd, { ...EXPEDITED, only: 'host' }],
  [CODE.shutc, { ...EXPEDITED, only: 'peripheral' }],
]);

export function checkRequestForm(request: ObservedPiu, lu62: boolean): Verdict {
  if (request.category === CATEGORY.data) return request.expedited ? 'command-flow' : undefined;
  const form = FORMS.get(request.code);
  if (!form || (form.only ?? request.from) !== request.from || (lu62 && form.lu61Only))
    return 'unknown-command';
  if (form.category !== request.category || form.expedited !== request.expedited) return 'command-flow';
  if (!request.formatted || !request.beginsChain || !request.endsChain) return 'command-format';
  return request.ruLength < (form.length ?? 1) ? 'command-length' : undefined;
}

export function checkResponseForm(response: ObservedPiu): Verdict {
  const { beginsChain, endsChain, bb, eb, cd, ceb, exception: negative } = response;
  if (!beginsChain || !endsChain || bb || eb || cd || ceb) return 'response-format';
  return (negative ? response.sense === undefined : response.hasSense) ? 'response-sense' : undefined;
}
