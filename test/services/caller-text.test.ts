// Whatever a caller writes into a service's request, the service's own transaction gets it as data.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadConfig } from '../../src/gateway/config/load.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

const TEXTS = ['/STOP TRAN ECHO', '  /DIS A', 'TALLY X', 'X TALLY', '(PASSWORD) X', '\nTALLY X'];
/** MINEX would run if the caller's X were joined to the code. */
const CODES = ['MINE', 'MINEX', 'EIGHTCHR'];
const WAYS = [
  ...['IMSA', 'IMSC'].flatMap((system) => [
    { system, transaction: 'MINE' },
    { system, transaction: 'EIGHTCHR' },
    { system, transaction: 'MINE', editor: 'BASICEDT' },
    { system, transaction: 'MINE', mode: 'start' },
    { system, transaction: 'MINE', mode: 'send-last' },
  ]),
  ...['CICA', 'CICB', 'CICM'].map((system) => ({ system, transaction: 'MINE' })),
  { system: 'CICB', transaction: 'MINE', mode: 'start' },
];

let gateway: TestGateway;
const runs: string[] = [];

beforeAll(async () => {
  const program = (code: string, mode?: string) => ({
    code,
    mode,
    run({ text }) {
      runs.push(`${code}: ${text[0]}`);
      return ['DONE'];
    },
  });
  const services: any = Object.fromEntries(WAYS.map((way, index) => [`s${index}`, way]));
  for (const system of ['IMSA', 'IMSC'])
    services[system] = { system, transaction: 'TALK', mode: 'conversation' };
  const transactions = [...CODES.map((code) => program(code)), program('TALK', 'conversational')];
  gateway = await startTestGateway({ services }, { transactions });
});
afterAll(() => gateway.close());

test.each(WAYS)('through %j', async (way) => {
  runs.length = 0;
  for (const text of TEXTS) await gateway.post(`/v1/services/s${WAYS.indexOf(way)}`, { records: [text] });
  await expect
    .poll(() => runs.toSorted(), { timeout: 20_000 })
    .toEqual(TEXTS.map((text) => `${way.transaction}: ${text}`).toSorted());
});

test.each(['IMSA', 'IMSC'])(
  'in a later step of a conversation on %s, where no code leads it',
  async (system) => {
    runs.length = 0;
    const first = await gateway.post(`/v1/services/${system}`, { records: ['/EXIT'] });
    const headers = { 'lu61-conversation': first.headers.get('lu61-conversation') };
    const step = async (text: string) =>
      (await gateway.post(`/v1/services/${system}`, { records: [text] }, headers)).status;
    expect([await step('/EXIT'), await step(' /STOP TRAN ECHO'), await step('MINE X')]).toEqual([
      400, 400, 200,
    ]);
    expect(runs).toEqual(['TALK: /EXIT', 'TALK: MINE X']);
  },
);

test("a bridge cannot have the editor that routes by its partner's data", async () => {
  const address = '127.0.0.1:2065';
  const systems = { OLD: { kind: 'cics', address }, IMSA: { address } };
  const bridges = { b: { from: 'OLD', transaction: 'MINE', to: 'IMSA', editor: 'basicedt' } };
  await expect(loadConfig({ systems, bridges })).rejects.toThrow('bridges.b.editor: BASICEDT ignores');
});
