// What the host says and does after a link is cut or it is killed.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import path from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { clientOf, ebcdic, link as linkTo, newId } from '../support/cicsweb-suite.js';
import { ROOT } from '../support/files.js';
import {
  attach,
  connect,
  controlPort,
  PATIENT,
  scheduler,
  scratch,
  SessionLog,
  simulate,
  textOf,
} from './harness.js';

const TALLY = { process: 'ISCEDT', resource: 'TALLY' };
const AECHO = { process: 'ISCEDT', resource: 'AECHO', rprocess: 'RPLY' };
const ADD = 'IVTNO     ADD     DOE       JANE      8-111-0000D09/R09';

async function setUp(options = {}) {
  const simulator = await simulate(options);
  const log = new SessionLog();
  const client = await connect(simulator, { log });
  /** The STSN of the nth session start. */
  const stsn = async (nth: number) => {
    await expect.poll(() => log.starts, PATIENT).toBeGreaterThanOrEqual(nth);
    const { secToPri, priToSec } = log.requests[nth - 1]!;
    return { input: secToPri.value, output: priToSec.value };
  };
  return { simulator, log, stsn, ...client };
}

describe('input', () => {
  test.each([
    ['drop-before-commit', 1, ['a']],
    ['drop-after-commit', 2, ['a', 'b']],
  ])('after %s, STSN says whether it was stored', async (fault, number, tally) => {
    const { simulator, start, stsn, wire } = await setUp();
    await start(TALLY, ['a']);
    await simulator.fault(fault);
    expect(await start(TALLY, ['b'])).toMatchObject({ type: 'lost' });
    await stsn(2);
    expect(wire).toContain(`< 6B8000 A2F0000${number}0000`);
    expect(await simulator.tally()).toEqual(tally);
  });

  test('refused input leaves no number', async () => {
    const { simulator, start, stsn } = await setUp();
    await start(TALLY, ['a']);
    await start({ process: 'ISCEDT', resource: 'NOSUCH' }, ['b']);
    await simulator.fault('drop-links');
    expect(await stsn(2)).toEqual({ input: 1, output: 0 });
  });

  test('a logged session is not bound again until its running program has committed', async () => {
    let release;
    const running = new Promise<void>((started) => (release = started));
    let finish;
    const run = () => {
      release();
      return new Promise<string[]>((resolve) => (finish = () => resolve(['late'])));
    };
    const { simulator, open, stsn, incoming } = await setUp({ transactions: [{ code: 'WAITS', run }] });
    const talk = (await open()).send(attach(), ['WAITS'], 'turn', 'commit');
    await running;
    await simulator.fault('drop-links');
    expect(await talk.next()).toMatchObject({ type: 'lost' });
    talk.channel.release();
    setTimeout(() => finish(), 300);
    expect(await stsn(2)).toEqual({ input: 1, output: 0 });
    const resumed = await incoming();
    expect(textOf(await resumed.next())).toEqual(['late']);
    resumed.finish();
  });

  test('after an orderly shutdown the next start is cold, and counts from one', async () => {
    const simulator = await simulate();
    const log = new SessionLog();
    const first = await connect(simulator, { log, node: 'A' });
    for (const text of ['a', 'b']) await first.start(TALLY, [text]);
    await first.link.close();
    await expect.poll(async () => (await simulator.get('/status')).systems.IMSA, PATIENT).toEqual([]);
    const second = await connect(simulator, { log, node: 'A' });
    expect(log.requests).toHaveLength(1);
    await second.start(TALLY, ['c']);
    await simulator.fault('drop-links');
    await expect.poll(() => log.requests[1]?.secToPri.value, PATIENT).toBe(1);
  });

  test('a cold start has no numbers', async () => {
    const { simulator, start, stsn, log } = await setUp();
    await start(TALLY, ['a']);
    await simulator.fault('cold-start');
    expect([await stsn(2), log.hostHadNumbers]).toEqual([{ input: 0, output: 0 }, false]);
    await simulator.fault('drop-links');
    expect([await stsn(3), log.hostHadNumbers]).toEqual([{ input: 0, output: 0 }, true]);
  });

  test('a session stays logged after a cold start, though its BIND cannot be negotiated', async () => {
    const bind = { negotiable: false };
    const simulator = await simulate({ bind });
    const log = new SessionLog();
    const { start, link } = await connect(simulator, { log, node: 'A' });
    await start(TALLY, ['a']);
    const reset = { result: 'reset', value: 0 };
    vi.spyOn(log, 'stsn').mockResolvedValueOnce({ secToPri: reset, priToSec: reset } as any);
    await simulator.fault('cold-start');
    await expect.poll(() => log.starts, PATIENT).toBe(2);
    await start(TALLY, ['b']);
    await simulator.close();
    await link.close();
    await connect(await simulate({ bind, dataDirectory: simulator.dataDirectory }), { log, node: 'A' });
    await expect.poll(() => log.starts, PATIENT).toBe(3);
    expect(log.requests.at(-1)?.secToPri.value).toBe(1);
  });
});

describe('output', () => {
  test('what the partner had committed is dequeued by STSN, and not sent again', async () => {
    const { simulator, start, incoming, log, stsn, attached } = await setUp();
    await simulator.fault('drop-before-dequeue');
    await start(AECHO, ['a']);
    const talk = await incoming();
    log.inCommitted = (await talk.next()).sequence;
    talk.finish();
    expect(await stsn(2)).toEqual({ input: 1, output: log.inCommitted });
    expect([await simulator.queues(), attached]).toEqual([{}, []]);
  });

  test('what the partner never got is sent after STSN', async () => {
    const { simulator, start, incoming, stsn } = await setUp();
    await simulator.fault('drop-before-send');
    await start(AECHO, ['a']);
    expect(await stsn(2)).toEqual({ input: 1, output: 1 });
    const talk = await incoming();
    const flow = await talk.next();
    expect([textOf(flow), flow.sequence]).toEqual([['a'], 2]);
    talk.finish();
  });

  test('output of the front end goes to a logged session, and stays with it while in doubt', async () => {
    const simulator = await simulate();
    const unlogged = await connect(simulator);
    const log = new SessionLog();
    const logged = await connect(simulator, { log });
    await simulator.fault('drop-before-dequeue');
    await simulator.post('/starts', { transid: 'FRNT', termid: 'T001', records: ['a'] });
    const talk = await logged.incoming();
    const flow = await talk.next();
    expect(flow.headers[1]).toMatchObject({ process: 'FRNT', resource: 'T001', rresource: 'LTERM1' });
    log.inCommitted = flow.sequence;
    talk.finish();
    await expect.poll(simulator.queues, PATIENT).toEqual({});
    expect([unlogged.attached, logged.attached]).toEqual([[], []]);
  });

  test('an unlogged session gets its output again', async () => {
    const simulator = await simulate();
    const { start, incoming } = await connect(simulator);
    await simulator.fault('drop-before-dequeue');
    await start(AECHO, ['a']);
    for (let copy = 0; copy < 2; copy++) {
      const talk = await incoming();
      expect(textOf(await talk.next())).toEqual(['a']);
      talk.finish();
    }
    await expect.poll(simulator.queues, PATIENT).toEqual({});
  });
});

describe('restart inside a bracket', () => {
  test('a pending reply is sent after SDT without BB', async () => {
    const simulator = await simulate();
    const { call, incoming, wire } = await connect(simulator);
    await simulator.fault('drop-after-commit');
    expect(await call([ADD], { rprocess: 'RPLY' })).toMatchObject({ type: 'lost' });
    const talk = await incoming();
    const flow = await talk.next();
    expect([talk.channel.resumed, flow.headers[0].process]).toEqual(['receiving', 'RPLY']);
    expect(textOf(flow)[0]).toMatch(/^ENTRY WAS ADDED/);
    expect(wire.at(-1)).toMatch(/^< 0B2040 /);
    talk.finish();
  });

  test('a conversation goes on with its scratch pad', async () => {
    const { simulator, open, incoming, log } = await setUp();
    const first = (await open()).send(attach(), ['IVTCV     DISPLAY LAST1'], 'turn', 'commit');
    log.inCommitted = (await first.reply()).sequence;
    await simulator.fault('drop-links');
    await first.next();
    first.channel.release();
    const talk = await incoming();
    expect(await talk.next()).toMatchObject({ records: [], indicator: 'turn' });
    expect(textOf(await talk.send(attach(), ['    END'], 'turn', 'commit').reply())[0]).toMatch(/0002$/);
    talk.finish();
  });

  test('a reply that is ready only after the restart comes in a bracket of its own', async () => {
    let finish;
    const run = () => new Promise<string[]>((resolve) => (finish = () => resolve(['late'])));
    const simulator = await simulate({ transactions: [{ code: 'WAITS', run }] });
    const { open, call, incoming } = await connect(simulator);
    const first = (await open()).send(attach(), ['WAITS'], 'turn', 'commit');
    await expect.poll(() => finish, PATIENT).toBeDefined();
    first.channel.release();
    expect(textOf(await call(['ECHO mine']))).toEqual(['mine']);
    finish();
    const talk = await incoming();
    expect([talk.channel.resumed, textOf(await talk.next())]).toEqual([undefined, ['late']]);
    talk.finish();
  });
});

describe('SIGKILL', () => {
  async function startProcess(directory: string) {
    const child = fork(path.join(ROOT, 'test/simulator/process.js'), [directory], { execArgv: [] });
    const exited = once(child, 'exit');
    const kill = () => (child.kill('SIGKILL'), exited);
    onTestFinished(async () => void (await kill()));
    const [ready] = await once(child, 'message');
    return { ...ready, ...controlPort(ready.url), kill };
  }

  test('CICW keeps its request ids and its delayed starts', async () => {
    const directory = scratch();
    let host = await startProcess(directory);
    const { ask } = clientOf(() => ({ address: host.cicsweb, tally: host.tally }));
    const ids = Array.from({ length: 40 }, () => newId());
    const attempt = (id) => {
      const start = { command: 'start', transid: 'TALL', data: ebcdic(`S${id.value}`), after: 1 } as const;
      return ask([linkTo('TALLY', id.value), start], { id });
    };
    const attempts = ids.map(attempt);
    const answered = await Promise.race(attempts.map((reply, index) => reply.then(() => index)));
    await Promise.allSettled([host.kill(), ...attempts]);

    host = await startProcess(directory);
    const repeats = await Promise.all(ids.map(attempt));
    expect(repeats[answered]).toMatchObject({ status: 'committed', replayed: true });
    const expected = ids.flatMap(({ value }) => [value, `S${value}`]).sort();
    await expect.poll(async () => (await host.tally()).sort(), PATIENT).toEqual(expected);
  });

  test(
    'every start is run once and every reply is sent once, however often the host dies',
    { timeout: 120_000 },
    async () => {
      const directory = scratch();
      let host = await startProcess(directory);
      const log = new SessionLog();
      const { link, open } = await connect(host, { log });
      const replies: string[] = [];
      link.onAttach((channel) =>
        channel.onFlow((flow) => {
          if (flow.type === 'data') {
            replies.push(...textOf(flow));
            log.inCommitted = flow.sequence!;
            channel.send({ type: 'ok' });
          }
          channel.release();
        }),
      );

      /** Sends it again only if STSN says that the host lacks it. */
      async function startOnce(text: string) {
        for (;;) {
          const talk = await open().catch(() => undefined);
          if (!talk) continue;
          const headers = scheduler({ ...AECHO, resource: Number(text) % 2 ? 'AECHO' : 'TALLY' });
          const number = talk.channel.sequenceOf!({ type: 'data', headers, records: [], indicator: 'end' });
          const starts = log.starts;
          const answer = await talk.send(headers, [text], 'end', 'commit').next();
          talk.channel.release();
          if (answer.type === 'ok') return;
          await expect.poll(() => log.starts, PATIENT).toBeGreaterThan(starts);
          if (log.requests.at(-1)!.secToPri.value === number) return;
        }
      }

      const texts = Array.from({ length: 300 }, (_, n) => String(n));
      for (const [n, text] of texts.entries()) {
        const sent = startOnce(text);
        if (n % 60 === 59) {
          await new Promise((resolve) => setTimeout(resolve, (n + 1) / 60 - 1));
          await host.kill();
          host = await startProcess(directory);
        }
        await sent;
      }
      await expect.poll(() => replies.length, PATIENT).toBeGreaterThanOrEqual(150);
      await expect.poll(host.queues, PATIENT).toEqual({});
      expect(await host.tally()).toEqual(texts.filter((_, n) => n % 2 === 0));
      expect(replies).toEqual(texts.filter((_, n) => n % 2 === 1));
    },
  );

  test('input that was acknowledged runs after the restart', async () => {
    const directory = scratch();
    const host = await startProcess(directory);
    const { start, incoming } = await connect(host, { log: new SessionLog() });
    await start({ ...AECHO, resource: 'SLOW' }, ['1500 a']);
    await host.kill();
    await startProcess(directory);
    const talk = await incoming();
    expect(textOf(await talk.next())).toEqual(['1500 a']);
    talk.finish();
  });
});
