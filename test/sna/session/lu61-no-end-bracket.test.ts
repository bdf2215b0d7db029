// A BIND that forbids the gateway to send EB, so that it gives the turn in its place.
import { expect, test } from 'vitest';
import { LU61_BIND } from '../../../codecs/sna/index.js';
import { message } from '../../support/sna.js';
import { bound, bytes } from './pair.js';

/** The gateway has sent its last message and gone, and the partner answers with this indicator. */
function answered(partnerIsIms: boolean, indicator) {
  const bind = { secondary: { ...LU61_BIND.secondary, mayEndBracket: false } };
  const pair = bound({ bind, gateway: { partnerIsIms } });
  const front = pair.gateway.lend();
  front.send(message([bytes('C1')], 'end'));
  front.release();
  pair.pump();
  const [back] = pair.host.attached;
  expect(back.flows).toMatchObject([{ indicator: 'turn' }]);
  back.send({ type: 'data', headers: [], records: [], indicator });
  pair.pump();
  return pair.gateway;
}

test("a CICS program that keeps its bracket open does not get the next caller's message", () => {
  const gateway = answered(false, 'turn');
  expect(gateway.free).toBe(false);
  expect(gateway.ended?.message).toMatch(/forbids us to end/);
});

test.each([
  ['CICS ends the bracket', false, 'end'],
  ['IMS, which routes each message by itself, keeps it open', true, 'turn'],
])('the session is lent again when %s', (_, partnerIsIms, indicator) => {
  const gateway = answered(partnerIsIms, indicator);
  expect(gateway.ended).toBeUndefined();
  expect(gateway.free).toBe(true);
});
