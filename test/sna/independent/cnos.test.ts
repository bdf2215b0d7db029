import { expect, test } from 'vitest';
import { SERVICE_PROGRAM } from '../../../codecs/gds/index.js';
import { nodeEnv } from '../../../src/net/node-env.js';
import { CnosService } from '../../../src/sna/independent/cnos.js';
import { bytes } from '../../support/fid5.js';
import { until } from '../../support/waiting.js';

const LU62 = '08 D3E4F6F240404040';
const record = (head: string, counts: string, mode = `00 ${LU62}`) => `00191210 ${head} ${counts} ${mode}`;
const REQUEST = record('0200 000000', '0008 0004 0004');

function lu(name: string, wish = { limit: 8, winners: 4 }) {
  const [agreed, unreadable]: any[][] = [[], []];
  const service = new CnosService({
    env: nodeEnv,
    name,
    partner: 'NETA.M',
    wishFor: (mode) => (mode === 'LU62' ? wish : undefined),
    modeNames: () => ['LU62'],
    agreed: (_, agreement) => void agreed.push(agreement),
    attach: () => undefined,
    unreadable: (why) => void unreadable.push(why),
  });
  const channel = () => {
    const made: any = { sent: [], send: (flow) => made.sent.push(flow.records[0]), release: () => undefined };
    made.onFlow = (handle) => (made.handle = handle);
    made.say = (hex: string, indicator: string, more = {}) =>
      made.handle({ type: 'data', headers: [], records: [bytes(hex)], indicator, ...more });
    return made;
  };
  const ours = channel();
  service.pool.add({ name: 'SNASVCMG', recoverable: false, lend: () => ours }).set('free');
  const ask = async (hex: string) => {
    const theirs = channel();
    service.pool.attach(theirs);
    theirs.say(hex, 'turn', { connect: { procname: SERVICE_PROGRAM.cnos } });
    await until(() => expect(theirs.sent.length + unreadable.length).toBe(1));
    return theirs.sent[0];
  };
  return { service, ours, ask, agreed, unreadable };
}

test.each([
  ['as asked', REQUEST, record('0A00 000000', '0008 0004 0004')],
  ['too many', record('0200 000000', '0034 0032 0002'), record('0A04 000000', '0008 0004 0002')],
  [
    'an unknown mode',
    REQUEST.replace('D3E4', 'C1C1'),
    record('0802 000000', '0008 0004 0004').replace('D3E4', 'C1C1'),
  ],
  [
    'closing all',
    record('0200 021101', '0000 0000 0000', `01 ${LU62}`),
    record('0A00 021101', '0000 0000 0000', `01 ${LU62}`),
  ],
])('the reply to a request: %s', async (_, request, reply) => {
  expect(await lu('NETA.A').ask(request)).toEqual(bytes(reply));
});

test.each([record('0200 000000', '0002 0004 0004'), '0008 1210 0200 0000', '0004 1211'])(
  'the request %s changes nothing',
  async (request) => {
    const { ask, agreed } = lu('NETA.A');
    expect(await ask(request)).toBeUndefined();
    expect(agreed).toEqual([]);
  },
);

test('in a race the higher name refuses, and a digit is higher than a letter', async () => {
  const { service, ours, ask, agreed } = lu('NETA.1');
  const changed = service.change('LU62');
  await until(() => expect(ours.sent).toEqual([bytes(REQUEST)]));
  expect(await ask(record('0200 000000', '0002 0001 0001'))).toEqual(
    bytes(record('0801 000000', '0002 0001 0001')),
  );
  ours.say(record('0A04 000000', '0006 0004 0002'), 'end');
  await changed;
  expect(agreed).toMatchObject([{ limit: 6, winners: 4, partnerWinners: 2 }]);
});

test("in a race the lower name takes the partner's numbers, and does not ask again", async () => {
  const { service, ours, ask, agreed } = lu('NETA.A');
  const changed = service.change('LU62');
  await until(() => expect(ours.sent).toHaveLength(1));
  await ask(record('0200 000000', '0003 0001 0002'));
  ours.say(record('0801 000000', '0008 0004 0004'), 'end');
  await changed;
  expect(agreed).toMatchObject([{ limit: 3, winners: 2, partnerWinners: 1 }]);
  expect(ours.sent).toHaveLength(1);
});

test('a reply that raises the limit is not believed', async () => {
  const { service, ours, agreed } = lu('NETA.A');
  const changed = service.change('LU62');
  await until(() => expect(ours.sent).toHaveLength(1));
  ours.say(record('0A04 000000', '0009 0004 0004'), 'end');
  await expect(changed).rejects.toThrow(/more sessions than were asked for/);
  expect(agreed).toEqual([]);
});
