// Outcomes that take more than one request to show.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { GatewayError } from '../../src/core/errors.js';
import { WorkRecord } from '../../src/core/outcome.js';
import { mroRules } from '../../src/protocols/mro/rules.js';
import { linkedSystems, startFrontEnd } from '../support/front-end.js';
import { startTestGateway, type TestGateway } from '../support/gateway.js';

let runs = 0;
let rig: TestGateway;

beforeAll(async () => {
  const mime = { code: 'MIME', run: ({ text }) => (runs++, [...text]) };
  rig = await startTestGateway({}, { transactions: [mime] });
});
afterAll(() => rig.close());

const balanceOf = async (account: string) => (await rig.control('/accounts')).body.accounts[account] ?? 0;

test.each(['IMSA', 'IMSC'])('a reply from %s that reads like a refusal keeps its key', async (sysid) => {
  runs = 0;
  const request = { attach: { resource: 'MIME' }, records: ['DFS064 INVOICE'] };
  for (let time = 0; time < 3; time++) {
    const { body } = await rig.post(`/v1/systems/${sysid}/converse`, request, { 'idempotency-key': sysid });
    expect(body).toMatchObject({ status: 502, outcome: 'unknown', messageId: 'DFS064' });
  }
  expect(runs).toBe(1);
});

test.each(['IMSA', 'IMSC'])(
  "such a reply to a start on %s is no refusal, and IMS's own is",
  async (sysid) => {
    for (const [termid, outcome] of [
      ['MIME', 'unknown'],
      ['ABEND', 'rejected'],
    ]) {
      await rig.post('/v1/starts', { sysid, termid, rtransid: sysid, records: ['DFS064 INVOICE'] });
      const { body } = await rig.post('/v1/retrieve', { transid: sysid, wait: 20_000 });
      expect(body.error).toMatchObject({ outcome });
      await rig.post(`/v1/retrieve/${body.receipt}/ack`);
    }
  },
);

describe('an abend after a program switch, which the first program has committed', () => {
  test.each(['IMSA', 'IMSC'])('is no refusal of a call to %s', async (sysid) => {
    for (const [request, outcome] of [
      [{ records: ['SWITCH ABEND X'] }, 'unknown'],
      [{ attach: { resource: 'SWITCH' }, records: ['ABEND X'] }, 'unknown'],
      [{ records: ['ABEND SWITCH'] }, 'rejected'],
      [{ attach: { resource: 'ABEND' }, records: ['SWITCH X'] }, 'rejected'],
    ]) {
      const { body } = await rig.post(`/v1/systems/${sysid}/converse`, request);
      expect(body, JSON.stringify(request)).toMatchObject({ messageId: 'DFS555I', outcome });
    }
  });

  test.each(['IMSA', 'IMSC'])('is no refusal in a conversation with %s', async (sysid) => {
    for (const [record, outcome] of [
      ['SWITCH ABEND X', 'unknown'],
      ['ABEND X', 'rejected'],
    ]) {
      const { id } = (await rig.post('/v1/conversations', { sysid })).body;
      const { body } = await rig.post(`/v1/conversations/${id}/converse`, { records: [record] });
      expect(body, record).toMatchObject({ messageId: 'DFS555I', outcome });
    }
  });

  test('is no refusal in the reply to a start', async () => {
    await rig.post('/v1/starts', { sysid: 'IMSA', termid: 'SWITCH', rtransid: 'SW', records: ['ABEND X'] });
    const { body } = await rig.post('/v1/retrieve', { transid: 'SW', wait: 20_000 });
    expect(body.error).toMatchObject({ outcome: 'unknown' });
  });
});

describe.each(['CICB', 'CICM'])('a conversational service on %s', (sysid) => {
  /** A gateway of its own, with BANK in the middle of a conversation that has credited the account. */
  async function credited(account: string, { limits = {}, service = {}, more = [] as string[] } = {}) {
    const system = parse(readFileSync(rig.simulator.configFile, 'utf8')).systems[sysid];
    const services = { bank: { system: sysid, transaction: 'BANK', mode: 'conversation', ...service } };
    const own = { ...system, sessions: 1, recoverableSessions: 0 };
    const gateway = await startFrontEnd({ [sysid]: own }, 37, {}, { services, limits });
    let closing;
    const close = () => (closing ??= gateway.close());
    onTestFinished(close);
    const answer = await gateway.post('/v1/services/bank', { records: [`CREDIT ${account} 30`, ...more] });
    const id = answer.headers.get('lu61-conversation');
    return { gateway, close, answer, id, path: `/v1/services/bank/conversations/${id}` };
  }

  /** BANK answers only once the conversation that changed the account has ended. */
  async function settledBalance(account: string) {
    const request = { attach: { process: 'BANK' }, records: [`BALANCE ${account}`] };
    const { body } = await rig.post(`/v1/systems/${sysid}/converse`, request);
    expect(body.records).toEqual([`OK ${account} ${await balanceOf(account)}`]);
    return balanceOf(account);
  }

  test('backs out when it is left idle', async () => {
    const { answer } = await credited(`IDLE${sysid}`, { limits: { idleTimeout: 50 } });
    expect(answer.status).toBe(200);
    expect(await settledBalance(`IDLE${sysid}`)).toBe(0);
  });

  test('backs out when the gateway stops', async () => {
    await (await credited(`STOP${sysid}`)).close();
    expect(await settledBalance(`STOP${sysid}`)).toBe(0);
  });

  test.each([
    ['?rollback=true', 0],
    ['', 30],
  ])('on DELETE%s leaves %d', async (query, balance) => {
    const account = `END${balance}${sysid}`;
    const { gateway, path } = await credited(account);
    expect((await gateway.delete(path + query)).status).toBe(204);
    expect(await settledBalance(account)).toBe(balance);
  });

  test('says so when BANK refuses the commit', async () => {
    const account = `POOR${sysid}`;
    const { gateway, path, id } = await credited(account);
    await gateway.post(
      '/v1/services/bank',
      { records: [`DEBIT ${account} 99`] },
      { 'lu61-conversation': id },
    );
    expect((await gateway.delete(path)).body).toMatchObject({ outcome: 'rejected' });
    expect(await settledBalance(account)).toBe(0);
  });

  test('backs out when its reply cannot be read', async () => {
    const reply = 'assets/samples/copybooks/phonebook-out.cpy';
    const { answer } = await credited(`ODD${sysid}`, { service: { reply } });
    expect(answer.body).toMatchObject({ status: 502, outcome: 'unknown' });
    expect(await settledBalance(`ODD${sysid}`)).toBe(0);
  });

  test('backs out when a step times out, whatever comes late', async () => {
    const [account, locked] = [`LATE${sysid}`, `LOCK${sysid}`];
    const { body: holder } = await rig.post('/v1/conversations', { sysid });
    await rig.post(`/v1/conversations/${holder.id}/converse`, { records: [`BANK CREDIT ${locked} 1`] });
    const { answer } = await credited(account, { service: { timeout: 200 }, more: [`CREDIT ${locked} 1`] });
    expect(answer.body).toMatchObject({ status: 504, outcome: 'unknown' });
    await rig.delete(`/v1/conversations/${holder.id}`);
    expect(await settledBalance(account)).toBe(0);
  });
});

test.each(['CICB', 'CICM'])(
  'SEND LAST to a transaction that %s lacks fails at its syncpoint',
  async (sysid) => {
    const path = `/v1/conversations/${(await rig.post('/v1/conversations', { sysid })).body.id}`;
    await rig.post(`${path}/send`, { records: ['NONE 1'], last: true });
    const { body } = await rig.post(`${path}/syncpoint`);
    expect(body).toMatchObject(sysid === 'CICB' ? { outcome: 'rejected' } : { eib: ['EIBRLDBK'] });
    expect(JSON.stringify(body)).toContain('does not know the transaction');
    await rig.delete(path);
  },
);

test.each(['LU61', 'MRO'])(
  'a back end that has answered on %s and then fails is not backed out',
  async (sysid) => {
    const { listening, dialling } = await linkedSystems();
    const PAY = {
      answer: ({ step }) =>
        step === 1 ? { records: ['PAID'], more: true } : Promise.reject(new Error('no')),
    };
    const back = await startFrontEnd({ [sysid]: listening[sysid] }, 37, { backends: { PAY } });
    const front = await startFrontEnd({ [sysid]: dialling[sysid] });
    onTestFinished(() => front.close().finally(back.close));
    const { conversation, opening } = await front.open(sysid, 'PAY');
    await front.rest(conversation, await conversation.converse({ ...opening, records: front.bytes('1') }));
    await expect(conversation.converse({ records: front.bytes('2') })).rejects.toMatchObject({
      outcome: 'unknown',
    });
  },
);

test('an error that states no outcome is not-sent only until something has left', () => {
  const work = new WorkRecord(mroRules('cics'));
  const error = new GatewayError('unavailable', 'gone').with({ condition: 'TERMERR' });
  expect(work.judge(error).outcome).toBe('not-sent');
  work.send(
    { send: () => undefined },
    { type: 'data', headers: [], records: [Buffer.of(1)], indicator: 'turn' },
  );
  expect(work.judge(error).outcome).toBe('unknown');
  expect(work.judge(new TypeError('a slip')).outcome).toBe('unknown');
});
