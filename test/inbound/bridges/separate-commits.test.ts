// A target that commits by itself, behind a front end that holds its work for a syncpoint.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { parse } from 'yaml';
import { failure } from '../../conversation/support.js';
import { FRONTS, linkedSystems, startFrontEnd, type FrontEnd } from '../../support/front-end.js';
import { startTestGateway, type TestGateway } from '../../support/gateway.js';

const TALK = {
  code: 'TALK',
  mode: 'conversational' as const,
  run({ text, tally }) {
    if (text[0] === 'FAIL') throw new Error('no');
    tally(text[0]);
    return ['DONE'];
  },
};
let host: TestGateway;
let bridge: FrontEnd;
let front: FrontEnd;

beforeAll(async () => {
  host = await startTestGateway({}, { transactions: [TALK] });
  const { CICA, IMSC } = parse(readFileSync(host.simulator.configFile, 'utf8')).systems;
  const { listening, dialling } = await linkedSystems();
  const bridges = { BANK: { to: 'CICA', transaction: 'BANK' }, TALK: { to: 'IMSC', transaction: 'TALK' } };
  const routes = FRONTS.flatMap((from) =>
    Object.entries(bridges).map(([name, route]) => [`${from}-${name}`, { from, ...route }]),
  );
  const systems = { ...listening, CICA: { ...CICA, synclevel: 1 }, IMSC };
  bridge = await startFrontEnd(systems, 37, {}, { bridges: Object.fromEntries(routes) });
  front = await startFrontEnd(dialling);
});

afterAll(async () => {
  await front.close();
  await bridge.close();
  await host.close();
});

describe.each(FRONTS)('from %s', (sysid) => {
  async function afterOneStep(transaction: string, text: string) {
    const { conversation, opening } = await front.open(sysid, transaction);
    await front.rest(conversation, await conversation.converse({ ...opening, records: front.bytes(text) }));
    return conversation;
  }

  test('a refused confirmation is no backout of the messages before it', async () => {
    const conversation = await afterOneStep('BANK', `CREDIT ${sysid} 5`);
    await conversation.send({ records: front.bytes(`DEBIT ${sysid} 9`) });
    expect(await failure(conversation.syncpoint())).toMatchObject({ outcome: 'unknown' });
    expect((await host.control('/accounts')).body.accounts[sysid]).toBe(5);
    conversation.abandon();
  });

  test("nor is IMS's abend", async () => {
    const conversation = await afterOneStep('TALK', sysid);
    const error = await failure(conversation.converse({ records: front.bytes('FAIL') }));
    expect(error.outcome).toBe('unknown');
    expect((await host.control('/tally')).body.messages).toContain(sysid);
    conversation.abandon();
  });
});
