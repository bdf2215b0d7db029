// A front end in code page 273, a gateway that bridges by its configuration alone, and the simulator in 037.
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { failure } from '../../conversation/support.js';
import { memoryLogger } from '../../support/messaging.js';
import { FRONTS, linkedSystems, startFrontEnd, type FrontEnd } from '../../support/front-end.js';
import { startTestGateway, type TestGateway } from '../../support/gateway.js';
import { heldTransaction } from '../../support/held-transaction.js';
import { until } from '../../support/waiting.js';

/** A transaction's name at the front end is the letter of its target, and then the start of its own. */
const TARGETS = { A: 'CICA', B: 'CICB', M: 'CICM', I: 'IMSA', C: 'IMSC' };
const TRANSACTIONS = [
  'ECHO',
  'AECHO',
  'TALLY',
  'BANK',
  'ABEND',
  'NONE',
  'HELD',
  'NOREPLY',
  'IVTCV',
  'PAGED',
  'BROWSE',
];
/** Each of these has another byte in 273 than in 037. */
const VARIANT = 'Ä[ß]{Ü}@!';
const held = heldTransaction();
const logger = memoryLogger();
let bridge: TestGateway;
let front: FrontEnd;

beforeAll(async () => {
  const { listening, dialling } = await linkedSystems({ ccsid: 273 });
  const bridges = FRONTS.flatMap((from) =>
    Object.entries(TARGETS).flatMap(([letter, to]) =>
      TRANSACTIONS.map((remotename) => [
        `${from}-${to}-${remotename}`,
        {
          ...{ from, to, remotename, transaction: letter + remotename, convert: 'text' },
          ...(remotename === 'AECHO' && { replies: `R${from}` }),
          ...(remotename === 'HELD' && { timeout: 300 }),
        },
      ]),
    ),
  );
  bridge = await startTestGateway(
    { systems: listening, bridges: Object.fromEntries(bridges) },
    { logger, transactions: [held.transaction] },
  );
  front = await startFrontEnd(dialling, 273);
});

afterEach(async () => {
  await front.idle();
  await front.idle(bridge.gateway);
});

afterAll(async () => {
  const { body: violations } = await bridge.control('/violations');
  await front.close();
  await bridge.close();
  expect(JSON.stringify(violations)).not.toContain('sense');
});

const tallied = async (prefix: string) =>
  (await bridge.control('/tally')).body.messages.filter((text: string) => text.startsWith(prefix));
const balance = async (account: string) => (await bridge.control('/accounts')).body.accounts[account] ?? 0;
const pairs = (letters: string) =>
  FRONTS.flatMap((sysid) => [...letters].map((letter) => [sysid, TARGETS[letter], letter]));
const converse = async (sysid: string, process: string, records: string[]) =>
  (await front.post(`/v1/systems/${sysid}/converse`, { attach: { process }, records })).body;

describe.each(pairs('ABMIC'))('%s to %s', (sysid, target, letter) => {
  const name = `${sysid}${letter}`;

  test('a call keeps its records apart, and their text', async () => {
    const records = [VARIANT, 'x'.repeat(20_000), 'LAST'];
    expect((await converse(sysid, `${letter}ECHO`, records)).records).toEqual(records);
  });

  test("a start arrives once, in the target's code page", async () => {
    const text = `START ${name} ${VARIANT}`;
    await front.library.start({
      sysid,
      transid: `${letter}TALLY`,
      nocheck: true,
      protect: true,
      records: [text],
    });
    await until(async () => expect(await tallied(`START ${name}`)).toEqual([text]));
  });

  test('the reply to a start comes back to its transaction', async () => {
    const records = [VARIANT, name];
    // IMS Connect returns no terminal.
    const rtermid = target === 'IMSC' ? undefined : 'T001';
    await front.library.start({ sysid, transid: `${letter}AECHO`, rtransid: `R${sysid}`, rtermid, records });
    expect(await front.retrieve(`R${sysid}`, rtermid)).toMatchObject({ sysid, records });
  });

  test('an unknown transaction is refused, and an abend arrives with its words', async () => {
    expect(await converse(sysid, `${letter}NONE`, ['X'])).toMatchObject({
      condition: 'TRANSIDERR',
      sense: '10086021',
      outcome: 'rejected',
    });
    expect(await converse(sysid, `${letter}ABEND`, ['X'])).toMatchObject({
      sense: '08640000',
      detail: expect.stringContaining('S0C7'),
    });
  });

  test('a target that is too slow leaves the outcome unknown', async () => {
    const { conversation, opening } = await front.open(sysid, `${letter}HELD`);
    const error = await failure(conversation.converse({ ...opening, records: front.bytes('X') }));
    expect(error).toMatchObject({ condition: 'TERMERR', outcome: 'unknown' });
    await held.release();
    await conversation.free();
  });
});

describe.each(pairs('ABM'))('%s to %s', (sysid, target, letter) => {
  const lu61 = [sysid === 'LU61', target === 'CICB'];

  test('the turn goes back and forth', async () => {
    const { conversation, opening } = await front.open(sysid, `${letter}ECHO`);
    await conversation.send({ ...opening, records: front.bytes('ONE'), wait: true });
    for (const [text, texts] of [
      ['TWO', ['ONE', 'TWO']],
      [VARIANT, [VARIANT]],
    ] as const) {
      const reply = await front.rest(
        conversation,
        await conversation.converse({ records: front.bytes(text) }),
      );
      expect(reply).toMatchObject({ state: 'send', texts });
    }
    await conversation.free();
  });

  test('a syncpoint commits at the target, and the conversation goes on', async () => {
    const account = `SYNC${sysid}${letter}`;
    const { conversation, opening } = await front.open(sysid, `${letter}BANK`);
    const first = await conversation.converse({ ...opening, records: front.bytes(`CREDIT ${account} 5`) });
    expect((await front.rest(conversation, first)).texts).toEqual([`OK ${account} 5`]);
    expect(await balance(account)).toBe(0);
    expect(await conversation.syncpoint()).toMatchObject({ state: 'send', eib: [] });
    expect(await balance(account)).toBe(5);
    await conversation.send({ records: front.bytes(`CREDIT ${account} 2`), last: true });
    expect(await conversation.syncpoint()).toMatchObject({ state: 'free', eib: [] });
    expect(await balance(account)).toBe(7);
    await conversation.free();
  });

  test('a target that refuses to commit is heard', async () => {
    const { conversation, opening } = await front.open(sysid, `${letter}BANK`);
    await conversation.send({ ...opening, records: front.bytes('DEBIT EMPTY 1') });
    if (lu61[0]) expect(await failure(conversation.syncpoint())).toMatchObject({ outcome: 'rejected' });
    else expect((await conversation.syncpoint()).eib).toEqual(['EIBRLDBK']);
    conversation.abandon();
  });

  test(`a rollback undoes the work${lu61.includes(true) ? ', and ends the conversation' : ''}`, async () => {
    const account = `BACK${sysid}${letter}`;
    const { conversation, opening } = await front.open(sysid, `${letter}BANK`);
    await front.rest(
      conversation,
      await conversation.converse({ ...opening, records: front.bytes(`CREDIT ${account} 5`) }),
    );
    const ask = async () =>
      front.rest(conversation, await conversation.converse({ records: front.bytes(`BALANCE ${account}`) }));
    if (lu61[0]) expect((await failure(conversation.syncpointRollback())).condition).toBe('ASP8');
    else await conversation.syncpointRollback();
    if (!lu61.includes(true)) expect((await ask()).texts).toEqual([`OK ${account} 0`]);
    else if (!lu61[0]) expect((await failure(ask())).message).toContain('was backed out');
    await conversation.free();
    expect((await converse(sysid, `${letter}BANK`, [`BALANCE ${account}`])).records).toEqual([
      `OK ${account} 0`,
    ]);
  });

  test.each(['drop-before-commit', 'drop-after-commit'])('a start runs once across %s', async (fault) => {
    const text = `${fault} ${sysid}${letter}`;
    await bridge.fault(fault);
    const { id } = await front.library.start({
      sysid,
      transid: `${letter}TALLY`,
      protect: true,
      records: [text],
    });
    expect((await front.library.startStatus(id)).status).toBe('delivered');
    await until(async () => expect(await tallied(text)).toEqual([text]));
    const { store } = bridge.gateway.messaging.context;
    await until(async () => expect(await store.call((redis) => redis.zcard('{lu61}:sending'))).toBe(0));
    expect(await bridge.gateway.messaging.context.starts.backlog(target)).toBe(0);
    expect(await tallied(text)).toEqual([text]);
  });

  test('a link that fails after the commit is never reported as a backout', async () => {
    const account = `LOST${sysid}${letter}`;
    const { conversation, opening } = await front.open(sysid, `${letter}BANK`);
    await conversation.send({ ...opening, records: front.bytes(`CREDIT ${account} 5`) });
    await bridge.fault('drop-after-commit');
    expect(await failure(conversation.syncpoint())).toMatchObject({ outcome: 'unknown' });
    expect(await balance(account)).toBe(5);
    await conversation.free();
  });
});

describe.each(pairs('IC'))('%s to %s', (sysid, target, letter) => {
  test("an IMS conversation goes on, with IMS's sync points, but takes no command", async () => {
    const { conversation, opening } = await front.open(sysid, `${letter}IVTCV`);
    let options = opening;
    for (const last of ['LAST1', 'LAST2']) {
      const records = front.bytes(`${options === opening ? 'IVTCV ' : ''}    DISPLAY ${last}`);
      const reply = await front.rest(conversation, await conversation.converse({ ...options, records }));
      expect(reply.texts[0]).toContain(`ENTRY WAS DISPLAYED`);
      expect(reply.texts[0]).toContain(last);
      // IMS Connect asks for none by default, and over MRO the turn follows the syncpoint.
      expect(reply.state).toBe(target === 'IMSC' ? 'send' : sysid === 'MRO' ? 'syncreceive' : 'syncsend');
      if (target === 'IMSA' && (await conversation.syncpoint()).state === 'receive')
        await conversation.receive();
      options = {};
    }
    const error = await failure(conversation.converse({ records: front.bytes('/DIS A') }));
    expect(error.outcome).toBe('unknown');
    await conversation.free();
  });

  test('a syncpoint is answered when IMS has the message', async () => {
    const text = `QUEUED ${sysid}${letter}`;
    const { conversation, opening } = await front.open(sysid, `${letter}TALLY`);
    await conversation.send({ ...opening, records: front.bytes(text) });
    await conversation.send({ records: front.bytes('SECOND'), last: true });
    expect((await conversation.syncpoint()).state).toBe('free');
    await conversation.free();
    await until(async () => expect(await tallied(text)).toEqual([`${text}\nSECOND`]));
  });
});

describe.each(FRONTS)('%s to IMSA', (sysid) => {
  test.each(['PAGED', 'BROWSE'])('all the pages of %s arrive', async (transaction) => {
    expect((await converse(sysid, `I${transaction}`, ['ONE', 'TWO'])).records).toEqual(['ONE', 'TWO']);
  });

  test('a message from IMS that the work ran is not made into an abend', async () => {
    expect((await converse(sysid, 'INOREPLY', ['X'])).records).toEqual([expect.stringContaining('DFS2082')]);
  });
});

describe.each(['APPC', 'MRO'])('a unit of work at the front end, over %s', (sysid) => {
  /** The first conversation is asked to prepare, and the second is the last agent. */
  async function transfer(first: string, second: string, requests: string[]) {
    const { id: uow } = (await front.post('/v1/uows')).body;
    const conversations: any[] = [];
    for (const [index, transaction] of [first, second].entries()) {
      const { conversation, opening } = await front.open(sysid, transaction, { uow });
      await conversation.send({ ...opening, records: front.bytes(requests[index]!), last: true });
      conversations.push(conversation);
    }
    const { body } = await front.post(`/v1/uows/${uow}/syncpoint`);
    for (const conversation of conversations) conversation.abandon();
    return body.outcome === 'committed' ? body.outcome : `${body.outcome}: ${body.reason ?? body.detail}`;
  }

  test.each(['AM', 'MA', 'AB'])('commits through two bridges (%s), or backs both out', async ([one, two]) => {
    const [first, second] = [`TWO${sysid}${one}${two}1`, `TWO${sysid}${one}${two}2`];
    const both = async () => [await balance(first), await balance(second)];
    expect(await transfer(`${one}BANK`, `${two}BANK`, [`CREDIT ${first} 1`, `CREDIT ${second} 1`])).toBe(
      'committed',
    );
    expect(await both()).toEqual([1, 1]);
    expect(await transfer(`${one}BANK`, `${two}BANK`, [`CREDIT ${first} 9`, `DEBIT ${second} 9`])).not.toBe(
      'committed',
    );
    expect(await both()).toEqual([1, 1]);
  });

  test.each(['BBANK', 'ITALLY'])(
    'backs out if %s, which cannot prepare, is not the last agent',
    async (transaction) => {
      const account = `PREP${sysid}${transaction[0]}`;
      const request = `CREDIT ${account} 1`;
      expect(await transfer(transaction, 'ABANK', [request, `CREDIT ${account}2 1`])).not.toBe('committed');
      expect([await balance(account), await balance(`${account}2`), await tallied(request)]).toEqual([
        0,
        0,
        [],
      ]);
    },
  );
});

test('many calls at once, on every pair, each get their own reply', async () => {
  const calls = Array.from({ length: 10 }, () => pairs('ABMIC')).flat();
  const replies = calls.map(([sysid, , letter], index) =>
    converse(sysid, `${letter}ECHO`, [`CALL ${index}`]),
  );
  expect((await Promise.all(replies)).map(({ records }) => records)).toEqual(
    calls.map((_, index) => [`CALL ${index}`]),
  );
});
