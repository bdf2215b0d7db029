// Partner × failure × entry point, over real sockets: what the caller was told, against what the simulator committed.
// A new protocol joins with a row in PARTNERS, and a new way to call with one in ENTRIES.
import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { silentLogger } from '../../src/core/logger.js';
import { Backoff } from '../../src/net/backoff.js';
import { startSimulator } from '../../src/simulator/index.js';
import { onTransport } from '../support/transport.js';
import { scratchDirectory } from '../support/files.js';
import { linkedSystems, startFrontEnd, type FrontEnd } from '../support/front-end.js';
import { until } from '../support/waiting.js';
import { ENTRIES, type Entry, type Told } from './entries.js';

/** Each commits the text that it is given, unless it abends. */
const TRANSACTIONS = {
  PAY: () => ['PAID'],
  MIME: () => ['DFS064 INVOICE'],
  FAIL() {
    throw new Error('U0100');
  },
};

interface Failure {
  transaction: string;
  fault?: string;
  /** How often a call commits. */
  commits: number;
  /** What a service, `converse` and a conversation are all told. */
  told: Told;
  /** Where another entry point has to say something else. */
  except?: Partial<Record<'start' | 'unit' | 'bridge', Told[]>>;
}

/** A start is settled by its acknowledgement, and may be sent again where that is safe. */
const CUT = { transaction: 'PAY', told: 'unknown', except: { start: ['ok', 'unknown'] } } as const;

const FAILURES = {
  none: { transaction: 'PAY', commits: 1, told: 'ok' },
  missing: { transaction: 'NONE', commits: 0, told: 'rejected' },
  abend: { transaction: 'FAIL', commits: 0, told: 'rejected', except: { start: ['ok'] } },
  'DFS text': { transaction: 'MIME', commits: 1, told: 'ok' },
  'cut before commit': { ...CUT, fault: 'drop-before-commit', commits: 0 },
  'cut after commit': { ...CUT, fault: 'drop-after-commit', commits: 1 },
};

interface Partner {
  /** The simulator's system, if it has another name. */
  like?: string;
  settings?: object;
  ims?: boolean;
  rollsBack?: boolean;
  /** False where a start in doubt waits for an operator. */
  settlesStarts?: boolean;
  differs?: Partial<Record<keyof typeof FAILURES, Partial<Failure>>>;
}

/** A bridge passes the text on to a partner for which it is data. */
const IMS: Partner = {
  ims: true,
  differs: { 'DFS text': { told: 'unknown', except: { start: ['ok'], bridge: ['ok'] } } },
};
const IMS_CONNECT: Partner = { ...IMS, like: 'IMSC', settlesStarts: false };

const PARTNERS: Record<string, Partner> = {
  IMSA: IMS,
  IMSC: IMS_CONNECT,
  IMS1: { ...IMS_CONNECT, settings: { syncLevel: 'confirm' } },
  IMS0: { ...IMS_CONNECT, settings: { commitMode: 0 } },
  // Only at sync level 2, which units and bridges use, does an abend prove a backout.
  CICA: {
    rollsBack: true,
    differs: {
      abend: { told: 'unknown', except: { start: ['ok'], unit: ['rejected'], bridge: ['rejected'] } },
    },
  },
  CICB: {},
  CICM: { rollsBack: true },
};

const scratch = scratchDirectory();
/** The texts whose callers were told that they could send them again. */
const safe: string[] = [];
let simulator, systems;
let gateway: FrontEnd, front: FrontEnd;

const control = async (path: string, body?: object) =>
  (
    await fetch(
      simulator.url + path,
      body && { method: 'POST', headers: { 'content-type': 'application/json' }, body: JSON.stringify(body) },
    )
  ).json();
const commitsOf = async (text: string) =>
  (await control('/tally')).messages.filter((each) => each === text).length;

/** Recovery and repeats have run their course, so they cannot meet the next cell's fault. */
async function settled() {
  await control('/faults', { action: 'clear' });
  await until(async () => {
    await Promise.all([front.idle(), gateway.idle()]);
    const units = [
      await control('/uows'),
      (await gateway.get('/v1/uows')).body,
      (await front.get('/v1/uows')).body,
    ];
    expect(units.flatMap(({ uows }) => uows)).toEqual([]);
  });
}

beforeAll(async () => {
  // Links that are cut this often would spend most of the run waiting to be tried again.
  const later = Reflect.get(Backoff.prototype, 'later');
  vi.spyOn(Backoff.prototype, 'later').mockImplementation(function (this: Backoff, run) {
    this.reset();
    later.call(this, run);
  });
  const transactions = Object.entries(TRANSACTIONS).map(([code, reply]) => ({
    code,
    run({ text, tally }) {
      tally(text[0]);
      return reply();
    },
  }));
  simulator = await startSimulator({
    dataDirectory: scratch.path,
    port: 0,
    transactions,
    logger: silentLogger,
  });
  const samples = parse(readFileSync(simulator.configFile, 'utf8')).systems;
  const { listening, dialling } = await linkedSystems();
  const [services, bridges] = [{}, {}];
  systems = {};
  for (const [system, { like = system, settings }] of Object.entries(PARTNERS)) {
    systems[system] = onTransport(
      system,
      { ...samples[like], sessions: 2, recoverableSessions: 1, ...settings },
      simulator,
    );
    for (const { transaction } of Object.values(FAILURES)) {
      services[`${system}-${transaction}`] = { system, transaction };
      for (const from of ['LU61', 'MRO']) {
        const bridge = { from, to: system, transaction: system + transaction, remotename: transaction };
        bridges[`${from}-${system}-${transaction}`] = bridge;
      }
    }
  }
  gateway = await startFrontEnd(
    { ...systems, LU61: listening.LU61, MRO: listening.MRO },
    37,
    {},
    { services, bridges },
  );
  front = await startFrontEnd({ LU61: dialling.LU61, MRO: dialling.MRO });
});

afterAll(async () => {
  await front.close();
  await gateway.close();
  await simulator.close();
  scratch.remove();
  vi.restoreAllMocks();
});

describe.each(Object.entries(PARTNERS))(
  '%s',
  (sysid, { ims = false, settlesStarts = true, rollsBack, differs }) => {
    describe.each(Object.entries(FAILURES))('%s', (name, usual) => {
      const { transaction, fault, commits, told, except }: Failure = { ...usual, ...differs?.[name] };

      test.each(Object.keys(ENTRIES) as Entry[])('%s', async (entry) => {
        const text = `${sysid} ${name} ${entry}`;
        if (fault) await control('/faults', { action: fault });
        const got = await ENTRIES[entry]({ gateway, front, sysid, ims, settlesStarts, transaction, text });
        await settled();
        const { [entry.split(' ')[0]]: allowed = [told] } = except ?? {};
        // A unit that fails promises nothing of a partner that cannot roll back.
        const asp8 = entry === 'unit' && !rollsBack && told !== 'ok' && !except?.unit;
        expect(asp8 ? ['unknown'] : allowed).toContain(got);

        if (got === 'rejected' || got === 'not-sent') safe.push(text);
        if (got === 'ok' && transaction !== 'FAIL')
          await until(async () => expect(await commitsOf(text)).toBe(1));
        else if (entry !== 'start') expect(await commitsOf(text)).toBe(commits);
      });
    });
  },
);

test('nothing that was safe to repeat has committed since, and nothing has committed twice', async () => {
  const { messages } = await control('/tally');
  expect(messages.filter((text) => safe.includes(text))).toEqual([]);
  expect(new Set(messages).size).toBe(messages.length);
});
