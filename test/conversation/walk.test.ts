// Both programs give valid commands at random, so their errors, rollbacks and ends cross on the wire.
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { afterAll, expect, onTestFailed, test } from 'vitest';
import { ConditionError, type Conversation } from '../../src/conversation/index.js';
import { nodeEnv } from '../../src/net/node-env.js';
import { LoopbackLinks } from '../../src/tools/conform/loopback-links.js';
import { Scenario } from '../../src/tools/conform/scenario.js';

const loopbacks = new LoopbackLinks(nodeEnv);
afterAll(() => loopbacks.close());

/** Some commands hide a time-out. This one outlasts the test, so a deadlock fails it. */
const TIMEOUT_MS = 3_600_000;
const LEFT_OUT = /ATTACH|EXTRACT|CONNECT|WAIT SIGNAL|CONVERSE/;
const ENDS = /LAST|FREE|ABEND/;

async function play(conversation: Conversation, choices: number[], log: string[], name: string) {
  const seen = { received: [] as number[], commits: 0, codes: [] as unknown[] };
  let sent = 0;
  for (let step = 0; conversation.state !== 'ended'; step++) {
    const valid = conversation.validCommands.filter(
      (command) => !LEFT_OUT.test(command) && !(conversation.protocol === 'lu61' && /ROLLBACK/.test(command)),
    );
    const lasting = valid.filter((command) => !ENDS.test(command));
    const closing = [
      'FREE',
      'SEND LAST',
      'ISSUE CONFIRMATION',
      'SYNCPOINT',
      'RECEIVE',
      'WAIT',
      'SYNCPOINT ROLLBACK',
    ];
    const choice = choices[step];
    for (let turns = choice % 5; turns > 1; turns--) await nextTurn();
    const pool = choice % 4 === 0 || lasting.length === 0 ? valid : lasting;
    const command: string =
      choice === undefined || conversation.state === 'free'
        ? closing.find((each) => valid.includes(each as never))!
        : pool[(choice >> 2) % pool.length];
    const [verb, ...words] = command.toLowerCase().split(' ');
    const records = conversation.state.startsWith('pend') ? [] : [Buffer.of(0, 3, sent + 1)];
    const method = verb + words.map((word) => word[0].toUpperCase() + word.slice(1)).join('');
    if (verb === 'send') sent += records.length;
    log.push(`${name} ${conversation.state}: ${command}`);
    const result = await (
      verb === 'send'
        ? conversation.send({ records, ...Object.fromEntries(words.map((word) => [word, true])) })
        : conversation[method]()
    ).catch((error) => (error instanceof ConditionError ? error.result : Promise.reject(error as Error)));
    log.push(
      `${name}   ${command} -> ${result.state} ${result.eib.join(' ')} ${result.error?.message ?? ''}`,
    );
    seen.received.push(...result.records.map((record) => record[2]));
    if (result.eiberrcd) seen.codes.push(result.eiberrcd);
    if (result.error?.kind === 'timeout') seen.codes.push('timeout');
    if (command === 'SYNCPOINT' && !result.error && !result.eib.includes('EIBRLDBK')) seen.commits++;
  }
  return { ...seen, sent };
}

const choices = fc.array(fc.nat(4000), { minLength: 4, maxLength: 14 });

test.each([
  { protocol: 'lu61' },
  { protocol: 'mro' },
  { protocol: 'appc', level: 0 },
  { protocol: 'appc', level: 1 },
  { protocol: 'appc', level: 2 },
  { protocol: 'appc', level: 2, basic: true },
] as const)('two programs stay in step: %o', async ({ protocol, level, basic }: any) => {
  let latest: string[] = [];
  onTestFailed(() => console.error(latest.join('\n')));
  const walk = async (ours: number[], theirs: number[]) => {
    const scenario = new Scenario(loopbacks, TIMEOUT_MS);
    const log: string[] = [];
    latest = log;
    try {
      const [front, back] = await scenario.allocate('A', { partner: 'B', protocol, synclevel: 2, basic });
      const a = (await front.opened).conversation;
      if (protocol === 'appc') await a.connectProcess({ procname: 'TRAN', synclevel: level });
      await a.send({ records: [Buffer.of(0, 3, 0)], wait: true });
      const b = (await back.opened).conversation;
      const sides = await Promise.all([play(a, ours, log, 'A'), play(b, theirs, log, 'B')]);
      const story = log.join('\n');
      for (const { received, codes } of sides) {
        expect(received, story).toEqual([...new Set(received)].sort((x, y) => x - y));
        expect(
          codes.filter((code) => !/^08(89|64|24)/.test(String(code))),
          story,
        ).toEqual([]);
      }
      if (!/ERROR|ABEND|ROLLBACK/.test(story)) {
        expect([sides[0].received.length, sides[1].received.length], story).toEqual([
          sides[1].sent,
          sides[0].sent + 1,
        ]);
      }
      expect(sides[0].commits, story).toBe(sides[1].commits);
      scenario.checkReferee();
    } finally {
      await scenario.close();
    }
  };
  await fc.assert(fc.asyncProperty(choices, choices, walk), { seed: 61, numRuns: 150, endOnFailure: true });
});
